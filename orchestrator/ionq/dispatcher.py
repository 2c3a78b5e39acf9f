"""A campaign's IonQ runs, handled on a thread of their own while classical work goes on."""

from __future__ import annotations

import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import cached_property
from queue import SimpleQueue

from ...db.database import Database
from ...db.job_states import UNFINISHED, Refusal, State
from ...db.ledger import Entry, Ledger, has_unsettled_jobs
from ...db.paid_runs import unscored_orders
from ...tasks.errors import InputError
from ...tasks.solvers.ionq_job import SIMULATOR
from ..campaign.ionq_settings import Account, service_name
from ..campaign.spec import Campaign
from ..planning.job import Job, Outcome
from . import advice
from .errors import AccountError, RejectedError, UnavailableError
from .lines import Line
from .purchases import Match, Wish, run_rows
from .sender import Backends, Sender, check_backends
from .service import Closing, Service
from .stand_in import reach_account
from .tracker import Tracker

_IDLE_SECONDS = 0.2
_OUTAGE_SECONDS = 30.0
_FAREWELL_SECONDS = 5.0
_MOST_UNANSWERED = 5
_ENDED = (State.DONE, State.FAILED, State.STUCK)


@dataclass(frozen=True)
class Terms:
    """Attributes:
    widths: The most qubits that the campaign still needs on each backend.
    wait: Whether to stay until open jobs have ended.
    buy_again: Whether a job answers a run only if it had the run's present QUBO.
    """

    widths: Mapping[str, int]
    wait: bool = True
    retry_failed: bool = False
    buy_again: bool = False


class Dispatcher:
    """Making one checks what can be checked without a request.

    Attributes:
        refused: Whether bad input has stopped all submissions. It has been reported.
        left_open: Once it is closed, the jobs that still need a later run, or the user's word.
    """

    def __init__(
        self,
        database: Database,
        campaign: Campaign,
        terms: Terms,
        connect: Callable[[Account], Line],
        notify: Callable[[str], None],
    ) -> None:
        self._database, self._terms = database, terms
        self._campaign, self._settings = campaign.name, campaign.ionq
        self._connect, self._notify = connect, notify
        if terms.widths and not self._settings.stand_in:
            Account.from_environment()
        paid = [backend for backend in terms.widths if backend != SIMULATOR]
        # With no budget, what was sent before is still collected.
        if paid and not self._settings.budget_usd and not self._ledger.spending().total():
            raise InputError(advice.no_budget(paid[0]))
        self.refused = self._halted = False
        self.left_open = 0
        self._inbox: deque[Job] = deque()
        self._outbox: SimpleQueue[Outcome | Exception] = SimpleQueue()
        self._unsent: deque[Wish] = deque()
        # By token, each run with the key of the QUBO that was sent for it.
        self._waiting: defaultdict[str, list[tuple[Wish, str]]] = defaultdict(list)
        self._followed: list[Entry] = []
        self._inherited: set[str] = set()
        self._added = self._taken = 0
        self._idle_at = -1
        self._started = False
        self._backends: Backends | None = None
        self._told: set[str] = set()
        self._closing = threading.Event()
        self._resources = ExitStack()
        self._thread = threading.Thread(target=self._run, name="ionq", daemon=True)

    @cached_property
    def _ledger(self) -> Ledger:
        return Ledger(self._database, service_name(self._settings))

    @property
    def busy(self) -> bool:
        working = self._thread.is_alive() and self._idle_at < self._added
        return working or not self._outbox.empty()

    def resume(self) -> bool:
        """Take up this key's earlier jobs, whatever the plan. True if runs may come of it."""
        if not self._terms.buy_again:
            self._score_unclaimed()
        earlier = self._ledger.unsettled() if has_unsettled_jobs(self._database) else []
        if earlier and not self._settings.stand_in:
            try:
                key = Account.from_environment().fingerprint
            except InputError as error:
                if still_open := [entry for entry in earlier if entry.state in UNFINISHED]:
                    self._notify(f"{len(still_open)} open IonQ jobs are not followed: {error}.")
                    self.left_open = sum(e.campaign == self._campaign for e in still_open)
                key = ""
            earlier = [entry for entry in earlier if entry.account == key]
        if earlier:
            if count := sum(entry.state in UNFINISHED for entry in earlier):
                self._notify(f"Following {count} IonQ jobs that earlier runs left open.")
            self._inherited = {entry.token for entry in earlier}
            self._start()
        return bool(earlier) or not self._outbox.empty()

    def add(self, job: Job) -> None:
        """Take a job that wants one run."""
        self._added += 1
        self._inbox.append(job)
        self._start()

    def advance(self) -> list[Outcome]:
        """What has ended since the last call, for committing."""
        outcomes = []
        while not self._outbox.empty():
            item = self._outbox.get()
            if isinstance(item, Exception):
                raise item
            outcomes.append(item)
        return outcomes

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            # A POST that outlasts this is in the ledger, and the next run looks for it.
            self._thread.join(_FAREWELL_SECONDS)
        self._resources.close()
        ours = self._ours(self._followed)
        still_open = [entry for entry in ours if entry.state in UNFINISHED]
        doubtful = [entry for entry in ours if entry.state == State.DOUBTFUL]
        if still_open:
            self._notify(f"{len(still_open)} IonQ jobs are open; the next run collects them.")
        if doubtful:
            self._notify(advice.doubtful(len(doubtful)))
        self.left_open += len(still_open) + sum(e.campaign == self._campaign for e in doubtful)

    def _start(self) -> None:
        if self._started:
            return
        self._started, settings, ledger = True, self._settings, self._ledger
        account = self._resources.enter_context(reach_account(settings))
        self._account = account.fingerprint
        self._service = service = Service(self._connect(account), settings, self._closing)
        self._tracker = Tracker(service, ledger, account.fingerprint, self._notify)
        owner = {"campaign": self._campaign, "account": account.fingerprint}
        self._sender = Sender(service, ledger, self._tracker, owner, self._tell_once)
        self._retryable: set[str] = set()
        if self._terms.retry_failed:
            self._retryable = {entry.token for entry in ledger.in_state(State.FAILED, State.STUCK)}
        self._thread.start()

    def _run(self) -> None:
        try:
            self._work()
        except Closing:
            self._service.leave()
        except (AccountError, RejectedError) as error:
            self._refuse(f"IonQ refused the request ({error}); check IONQ_API_KEY and its account")
        except Exception as error:
            self._outbox.put(error)

    def _work(self) -> None:
        answered = time.monotonic()
        while True:
            try:
                acted = self._step()
                idle = self._idle_at == self._taken
                answered = time.monotonic() if acted or idle else answered
            except UnavailableError as error:
                acted = False
                if time.monotonic() - answered > _OUTAGE_SECONDS:
                    if not self._terms.wait:
                        self._notify(f"IonQ is out of reach ({error}).")
                        return
                    self._tell_once("outage", f"IonQ is out of reach ({error}). Trying on.")
                self._service.pause(error.wait)
            self._service.pause(0 if acted else _IDLE_SECONDS)

    def _step(self) -> bool:
        """Make one move. False if there was none to make."""
        self._take_in()
        followed = self._follow()
        unfinished = frozenset(entry.token for entry in followed if entry.state in UNFINISHED)
        if followed or self._unsent:
            self._service.attend(unfinished)
        if self._send_next(followed, len(unfinished) < self._settings.max_open_jobs):
            # Polls come between sends, which may go on for long.
            self._tracker.advance(followed)
            return True
        wait, ours = self._terms.wait, self._ours(followed)
        stays = (self._unsent and wait) or any(self._tracker.holds_up(e, wait) for e in ours)
        self._idle_at = -1 if stays else self._taken
        return self._tracker.advance(followed)

    def _ours(self, entries: Sequence[Entry]) -> list[Entry]:
        """All but the jobs that another campaign has sent since this run began."""
        return [
            entry
            for entry in entries
            if entry.campaign == self._campaign
            or entry.token in self._inherited
            or entry.token in self._waiting
        ]

    def _take_in(self) -> None:
        while self._inbox and not self._closing.is_set():
            job = self._inbox.popleft()
            try:
                wish = Wish.of(job)
            except Exception as error:
                self._outbox.put(Outcome.failure(job, "run", error))
            else:
                if self._match(wish):
                    self._unsent.append(wish)
            self._taken += 1

    def _match(self, wish: Wish) -> Match | None:
        """Let the run wait for the job that answers it. If there is none, say what to send."""
        while (match := wish.match(self._ledger, self._terms.buy_again)).is_sent and match.entry:
            entry = match.entry
            if entry.token not in self._retryable:
                self._ledger.place(wish.order(entry.token, match.formulation_key))
                self._waiting[entry.token].append((wish, match.formulation_key))
                return None
            # A failed job gives way to a new one. A stuck one is only looked at again.
            self._retryable.remove(entry.token)
            if entry.state == State.FAILED:
                self._ledger.move(entry, State.FAILED, claim=None)
            elif entry.state == State.STUCK:
                self._ledger.move(entry, State.OPEN, reason=None)
        return match

    def _follow(self) -> list[Entry]:
        """Answer the runs whose jobs have ended, and return the jobs to keep watching."""
        # A colleague's jobs, under another key, are not ours to follow unless we need them.
        followed = [
            entry
            for entry in self._ledger.unsettled()
            if entry.account == self._account or entry.token in self._waiting
            if entry.token not in self._tracker.hidden
        ]
        if self._tracker.hidden:
            self._tell_once("hidden", advice.HIDDEN)
        going_on = {entry.token for entry in followed if entry.state not in _ENDED}
        watched = {entry.token for entry in self._followed if entry.state != State.DONE}
        for entry in self._ledger.named(list((watched | set(self._waiting)) - going_on)):
            if entry.state == State.UNSENT:
                self._unsent.extendleft(wish for wish, _ in self._waiting.pop(entry.token, ()))
            elif entry.state in _ENDED and entry.token in self._waiting:
                for wish, key in self._waiting.pop(entry.token):
                    self._outbox.put(self._outcome(wish, entry, key))
            elif entry.state == State.DONE:
                self._score_unclaimed(entry.token)
        self._followed = followed
        return followed

    def _send_next(self, followed: Sequence[Entry], has_room: bool) -> bool:
        """Deal with the first run that has no job. False if it has to wait."""
        if self._tracker.misplaced:
            self._halt("misplaced", advice.MISPLACED)
        if self._tracker.unanswered >= _MOST_UNANSWERED:
            self._halt("unanswered", advice.UNANSWERED)
        if not self._unsent:
            return False
        wish = self._unsent[0]
        match = self._match(wish)
        if match is None or self._halted:
            self._unsent.popleft()
            return True
        refusal = self._send(wish, match) if has_room else Refusal.TOO_MANY_OPEN
        # Once it is sent, the next match finds its job.
        if refusal in (None, Refusal.TAKEN):
            return True
        if refusal is Refusal.TOO_MANY_OPEN:
            return False
        awaited = refusal is Refusal.BILL_AWAITED
        if awaited and self._terms.wait and any(map(self._tracker.expects_bill, followed)):
            return False
        if awaited and any(self._tracker.holds_up(entry, False) for entry in followed):
            return False
        spending = self._ledger.spending()
        said = advice.unaffordable(refusal, spending, self._campaign, self._settings)
        self._tell_once(refusal.name, said)
        self._unsent.popleft()
        return True

    def _send(self, wish: Wish, match: Match) -> Refusal | None:
        circuit = wish.circuit
        try:
            if circuit.backend != SIMULATOR and not self._settings.budget_usd:
                if self._ledger.spending().total(self._campaign):
                    return Refusal.OVER_BUDGET
                raise InputError(advice.no_budget(circuit.backend))
            if self._backends is None:
                self._backends = self._service.backends()
            for widths in (self._terms.widths, {circuit.backend: circuit.circuit.n}):
                check_backends(self._backends, widths)
            return self._sender.send(wish, match, self._backends)
        except InputError as error:
            self._refuse(str(error))
        except AccountError as error:
            self._refuse(f"IonQ said {error}; check IONQ_API_KEY and its account")
        return None

    def _outcome(self, wish: Wish, entry: Entry, formulation_key: str) -> Outcome:
        if entry.state != State.DONE:
            return Outcome.failure(wish.job, "run", advice.ended_badly(entry))
        if formulation_key != wish.recipe.key:
            self._tell_once("kept", advice.KEPT)
        try:
            order = wish.order(entry.token, formulation_key)
            return Outcome(run_rows(self._database, order), done=1)
        except Exception as error:
            return Outcome.failure(wish.job, "run", error)

    def _score_unclaimed(self, token: str | None = None) -> None:
        """Score finished jobs that no run waits for. Should a plan ask, it hears of any fault."""
        for order in unscored_orders(self._database, token):
            with suppress(KeyError, ValueError, InputError):
                self._outbox.put(Outcome(run_rows(self._database, order)))

    def _refuse(self, message: str) -> None:
        self.refused = True
        self._halt("refusal", f"error: {message}.")

    def _halt(self, topic: str, message: str) -> None:
        self._halted = True
        self._tell_once(topic, f"{message} No further job is sent.")

    def _tell_once(self, topic: str, message: str) -> None:
        if topic not in self._told:
            self._told.add(topic)
            if message:
                self._notify(message)

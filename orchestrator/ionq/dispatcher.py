"""A campaign's IonQ runs, handled on a thread of their own while classical work goes on."""

from __future__ import annotations

import json
import socket
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from queue import SimpleQueue

from ...db.database import Database
from ...db.ledger import Entry, Ledger, Refusal, State
from ...tasks.errors import InputError
from ...tasks.solvers.ionq_job import SIMULATOR, Reply, Size
from ...tasks.solvers.ionq_job import Job as Circuit
from ..campaign.ionq_settings import STAND_IN_SUBMITTER, Account, service_name
from ..campaign.spec import Campaign
from ..planning.job import Job, Outcome
from ..planning.keys import seed_from
from ..planning.result_rows import to_rows
from .errors import AccountError, RejectedError, UnavailableError
from .lines import Line
from .sender import Backends, Sender, check_backends
from .service import Closing, Service
from .stand_in import reach_account
from .tracker import Tracker

_IDLE_SECONDS = 0.2
_OUTAGE_SECONDS = 30.0
_FAREWELL_SECONDS = 5.0


@dataclass(frozen=True)
class Terms:
    """Attributes:
    widths: The most qubits that the campaign still needs on each backend.
    wait: Whether to stay until open jobs have ended.
    """

    widths: Mapping[str, int]
    wait: bool = True
    retry_failed: bool = False


@dataclass
class _Order:
    """The runs that one circuit answers."""

    circuit: Circuit
    jobs: list[Job] = field(default_factory=list)


class Dispatcher:
    """Making one checks what can be checked without a request.

    Attributes:
        refused: Whether bad input has stopped all submissions. It has been reported.
    """

    def __init__(
        self,
        database: Database,
        campaign: Campaign,
        terms: Terms,
        connect: Callable[[Account], Line],
        notify: Callable[[str], None],
    ) -> None:
        self._campaign, self._settings, self._terms = campaign.name, campaign.ionq, terms
        self._connect, self._notify = connect, notify
        self._ledger = Ledger(database, service_name(self._settings))
        if not self._settings.stand_in:
            Account.from_environment()
        paid = [backend for backend in terms.widths if backend != SIMULATOR]
        # With no budget, what was sent before is still collected.
        if paid and not self._settings.budget_usd and not self._ledger.spent(campaign.name):
            raise InputError(
                f"jobs on {paid[0]} cost money, so they need a budget; see the cost with"
                " --dry-run, then set budget_usd under [ionq]"
            )
        self.refused = False
        self._inbox: deque[Job] = deque()
        self._outbox: SimpleQueue[Outcome | Exception] = SimpleQueue()
        self._orders: dict[str, _Order] = {}
        self._added = self._taken = self._idle_at = 0
        self._backends: Backends | None = None
        self._told: set[str] = set()
        self._closing = threading.Event()
        self._resources = ExitStack()
        self._thread = threading.Thread(target=self._run, name="ionq", daemon=True)

    @property
    def busy(self) -> bool:
        working = self._thread.is_alive() and self._idle_at < self._added
        return working or not self._outbox.empty()

    def add(self, job: Job) -> None:
        """Take a job that wants one run."""
        self._added += 1
        self._inbox.append(job)
        if self._added == 1:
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

    def _start(self) -> None:
        settings, ledger = self._settings, self._ledger
        account = self._resources.enter_context(reach_account(settings))
        self._account = account.fingerprint
        self._service = service = Service(self._connect(account), settings, self._closing)
        self._tracker = Tracker(
            service, ledger, account.fingerprint, self._notify, settings.stand_in
        )
        owner = {"campaign": self._campaign, "account": account.fingerprint}
        self._sender = Sender(service, ledger, self._tracker, settings, owner)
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
                answered = time.monotonic() if acted or not self._orders else answered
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
        # A colleague's jobs, under another key, are not ours to follow unless we need them.
        unfinished = [
            entry
            for entry in self._ledger.unfinished()
            if entry.account == self._account or entry.fingerprint in self._orders
        ]
        unsent = self._deliver({entry.fingerprint for entry in unfinished})
        if not self._orders:
            self._idle_at = self._taken
            return False
        self._service.attend(frozenset(entry.token for entry in unfinished))
        has_room = len(unfinished) < self._settings.max_open_jobs
        sent = self._send(*unsent) if unsent and has_room else False
        if not (sent or self._terms.wait) and all(map(self._tracker.has_looked_at, unfinished)):
            self._idle_at = self._taken
        return self._tracker.advance(unfinished) or sent

    def _take_in(self) -> None:
        while self._inbox and not self._closing.is_set():
            job = self._inbox.popleft()
            try:
                circuit = job.wanted[0].options.job(job.target())
            except Exception as error:
                self._outbox.put(Outcome.failure(job, "run", error))
            else:
                self._orders.setdefault(circuit.fingerprint, _Order(circuit)).jobs.append(job)
            self._taken += 1

    def _deliver(self, unfinished: set[str]) -> tuple[_Order, Entry | None] | None:
        """Answer the orders whose jobs have ended, and return the first that is yet to be sent."""
        waiting = [fingerprint for fingerprint in self._orders if fingerprint not in unfinished]
        entries, first = self._ledger.claimed(waiting), None
        for fingerprint in waiting:
            order, entry = self._orders[fingerprint], entries.get(fingerprint)
            if entry and entry.token in self._retryable:
                entry = self._retry(entry)
            if entry is None or entry.state == State.UNSENT:
                if self.refused:
                    del self._orders[fingerprint]
                else:
                    first = first or (order, entry)
            elif entry.state in (State.DONE, State.FAILED, State.STUCK):
                for job in self._orders.pop(fingerprint).jobs:
                    self._outbox.put(self._outcome(job, entry))
        return first

    def _retry(self, entry: Entry) -> Entry | None:
        """A failed job gives way to a new one. A stuck one is only looked at again."""
        self._retryable.remove(entry.token)
        if entry.state == State.FAILED:
            self._ledger.move(entry, State.FAILED, claim=None)
        elif entry.state == State.STUCK:
            self._ledger.move(entry, State.OPEN if entry.job_id else State.SENDING, reason=None)
        return self._ledger.claimed([entry.fingerprint]).get(entry.fingerprint)

    def _send(self, order: _Order, earlier: Entry | None) -> bool:
        try:
            if self._backends is None:
                self._backends = self._service.backends()
            own = {order.circuit.backend: order.circuit.circuit.n}
            for widths in (self._terms.widths, own):
                check_backends(self._backends, widths)
            refusal = self._sender.send(order.jobs[0], order.circuit, self._backends, earlier)
        except (InputError, AccountError) as error:
            advice = "; check IONQ_API_KEY and its account"
            self._refuse(
                str(error) if isinstance(error, InputError) else f"IonQ said {error}{advice}"
            )
            return True
        if refusal is Refusal.OVER_BUDGET:
            del self._orders[order.circuit.fingerprint]
            self._tell_once(
                "budget",
                f"The next IonQ job would pass budget_usd = {self._settings.budget_usd:g}, of"
                f" which {self._ledger.spent(self._campaign):.2f} is spent or reserved. It is"
                " not sent; raise the budget to go on.",
            )
        return refusal is not Refusal.TOO_MANY_OPEN

    def _outcome(self, job: Job, entry: Entry) -> Outcome:
        name = f"IonQ job {entry.job_id or entry.token}"
        if entry.state == State.FAILED:
            return Outcome.failure(job, "run", f"{name}: {entry.reason}")
        if entry.state == State.STUCK:
            advice = "--retry-failed looks again, and `bigm ionq cancel` gives it up"
            return Outcome.failure(job, "run", f"{name}: {entry.reason}; {advice}")
        start, row, method = time.perf_counter(), self._ledger.row(entry.token), job.wanted[0]
        reply = Reply(
            row["job_id"],
            row["format"],
            json.loads(row["reply"]),
            Size.of(json.loads(row["payload"])).two_qubit_gates,
            json.loads(row["description"]).get("submitter_id") == STAND_IN_SUBMITTER,
        )
        try:
            seed = seed_from(job.instance_key, method.key)
            run = method.options.score(job.target(), reply, seed)
            provenance = {"host": socket.gethostname(), "seconds": time.perf_counter() - start}
            return Outcome(to_rows(job.instance_key, method, run, provenance), done=1)
        except Exception as error:
            return Outcome.failure(job, "run", error)

    def _refuse(self, message: str) -> None:
        self.refused = True
        self._tell_once("refusal", f"error: {message}. No further job is sent.")

    def _tell_once(self, topic: str, message: str) -> None:
        if topic not in self._told:
            self._told.add(topic)
            self._notify(message)

"""Following jobs that were sent, or may have been, until their results and bills are stored."""

from __future__ import annotations

import json
import math
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from ...db.job_states import UNFINISHED, State
from ...db.ledger import Entry, Ledger
from ...tasks.solvers.ionq_job import SIMULATOR, Size
from .download import download
from .errors import AccountError, ForbiddenError, RejectedError, UnavailableError
from .search import WAITING, Search
from .service import Service

_ENDED = ("failed", "canceled")
_SHORTEST_POLL, _LONGEST_POLL = 0.2, 600.0
# The pause between polls, as a share of the time that a job has been watched.
_POLL_SHARE = 0.25
_ODD_ANSWERS = 10
# The pages of the list that are read for a lost job: at first, and once it should be there.
_FIRST_PAGES, LAST_PAGES = 4, 18
_FAMILIAR_JOBS = 500
_FREE_SENDS = 5
_DOUBTFUL_PAUSE = 30.0
_SHORTEST_BILL_WAIT = 30.0


@dataclass
class _Watch:
    """One send of one job in one state. Times are this process's own.

    Attributes:
        settled: When the job should show in the list.
        throttled: Whether the reply to its POST was a 429.
    """

    since: float
    settled: float
    due: float
    looks: int = 0
    odd_answers: int = 0
    throttled: bool = False


class Tracker:
    """Attributes:
    hidden: The tokens of other keys' jobs that this one may not see.
    unanswered: How many jobs have become doubtful since the last one got an id.
    misplaced: Whether the service has put a job on another backend than was ordered.
    """

    def __init__(
        self, service: Service, ledger: Ledger, account: str, notify: Callable[[str], None]
    ) -> None:
        self._service, self._ledger, self._account = service, ledger, account
        self._settings, self._notify = service.settings, notify
        self._watches: dict[tuple[str, int, str], _Watch] = {}
        self._cleared: set[tuple[str, int]] = set()
        self._resent: Counter[str] = Counter()
        self.hidden: set[str] = set()
        self.unanswered = 0
        self.misplaced = False

    def request_ended(self, entry: Entry, settle: float, throttled: bool) -> None:
        """Our own POST is over, so only the list's delay remains to be waited out."""
        watch = self._watch(entry)
        watch.settled, watch.throttled = time.monotonic() + settle, throttled

    def release(self, entry: Entry) -> None:
        """The job does not exist, so it may be sent again."""
        self._ledger.move(entry, State.UNSENT, job_id=None, reason=None)
        self._cleared.add((entry.token, entry.sends))

    def may_resend(self, entry: Entry) -> bool:
        """A job that another process left as unsent is looked for once more."""
        if (entry.token, entry.sends) in self._cleared:
            return True
        self.find([entry], LAST_PAGES, thorough=True)
        self._cleared.add((entry.token, entry.sends))
        return False

    def holds_up(self, entry: Entry, wait: bool) -> bool:
        """Whether a run stays for this job. Each gets one look."""
        awaited = entry.state in (UNFINISHED if wait else (State.SENDING,))
        return awaited or not self._watch(entry).looks

    def expects_bill(self, entry: Entry) -> bool:
        """Whether to wait for a bill that would free some of the budget."""
        if entry.state != State.DONE or entry.unbilled_since is None:
            return entry.state in UNFINISHED
        patience = max(self._settings.settling_time(paid=True), _SHORTEST_BILL_WAIT)
        return not self._watch(entry).looks or _age(entry.unbilled_since) < patience

    def advance(self, entries: Sequence[Entry]) -> bool:
        """Look at the unsettled job that is due first. False if none is due."""
        entry = min(entries, key=lambda each: self._watch(each).due, default=None)
        now = time.monotonic()
        if entry is None or self._watch(entry).due > now:
            return False
        watch = self._watch(entry)
        share, least = (_POLL_SHARE, _SHORTEST_POLL) if entry.job_id else (1, 1)
        watch.due = now + min(max(share * (now - watch.since), least), _LONGEST_POLL)
        if entry.job_id is None:
            self._seek([e for e in entries if e.backend == entry.backend and not e.job_id], watch)
            return True
        watch.looks += 1
        if entry.state == State.STUCK:
            watch.due = math.inf
        if entry.unbilled_since:
            self._bill(entry, entry.unbilled_since)
            return True
        if entry.sends > 1 and watch.looks == 1:
            self.find([entry], _FIRST_PAGES)
        self.poll(entry)
        return True

    def poll(self, entry: Entry) -> None:
        try:
            description = self._service.job(str(entry.job_id))
            status, backend = description.get("status"), description.get("backend")
            if status in _ENDED:
                self._end(entry, State.FAILED, description, reason=_reason(description))
            elif backend and _device(backend) != _device(entry.backend):
                self._misplace(entry, description)
            elif status in (*WAITING, "running"):
                self._watch(entry).odd_answers = 0
                if entry.state == State.STUCK:
                    self._ledger.move(entry, State.OPEN, reason=None)
            elif status == "completed":
                self._collect(entry, description)
            else:
                self._odd(entry, f"its status is {status!r}, which bigm does not know")
        except (RejectedError, ForbiddenError) as error:
            if self._settings.stand_in:
                self.release(entry)  # A stand-in loses its jobs when it stops.
            elif entry.account != self._account:
                self.hidden.add(entry.token)
            else:
                self._odd(entry, f"IonQ answers {error}")

    def adopt(self, token: str, job_id: str) -> None:
        self.unanswered = 0
        if self._ledger.identify(token, job_id):
            self._notify(f"IonQ job {job_id} turned up late and is a duplicate; cancelling it.")
            try:
                self._service.cancel(job_id)
            except (RejectedError, ForbiddenError) as error:
                self._notify(f"IonQ job {job_id} could not be cancelled: {error}")

    def find(self, entries: Sequence[Entry], pages: float, thorough: bool = False) -> bool:
        """Adopt listed jobs that have these entries' tokens. False if the search was cut off."""
        familiar = self._ledger.latest_ids(_FAMILIAR_JOBS) if pages > 1 else ()
        search = Search(self._service, entries, familiar)
        for token, job_id in search.finds(pages, thorough):
            self.adopt(token, job_id)
        return search.complete

    def _seek(self, lost: Sequence[Entry], due: _Watch) -> None:
        """Look for jobs without an id: briefly while they may yet show, then at length, once."""
        begun, first, next_look = time.monotonic(), not due.looks, due.due
        ripe = [entry for entry in lost if self._watch(entry).settled <= begun]
        for watch in map(self._watch, lost):
            watch.looks += 1
            watch.due = min(next_look, watch.settled) if watch.settled > begun else next_look
        pages = LAST_PAGES if ripe else _FIRST_PAGES if first else 1
        complete = self.find(lost, pages, thorough=bool(ripe))
        for entry in ripe:
            self._conclude(entry, complete)

    def _conclude(self, entry: Entry, complete: bool) -> None:
        """No list proves that a job was not made, so only a free one is sent again on its word."""
        own, free = entry.account == self._account, entry.backend == SIMULATOR
        harmless = own and free and complete and self._resent[entry.token] < _FREE_SENDS - 1
        if self._watch(entry).throttled or self._settings.stand_in:
            self.release(entry)
        elif harmless:
            self._resent[entry.token] += 1
            self.release(entry)
        else:
            reason = "IonQ's list does not show it" if complete else "the search was cut off"
            reason = reason if own else "it was sent with another key"
            moved = self._ledger.move(entry, State.DOUBTFUL, reason=f"no reply, and {reason}")
            self.unanswered += moved and entry.state == State.SENDING
            now = time.monotonic()
            later = _Watch(now, math.inf, now + _DOUBTFUL_PAUSE, looks=1)
            self._watches[entry.token, entry.sends, State.DOUBTFUL] = later

    def _collect(self, entry: Entry, description: Mapping[str, Any]) -> None:
        size = Size.of(json.loads(self._ledger.row(entry.token)["payload"]))
        try:
            result = download(self._service, description, entry.name, size.qubits, size.shots)
        except ValueError as error:
            self._odd(entry, str(error))
        else:
            if size.paid and entry.sends > 1:
                self.find([entry], _FIRST_PAGES)
            reply = {"format": result.format, "reply": json.dumps(result.body), "reason": None}
            self._end(entry, State.DONE, description, **reply)

    def _misplace(self, entry: Entry, description: Mapping[str, Any]) -> None:
        self.misplaced |= entry.state != State.STUCK
        reason = f"IonQ put it on {description['backend']!r:.60}, not on {entry.backend!r}"
        values = {"description": json.dumps(description), "cost_usd": self._charge(entry)}
        self._ledger.move(entry, State.STUCK, reason=reason, **values)

    def _end(
        self, entry: Entry, state: State, description: Mapping[str, Any], **values: Any
    ) -> None:
        cost = 0.0 if entry.backend == SIMULATOR else self._charge(entry)
        ran = state == State.DONE or description.get("started_at")
        values["unbilled_since"] = datetime.now(UTC) if ran and cost is None else None
        self._ledger.move(
            entry, state, description=json.dumps(description), cost_usd=cost, **values
        )

    def _charge(self, entry: Entry) -> float | None:
        """What a job was billed in USD. A cost of 0 is no bill."""
        try:
            return self._service.cost(entry.name, "cost").in_usd(self._settings.usd_per_credit)
        except (RejectedError, AccountError, UnavailableError):
            return None

    def _bill(self, entry: Entry, since: datetime) -> None:
        overdue = _age(since) >= self._settings.bill_seconds
        try:
            cost = self._service.cost(entry.name, "cost").in_usd(self._settings.usd_per_credit)
        except (RejectedError, AccountError):
            cost = None
        except UnavailableError:
            return
        if cost or overdue:
            self._ledger.move(entry, State(entry.state), cost_usd=cost, unbilled_since=None)

    def _odd(self, entry: Entry, reason: str) -> None:
        watch = self._watch(entry)
        watch.odd_answers += 1
        if watch.odd_answers >= _ODD_ANSWERS:
            self._ledger.move(entry, State.STUCK, reason=reason)

    def _watch(self, entry: Entry) -> _Watch:
        now = time.monotonic()
        settled = now + entry.patience if entry.state == State.SENDING else now
        key = entry.token, entry.sends, entry.state
        return self._watches.setdefault(key, _Watch(now, settled, now))


def _age(moment: datetime) -> float:
    return (datetime.now(UTC) - moment).total_seconds()


def _device(backend: object) -> str:
    return str(backend).lower().removeprefix("qpu.")


def _reason(description: Mapping[str, Any]) -> str:
    failure = description.get("failure")
    failure = failure if isinstance(failure, dict) else {"message": failure}
    words = [failure.get("code"), failure.get("message") or failure.get("error")]
    return ": ".join(str(word) for word in [description["status"], *words] if word)

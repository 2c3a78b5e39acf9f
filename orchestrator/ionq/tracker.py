"""Following jobs that were sent, or may have been, until their results are in the ledger."""

from __future__ import annotations

import json
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...db.ledger import Entry, Ledger, State
from ...tasks.solvers.ionq_job import SIMULATOR
from ...tasks.solvers.ionq_results import read_weights
from .errors import ForbiddenError, RejectedError
from .service import Service

TOKEN_KEY = "bigm_token"
_WAITING = ("submitted", "ready", "started", "running")
_ENDED = ("failed", "canceled")
_SHORTEST_POLL, _LONGEST_POLL = 0.2, 600.0
# The pause between polls, as a share of the time that a job has been watched.
_POLL_SHARE = 0.25
_ODD_ANSWERS = 10


@dataclass
class _Watch:
    """One send of one job. Times are this process's own, so no two clocks are compared."""

    since: float
    settled: float
    due: float
    looks: int = 0
    odd_answers: int = 0


class Tracker:
    """Args:
    forgetful: Whether the service is a stand-in, which loses its jobs when it stops.
    """

    def __init__(
        self,
        service: Service,
        ledger: Ledger,
        account: str,
        notify: Callable[[str], None],
        forgetful: bool = False,
    ) -> None:
        self._service, self._ledger, self._account = service, ledger, account
        self._notify, self._forgetful = notify, forgetful
        self._watches: dict[tuple[str, int, str], _Watch] = {}
        self._doubted: set[str] = set()

    def request_ended(self, entry: Entry, settle: float) -> None:
        """Our own POST is over, so only the list's delay remains to be waited out."""
        watch = self._watch(entry)
        watch.settled = time.monotonic() + settle

    def has_looked_at(self, entry: Entry) -> bool:
        return entry.state == State.OPEN and self._watch(entry).looks > 0

    def advance(self, entries: Sequence[Entry]) -> bool:
        """Look at the unfinished job that is due first. False if none is due."""
        entry = min(entries, key=lambda each: self._watch(each).due, default=None)
        now = time.monotonic()
        if entry is None or self._watch(entry).due > now:
            return False
        watch = self._watch(entry)
        pause = min(max(_POLL_SHARE * (now - watch.since), _SHORTEST_POLL), _LONGEST_POLL)
        watch.due = now + pause
        if entry.state == State.SENDING or entry.token in self._doubted:
            self.search([each for each in entries if each.backend == entry.backend])
        else:
            self.poll(entry)
            watch.looks += 1
        return True

    def poll(self, entry: Entry) -> None:
        job_id = str(entry.job_id)
        try:
            description = self._service.job(job_id)
            status = description.get("status")
            if status in _WAITING:
                self._watch(entry).odd_answers = 0
            elif status in _ENDED:
                self._end(entry, State.FAILED, description, reason=_reason(description))
            elif status == "completed":
                self._collect(entry, description)
            else:
                self._odd(entry, f"its status is {status!r}, which bigm does not know")
        except (RejectedError, ForbiddenError) as error:
            if self._forgetful:
                self._ledger.move(entry, State.UNSENT, job_id=None)
            else:
                self._odd(entry, f"IonQ answers {error}")

    def adopt(self, token: str, job_id: str) -> None:
        if not self._ledger.identify(token, job_id):
            self._notify(f"IonQ job {job_id} turned up late and is a duplicate; cancelling it.")
            try:
                self._service.cancel(job_id)
            except RejectedError as error:
                self._notify(f"IonQ job {job_id} could not be cancelled: {error}")

    def _collect(self, entry: Entry, description: Mapping[str, Any]) -> None:
        format, body = self._service.result(str(entry.job_id), description)
        reply = {"format": format, "reply": json.dumps(body)}
        qubits = json.loads(self._ledger.row(entry.token)["payload"])["input"]["qubits"]
        try:
            read_weights(format, body, qubits)
        except ValueError as error:
            self._odd(entry, str(error), **reply)
        else:
            self._end(entry, State.DONE, description, **reply)

    def _end(
        self, entry: Entry, state: State, description: Mapping[str, Any], **values: str
    ) -> None:
        cost = 0.0 if entry.backend == SIMULATOR else self._service.cost(str(entry.job_id))
        self._ledger.move(
            entry, state, description=json.dumps(description), cost_usd=cost, **values
        )

    def _odd(self, entry: Entry, reason: str, **values: str) -> None:
        watch = self._watch(entry)
        watch.odd_answers += 1
        if watch.odd_answers >= _ODD_ANSWERS:
            self._ledger.move(entry, State.STUCK, reason=reason, **values)

    def search(self, entries: Sequence[Entry]) -> None:
        """Look for tokens in the service's list. Only a whole pass, begun late, proves absence."""
        begun = time.monotonic()
        lost = {entry.token: entry for entry in entries if entry.state == State.SENDING}
        # A job that was sent again after an empty search is looked for once more.
        resent = {entry.token for entry in entries if entry.job_id} & self._doubted
        for job in self._service.listed_jobs(entries[0].backend):
            token = (job.get("metadata") or {}).get(TOKEN_KEY) or job.get("name")
            if token in lost or (token in resent and job.get("status") not in _ENDED):
                self.adopt(token, job["id"])
                lost.pop(token, None)
            if not lost and not resent:
                return
        self._doubted -= resent
        for entry in lost.values():
            watch = self._watch(entry)
            if begun < watch.settled:
                watch.due = min(watch.settled, begun + max(begun - watch.since, 1))
            elif entry.account == self._account:
                self._ledger.move(entry, State.UNSENT)
                self._doubted.add(entry.token)
            else:
                reason = "it was sent with another key, whose jobs this one may not see"
                self._ledger.move(entry, State.STUCK, reason=reason)

    def _watch(self, entry: Entry) -> _Watch:
        now = time.monotonic()
        return self._watches.setdefault(_key(entry), _Watch(now, now + entry.patience, now))


def _key(entry: Entry) -> tuple[str, int, str]:
    return entry.token, entry.sends, entry.state


def _reason(description: Mapping[str, Any]) -> str:
    failure = description.get("failure") or {}
    words = [failure.get("code"), failure.get("message") or failure.get("error")]
    return ": ".join(str(word) for word in [description["status"], *words] if word)

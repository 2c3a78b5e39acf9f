"""The gate that all of an account's requests pass. The actor holds one; it needs no Ray."""

from __future__ import annotations

import random
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from .client import Request
from .errors import NotSentError, TooEarlyError, UnavailableError

# A job leaves within this long of its ticket, or never, so any driver knows by when to expect it
# in the service's list.
TICKET_SECONDS = 5.0
# A driver that has been silent for this long is gone, with its limits and its open jobs.
SILENCE_SECONDS = 120.0
_FIRST_BACKOFF = 0.25
_LONGEST_BACKOFF = 300.0


@dataclass(frozen=True)
class Caller:
    """A driver. Each call repeats all of this, so a restarted actor has nothing to recover."""

    name: str
    requests_per_minute: float
    max_open_jobs: int
    open_jobs: frozenset[str] = frozenset()


class _Ticket(NamedTuple):
    code: str
    holder: str
    issued: float
    issued_on_wall: float


class Queue:
    """Makes requests one at a time, within the strictest limits of the drivers that use it.

    It never sleeps: a call that is early raises ``TooEarlyError`` with the time to wait.
    """

    def __init__(
        self, send: Callable[[Request], Any], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._send = send
        self._clock = clock
        self._callers: dict[str, tuple[Caller, float]] = {}
        self._ticket: _Ticket | None = None
        # The queue that this one replaces may have made a request just now.
        self._last_reply = clock()
        self._paused_until = clock()
        self._backoff = _FIRST_BACKOFF

    def request(self, caller: Caller, request: Request, ticket: str | None = None) -> Any:
        """Make a request. One that creates a job needs a ticket, which works once."""
        self.attend(caller)
        if request.method == "POST":
            held = self._live_ticket()
            if held is None or held.code != ticket:
                raise NotSentError("the job's turn had passed")
            self._ticket = None
        else:
            self._require_turn(caller)
        try:
            reply = self._send(request)
        except UnavailableError as error:
            error.wait = max(error.wait, self._backoff * random.uniform(0.5, 1))
            self._paused_until = self._clock() + error.wait
            self._backoff = min(2 * self._backoff, _LONGEST_BACKOFF)
            raise
        finally:
            self._last_reply = self._clock()
        self._backoff = _FIRST_BACKOFF
        return reply

    def reserve(self, caller: Caller, dry_run: bool = False) -> str | None:
        """Hold the next turn for a new job. None if too many are open."""
        self.attend(caller)
        callers = self._present()
        open_jobs = frozenset[str]().union(*(each.open_jobs for each in callers))
        if not dry_run and len(open_jobs) >= min(each.max_open_jobs for each in callers):
            return None
        self._require_turn(caller)
        self._ticket = _Ticket(secrets.token_hex(8), caller.name, self._clock(), time.time())
        return self._ticket.code

    def attend(self, caller: Caller) -> None:
        """Note that a driver is still there, and which jobs it has open."""
        self._callers[caller.name] = (caller, self._clock())

    def leave(self, caller: Caller) -> None:
        self._callers.pop(caller.name, None)

    def _present(self) -> list[Caller]:
        since = self._clock() - SILENCE_SECONDS
        return [caller for caller, seen in self._callers.values() if seen >= since]

    def _live_ticket(self) -> _Ticket | None:
        if (ticket := self._ticket) is None:
            return None
        # The monotonic clock stands still while a laptop sleeps.
        age = max(self._clock() - ticket.issued, time.time() - ticket.issued_on_wall)
        return ticket if age < TICKET_SECONDS else None

    def _require_turn(self, caller: Caller) -> None:
        # Spacing from the last reply, not the last request, holds the rate at the server's end
        # whatever the network does.
        interval = 60 / min(each.requests_per_minute for each in self._present())
        wait = max(self._last_reply + interval, self._paused_until) - self._clock()
        if wait > 0:
            raise TooEarlyError("it is not yet this request's turn", wait)
        if (ticket := self._live_ticket()) and ticket.holder != caller.name:
            raise TooEarlyError("another driver holds the turn", min(interval, TICKET_SECONDS))
        self._ticket = None

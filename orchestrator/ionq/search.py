"""Looking for lost jobs in the service's list, which cannot be filtered by name or date."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import Any

from ...db.ledger import Entry
from .errors import ForbiddenError, RejectedError
from .service import Service

TOKEN_KEY = "bigm_token"
WAITING = ("submitted", "ready", "started")
_PAGES_FOR_EACH_STATUS = 2
# How far our clock may be ahead of the service's.
_CLOCK_MARGIN = timedelta(hours=25)


class Search:
    """One pass, for the tokens of jobs on one backend.

    Args:
        familiar: Ids of our own latest jobs. A page with one of them does not count against the
            limit, so a list that starts with the oldest is still read through a campaign.

    Attributes:
        complete: Whether it read all of the list in which the jobs could be.
    """

    def __init__(
        self, service: Service, entries: Sequence[Entry], familiar: Collection[str] = ()
    ) -> None:
        self._service, self._familiar = service, frozenset(familiar)
        self._backend = entries[0].backend
        self._sought = {entry.token: entry.job_id for entry in entries}
        self._missing = set(self._sought)
        self._earliest = min(entry.sent_at for entry in entries) - _CLOCK_MARGIN
        self.complete = False

    def finds(self, pages: float, thorough: bool = False) -> Iterator[tuple[str, str]]:
        """Each token with an id that is new to it. ``thorough`` also reads the waiting jobs."""
        try:
            yield from self._read(None, pages)
            for status in WAITING if thorough else ():
                if self._missing and not self.complete:
                    yield from self._read(status, _PAGES_FOR_EACH_STATUS)
        except (RejectedError, ForbiddenError):
            return

    def _read(self, status: str | None, pages: float) -> Iterator[tuple[str, str]]:
        dates: list[datetime | None] = []
        for page in self._service.pages(self._backend, status):
            for job in page.jobs:
                token, job_id = _token(job), job.get("id")
                if token in self._sought and job_id and job_id != self._sought[token]:
                    self._missing.discard(token)
                    yield token, str(job_id)
            dates += map(_date, page.jobs)
            pages -= not any(str(job.get("id")) in self._familiar for job in page.jobs)
            if page.last or self._has_gone_past(dates):
                self.complete |= status is None
                return
            if pages <= 0 or not self._missing:
                return

    def _has_gone_past(self, dates: Sequence[datetime | None]) -> bool:
        """The list's order is not documented, so it must show that the newest come first."""
        if not (dates and dates[0] and dates[-1] and dates[-1] < min(dates[0], self._earliest)):
            return False
        return all(a and b and a >= b for a, b in pairwise(dates))


def _token(job: Mapping[str, Any]) -> str:
    metadata = job.get("metadata")
    return str((isinstance(metadata, dict) and metadata.get(TOKEN_KEY)) or job.get("name"))


def _date(job: Mapping[str, Any]) -> datetime | None:
    try:
        date = datetime.fromisoformat(str(job.get("submitted_at")))
    except ValueError:
        return None
    return date.replace(tzinfo=date.tzinfo or UTC)

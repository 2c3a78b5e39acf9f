"""The few requests that a user makes by hand, outside any campaign's queue."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import groupby
from typing import NamedTuple

from ...db.database import Database
from ...db.job_states import UNFINISHED, State
from ...db.ledger import Entry, Ledger
from ...tasks.errors import InputError
from ..campaign.ionq_settings import Account, IonQSettings, service_name
from .errors import ForbiddenError, RejectedError, RequestError, UnavailableError
from .lines import LocalLine
from .service import Service
from .stand_in import reach_account
from .tracker import LAST_PAGES, Tracker

Notify = Callable[[str], None]


class Standing(NamedTuple):
    job: str
    state: str
    reason: str | None


@contextmanager
def direct_service(settings: IonQSettings) -> Iterator[tuple[Service, Account]]:
    with reach_account(settings) as account:
        try:
            yield Service(LocalLine(account), settings), account
        except RequestError as error:
            raise InputError(
                f"the request to IonQ failed ({error}); check IONQ_API_KEY and IONQ_BASE_URL"
            ) from None


class Desk:
    """A database's jobs at the environment's service. No names mean all of this key's."""

    def __init__(self, database: Database, notify: Notify) -> None:
        self._settings, self._notify = IonQSettings(), notify
        self._ledger = Ledger(database, service_name(self._settings))

    def cancel(self, names: Sequence[str] | None) -> list[Standing]:
        """Try each job, whatever becomes of the others."""
        chosen = self._choose(names, "an unfinished", *UNFINISHED, State.DOUBTFUL, State.STUCK)
        faults: dict[str, str] = {}
        if chosen:
            with self._connected() as (service, tracker):
                # Those with an id come first, since one of them may be about to run.
                for entry in (entry for entry in chosen if entry.job_id):
                    faults |= self._cancel(service, tracker, entry)
                lost = [entry for entry in chosen if not entry.job_id]
                with suppress(UnavailableError):
                    _search(tracker, lost, LAST_PAGES)
                for entry in self._afresh(lost):
                    if entry.job_id:
                        faults |= self._cancel(service, tracker, entry)
                    elif names and entry.state == State.DOUBTFUL:
                        self._give_up(entry)
        return [
            Standing(e.name, e.state, faults.get(e.token, e.reason)) for e in self._afresh(chosen)
        ]

    def find(self, names: Sequence[str] | None) -> list[Standing]:
        """Read as much of the list as it takes."""
        return self._look(self._choose(names, "a doubtful", State.DOUBTFUL), math.inf)

    def resend(self, names: Sequence[str] | None) -> list[Standing]:
        """Take the user's word that the jobs do not exist, unless one more search finds them."""
        chosen = self._choose(names, "a doubtful", State.DOUBTFUL)
        self._look(chosen, LAST_PAGES)
        for entry in chosen:
            self._ledger.move(entry, State.UNSENT, reason="the next run sends it again")
        return self._standings(chosen)

    def _look(self, entries: Sequence[Entry], pages: float) -> list[Standing]:
        if entries:
            with self._connected() as (_, tracker):
                _search(tracker, entries, pages)
        return self._standings(entries)

    def _cancel(self, service: Service, tracker: Tracker, entry: Entry) -> dict[str, str]:
        """Returns why the job could not be cancelled, by its token."""
        fault = None
        try:
            service.cancel(entry.name)
        except RejectedError:
            pass  # It has ended, or is unknown: the poll says which.
        except (ForbiddenError, UnavailableError) as error:
            fault = f"it could not be cancelled: {error}"
        # The reply says "canceled" even of a job that had completed, whose result is paid for.
        with suppress(UnavailableError):
            tracker.poll(entry)
        [after] = self._afresh([entry])
        if entry.state == after.state == State.STUCK and not fault:
            self._give_up(after)
        return {entry.token: fault} if fault and after.state != State.DONE else {}

    def _give_up(self, entry: Entry) -> None:
        """It may have been charged, so it goes on counting against the budget."""
        row = self._ledger.row(entry.token)
        price = self._ledger.spending().price(
            entry.backend, row["price_class"], row["estimate_usd"]
        )
        cost = row["cost_usd"] or price
        self._ledger.move(entry, State.FAILED, reason="given up by the user", cost_usd=cost)

    def _choose(self, names: Sequence[str] | None, what: str, *states: State) -> list[Entry]:
        entries = self._ledger.in_state(*states)
        for name in names or ():
            if not any(name in (entry.job_id, entry.token) for entry in entries):
                raise InputError(
                    f"{name!r} is not {what} job at {self._ledger.service}; see `bigm ionq list`"
                )
        if names or not entries:
            return [entry for entry in entries if {entry.job_id, entry.token} & {*(names or ())}]
        key = Account.from_environment().fingerprint
        own = [entry for entry in entries if entry.account == key]
        if len(own) < len(entries):
            self._notify(f"{len(entries) - len(own)} jobs of other keys are left alone.")
        return own

    @contextmanager
    def _connected(self) -> Iterator[tuple[Service, Tracker]]:
        with direct_service(self._settings) as (service, account):
            yield service, Tracker(service, self._ledger, account.fingerprint, self._notify)

    def _afresh(self, entries: Sequence[Entry]) -> list[Entry]:
        return self._ledger.named([entry.token for entry in entries])

    def _standings(self, entries: Sequence[Entry]) -> list[Standing]:
        return [Standing(entry.name, entry.state, entry.reason) for entry in self._afresh(entries)]


def _search(tracker: Tracker, entries: Sequence[Entry], pages: float) -> None:
    in_order = sorted(entries, key=lambda entry: entry.backend)
    for _, alike in groupby(in_order, key=lambda entry: entry.backend):
        tracker.find(list(alike), pages, thorough=True)

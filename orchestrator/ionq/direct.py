"""The few requests that a user makes by hand, outside any campaign's queue."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from ...db.database import Database
from ...db.ledger import Entry, Ledger, State
from ...tasks.errors import InputError
from ..campaign.ionq_settings import Account, IonQSettings, service_name
from .errors import RejectedError, RequestError
from .lines import LocalLine
from .service import Service
from .stand_in import reach_account
from .tracker import Tracker


@contextmanager
def direct_service(settings: IonQSettings) -> Iterator[tuple[Service, Account]]:
    with reach_account(settings) as account:
        try:
            yield Service(LocalLine(account), settings), account
        except RequestError as error:
            raise InputError(
                f"the request to IonQ failed ({error}); check IONQ_API_KEY and IONQ_BASE_URL"
            ) from None


def cancel_jobs(
    database: Database, names: Sequence[str] | None, notify: Callable[[str], None]
) -> list[tuple[str, str, str | None]]:
    """Cancel the named jobs, or all that have not ended. Returns each one's state and reason."""
    settings = IonQSettings()
    ledger = Ledger(database, service_name(settings))
    entries = ledger.in_state(State.SENDING, State.OPEN, State.STUCK)
    for name in names or ():
        if not any(name in (entry.job_id, entry.token) for entry in entries):
            raise InputError(
                f"{name!r} is not an unfinished job at {service_name(settings)}; see `bigm ionq"
                " list`"
            )
    chosen = [e for e in entries if not names or {e.job_id, e.token} & {*names}]
    if not chosen:
        return []
    with direct_service(settings) as (service, account):
        tracker = Tracker(service, ledger, account.fingerprint, notify)
        for entry in chosen:
            _cancel(service, ledger, tracker, entry)
    rows = [ledger.row(entry.token) for entry in chosen]
    return [(row["job_id"] or row["token"], row["state"], row["reason"]) for row in rows]


def _cancel(service: Service, ledger: Ledger, tracker: Tracker, entry: Entry) -> None:
    if entry.state == State.SENDING:
        tracker.search([entry])
        entry = ledger.claimed([entry.fingerprint]).get(entry.fingerprint, entry)
    if entry.job_id:
        with suppress(RejectedError):
            service.cancel(entry.job_id)
        # The reply says "canceled" even of a job that had completed, whose result is paid for.
        tracker.poll(entry)
    if entry.state == State.STUCK:
        # It may have been charged, so it goes on counting against the budget.
        cost = ledger.row(entry.token)["estimate_usd"]
        ledger.move(entry, State.FAILED, reason="given up by the user", cost_usd=cost)

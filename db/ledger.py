"""The ledger of remote jobs. Each change is conditional, so drivers may share it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import UTC, datetime
from enum import Enum, StrEnum, auto
from typing import Any

from sqlalchemy import ColumnElement, Connection, case, func, select, text

from .database import Database, Record, in_parts, upsert
from .tables import ionq_jobs as jobs


class State(StrEnum):
    UNSENT = "unsent"  # Known not to exist at the service.
    SENDING = "sending"  # May or may not exist.
    OPEN = "open"
    STUCK = "stuck"  # Exists, or may, but cannot be followed. Never sent again.
    DONE = "done"
    FAILED = "failed"


class Refusal(Enum):
    TAKEN = auto()
    TOO_MANY_OPEN = auto()
    OVER_BUDGET = auto()


@dataclass(frozen=True)
class Entry:
    """A job's row, without its bulky parts. ``tables.ionq_jobs`` describes the fields."""

    token: str
    account: str
    fingerprint: str
    backend: str
    state: str
    sends: int
    patience: float
    job_id: str | None
    reason: str | None


_UNFINISHED = (State.SENDING, State.OPEN)
UNPAID = (State.UNSENT, State.FAILED)
_COST = case(
    (jobs.c.state.in_(UNPAID), func.coalesce(jobs.c.cost_usd, 0)),
    else_=func.coalesce(jobs.c.cost_usd, jobs.c.estimate_usd),
)


class Ledger:
    """The jobs of one service."""

    def __init__(self, database: Database, service: str) -> None:
        self._database, self._service = database, service

    def unfinished(self) -> list[Entry]:
        return self.in_state(*_UNFINISHED)

    def in_state(self, *states: State) -> list[Entry]:
        return self._entries(jobs.c.state.in_(states))

    def claimed(self, fingerprints: Sequence[str]) -> dict[str, Entry]:
        """The job that stands for each circuit, where there is one."""
        claims = [self._claim(fingerprint) for fingerprint in fingerprints]
        return {
            entry.fingerprint: entry
            for part in in_parts(jobs.c.claim, claims)
            for entry in self._entries(part)
        }

    def row(self, token: str) -> Record:
        [row] = self._database.fetch(select(jobs).where(jobs.c.token == token))
        return row

    def spent(self, campaign: str) -> float:
        return self._database.read(lambda connection: self._spent(connection, campaign))

    def intend(self, job: Record, budget: float, max_open: int) -> Entry | Refusal:
        """Record that a job is about to be sent, unless a limit or another driver forbids it."""
        claim = self._claim(job["fingerprint"])

        def record(connection: Connection) -> Entry | Refusal:
            if connection.dialect.name == "postgresql":
                connection.execute(text(f"LOCK TABLE {jobs.name} IN EXCLUSIVE MODE"))
            query = select(jobs.c.token, jobs.c.state, jobs.c.sends).where(jobs.c.claim == claim)
            earlier = connection.execute(query).first()
            if earlier and (earlier.state, earlier.token) != (State.UNSENT, job["token"]):
                return Refusal.TAKEN
            still_open = select(func.count()).where(
                jobs.c.service == self._service,
                jobs.c.account == job["account"],
                jobs.c.state.in_(_UNFINISHED),
            )
            if connection.execute(still_open).scalar_one() >= max_open:
                return Refusal.TOO_MANY_OPEN
            price = job["estimate_usd"]
            if price and self._spent(connection, job["campaign"]) + price > budget:
                return Refusal.OVER_BUDGET
            row: Record = job | {
                "claim": claim,
                "service": self._service,
                "state": State.SENDING,
                "sends": earlier.sends + 1 if earlier else 1,
                "sent_at": datetime.now(UTC),
                "job_id": None,
                "reason": None,
            }
            upsert(connection, jobs, [row], update=[name for name in row if name != "token"])
            return Entry(**{field.name: row[field.name] for field in fields(Entry)})

        return self._database.write(record)

    def move(self, entry: Entry, state: State, **values: Any) -> bool:
        """Change a job, unless it has changed since ``entry`` was read."""
        unchanged = (jobs.c.state == entry.state) & (jobs.c.sends == entry.sends)
        return self._update(entry.token, unchanged, state=state, **values)

    def identify(self, token: str, job_id: str) -> bool:
        """Give a job its id. False if it has another, so that this one is a duplicate."""
        self._update(token, jobs.c.job_id.is_(None), state=State.OPEN, job_id=job_id, reason=None)
        return bool(self.row(token)["job_id"] == job_id)

    def _update(self, token: str, condition: ColumnElement[bool], **values: Any) -> bool:
        statement = jobs.update().where(jobs.c.token == token, condition).values(values)
        return bool(self._database.write(lambda each: each.execute(statement).rowcount))

    def _claim(self, fingerprint: str) -> str:
        return f"{self._service} {fingerprint}"

    def _entries(self, condition: ColumnElement[bool]) -> list[Entry]:
        query = select(*(jobs.c[field.name] for field in fields(Entry)))
        query = query.where(jobs.c.service == self._service, condition).order_by(jobs.c.sent_at)
        return [Entry(*row.values()) for row in self._database.fetch(query)]

    def _spent(self, connection: Connection, campaign: str) -> float:
        query = select(func.sum(_COST)).where(
            jobs.c.service == self._service, jobs.c.campaign == campaign
        )
        return float(connection.scalar(query) or 0)


LISTED = (
    *("campaign", "service", "backend", "job_id", "token", "state"),
    *("estimate_usd", "cost_usd", "sent_at", "reason"),
)


def list_jobs(database: Database, campaigns: Sequence[str]) -> list[Record]:
    query = select(*(jobs.c[name] for name in LISTED)).where(jobs.c.campaign.in_(campaigns))
    return database.fetch(query.order_by(jobs.c.sent_at))

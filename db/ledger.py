"""The ledger of remote jobs. Each change is conditional, so drivers may share it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from datetime import UTC, datetime
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, func, select, text

from .database import Database, Record, in_parts, upsert
from .job_states import UNFINISHED, Refusal, State
from .job_tables import ionq_jobs as jobs
from .job_tables import ionq_orders as orders
from .spending import Budget, Spending


@dataclass(frozen=True)
class Entry:
    """A job's row, without its bulky parts. ``job_tables.ionq_jobs`` describes the fields."""

    token: str
    account: str
    campaign: str
    fingerprint: str
    backend: str
    state: str
    sends: int
    patience: float
    sent_at: datetime
    job_id: str | None
    reason: str | None
    unbilled_since: datetime | None

    @classmethod
    def of(cls, row: Record) -> "Entry":
        values = {field.name: row[field.name] for field in fields(cls)}
        for name, value in values.items():
            # SQLite keeps UTC without saying so.
            if isinstance(value, datetime) and value.tzinfo is None:
                values[name] = value.replace(tzinfo=UTC)
        return cls(**values)

    @property
    def name(self) -> str:
        return self.job_id or self.token


class Order(NamedTuple):
    """A run that a job answers. ``job_tables.ionq_orders`` describes the fields."""

    instance_key: str
    method_key: str
    token: str
    formulation_key: str


ENTRY_COLUMNS = [jobs.c[field.name] for field in fields(Entry)]
# SQLite would use no index for IS NOT NULL, and read through every payload.
_UNSETTLED = (jobs.c.unbilled_since > datetime.fromtimestamp(0, UTC)) | jobs.c.state.in_(
    [*UNFINISHED, State.DOUBTFUL, State.STUCK]
)


class Ledger:
    """The jobs of one service."""

    def __init__(self, database: Database, service: str) -> None:
        self.database, self.service = database, service

    def unsettled(self) -> list[Entry]:
        """The jobs whose end, or whose bill, is still to come."""
        return self._entries(_UNSETTLED)

    def in_state(self, *states: State) -> list[Entry]:
        return self._entries(jobs.c.state.in_(states))

    def named(self, tokens: Sequence[str]) -> list[Entry]:
        return [entry for part in in_parts(jobs.c.token, tokens) for entry in self._entries(part)]

    def claimant(self, fingerprint: str) -> Entry | None:
        """The job that stands for a circuit."""
        return next(iter(self._entries(jobs.c.claim == self._claim(fingerprint))), None)

    def latest_ids(self, count: int) -> set[str]:
        query = select(jobs.c.job_id).where(jobs.c.service == self.service, jobs.c.job_id != "")
        rows = self.database.fetch(query.order_by(jobs.c.sent_at.desc()).limit(count))
        return {row["job_id"] for row in rows}

    def row(self, token: str) -> Record:
        return job_row(self.database, token)

    def spending(self) -> Spending:
        return self.database.read(lambda connection: Spending(connection, self.service))

    def intend(
        self, job: Record, order: Order, known: Collection[str], budget: Budget, max_open: int
    ) -> Entry | Refusal:
        """Record that a job is about to be sent, unless a limit or another driver forbids it.

        Args:
            known: The instance's jobs that are known not to answer the order.
        """
        claim = self._claim(job["fingerprint"])

        def record(connection: Connection) -> Entry | Refusal:
            if connection.dialect.name == "postgresql":
                connection.execute(text(f"LOCK TABLE {jobs.name} IN EXCLUSIVE MODE"))
            query = select(jobs.c.token, jobs.c.state, jobs.c.sends).where(jobs.c.claim == claim)
            earlier = connection.execute(query).first()
            if earlier and (earlier.state, earlier.token) != (State.UNSENT, job["token"]):
                return Refusal.TAKEN
            rivals = (
                select(jobs.c.token)
                .join(orders)
                .where(
                    orders.c.instance_key == order.instance_key,
                    jobs.c.service == self.service,
                    jobs.c.state != State.UNSENT,
                )
            )
            if set(connection.scalars(rivals)).difference(known):
                return Refusal.TAKEN
            still_open = select(func.count()).where(
                jobs.c.service == self.service,
                jobs.c.account == job["account"],
                jobs.c.state.in_(UNFINISHED),
            )
            if connection.execute(still_open).scalar_one() >= max_open:
                return Refusal.TOO_MANY_OPEN
            if job["estimate_usd"] and (
                refusal := Spending(connection, self.service).refusal(job, budget)
            ):
                return refusal
            row: Record = job | {
                "instance_key": order.instance_key,
                "method_key": order.method_key,
                "claim": claim,
                "service": self.service,
                "state": State.SENDING,
                "sends": earlier.sends + 1 if earlier else 1,
                "sent_at": datetime.now(UTC),
            }
            row |= dict.fromkeys(("job_id", "reason", "unbilled_since"))
            upsert(connection, jobs, [row], update=[name for name in row if name != "token"])
            _place(connection, order)
            return Entry.of(row)

        return self.database.write(record)

    def place(self, order: Order) -> None:
        """Let a job that is on record answer one more run."""
        self.database.write(lambda connection: _place(connection, order))

    def move(self, entry: Entry, state: State, **values: Any) -> bool:
        """Change a job, unless it has changed since ``entry`` was read."""
        unchanged = (jobs.c.state == entry.state) & (jobs.c.sends == entry.sends)
        return self._update(entry.token, unchanged, state=state, **values)

    def identify(self, token: str, job_id: str) -> Entry | None:
        """Give a job its id. If it has another, this is a twin, and its new entry is returned."""
        found = {"state": State.OPEN, "job_id": job_id, "reason": None, "cost_usd": None}
        self._update(token, jobs.c.job_id.is_(None), **found)
        row = self.row(token)
        if row["job_id"] == job_id:
            return None
        twin = twin_of(row | found | dict.fromkeys(("format", "description", "reply")))
        twin["unbilled_since"] = None
        if self.named([twin["token"]]):
            return None
        self.database.write(lambda connection: upsert(connection, jobs, [twin]))
        return Entry.of(twin)

    def _update(self, token: str, condition: ColumnElement[bool], **values: Any) -> bool:
        statement = jobs.update().where(jobs.c.token == token, condition).values(values)
        return bool(self.database.write(lambda each: each.execute(statement).rowcount))

    def _claim(self, fingerprint: str) -> str:
        return f"{self.service} {fingerprint}"

    def _entries(self, condition: ColumnElement[bool]) -> list[Entry]:
        query = select(*ENTRY_COLUMNS).where(jobs.c.service == self.service, condition)
        return [Entry.of(row) for row in self.database.fetch(query.order_by(jobs.c.sent_at))]


def _place(connection: Connection, order: Order) -> None:
    upsert(connection, orders, [order._asdict()], update=["formulation_key"])


def twin_of(row: Record) -> Record:
    """The row of a second job that went out with one token. It is followed for its cost."""
    return row | {"token": f"{row['token']}+{row['job_id']}", "claim": None, "sends": 1}


def job_row(database: Database, token: str) -> Record:
    [row] = database.fetch(select(jobs).where(jobs.c.token == token))
    return row


def has_unsettled_jobs(database: Database) -> bool:
    return bool(database.fetch(select(jobs.c.token).where(_UNSETTLED).limit(1)))


LISTED = (
    *("campaign", "service", "backend", "job_id", "token", "state"),
    *("estimate_usd", "cost_usd", "sent_at", "reason"),
)


def list_jobs(database: Database, campaign: str | None) -> list[Record]:
    query = select(*(jobs.c[name] for name in LISTED)).order_by(jobs.c.sent_at)
    return database.fetch(query.where(jobs.c.campaign == campaign) if campaign else query)

"""Adding one database's contents to another. Keys derive from content, so none is doubled."""

import math
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection, Select, Table, func, select

from . import tables
from .database import Database, Record, upsert
from .errors import DatabaseError
from .ledger import UNPAID
from .merging_plans import merge_plans

_PAGE = 2000
_KINDS = ["instance", "incumbent", "bound", "formulation", "spectrum", "run"]
# What later results rest on. Two runs differ here only if one of them met a time limit.
_FOUNDATIONS = {"incumbents": "value", "bounds": "value", "formulations": "weight"}
_PROGRESS = ["unsent", "sending", "stuck", "open", "failed", "done"]
_PLANS = {"members", "steps", "picks"}


def copy(source: Database, target: Database) -> Counter[str]:
    """Fill an empty database."""
    if target.fetch(select(tables.campaigns.c.name).limit(1)):
        raise DatabaseError(f"{target.location} is not empty; use `bigm db merge` to add to it")
    return merge(source, target)


def merge(source: Database, target: Database) -> Counter[str]:
    """Add what the target lacks, all or nothing. Returns the rows added to each table."""
    isolation = {} if source.location.path else {"isolation_level": "REPEATABLE READ"}
    with source.engine.connect().execution_options(**isolation) as theirs:
        added, conflicts = target.write(lambda ours: _merge(theirs, ours))
    if conflicts:
        target.notify(
            f"{conflicts} results differ between the two, as those that met a time limit may."
            f" Those of {target.location} were kept, with all that rests on them."
        )
    return added


def _merge(theirs: Connection, ours: Connection) -> tuple[Counter[str], int]:
    before = _sizes(ours)
    known_campaigns = set(ours.scalars(select(tables.campaigns.c.name)))
    methods = [row for page in _pages(theirs, select(tables.methods)) for row in page]
    methods.sort(key=lambda row: _KINDS.index(row["kind"]))
    lineage: dict[str, set[str]] = {}
    for row in methods:
        inputs = [row[f"{kind}_key"] for kind in _KINDS[1:4] if row[f"{kind}_key"]]
        lineage[row["key"]] = {row["key"]}.union(*(lineage[key] for key in inputs))
    upsert(ours, tables.methods, methods)

    conflicts = _conflicts(theirs, ours) if before["instances"] else {}
    for table in tables.metadata.sorted_tables:
        if table.name in _PLANS or table in (tables.methods, tables.ionq_jobs):
            continue
        for page in _pages(theirs, select(table)):
            if conflicts and "method_key" in table.c:
                page = [
                    row
                    for row in page
                    if not lineage[row["method_key"]] & conflicts.get(row["instance_key"], set())
                ]
            upsert(ours, table, page)
    _merge_jobs(theirs, ours)
    for cell in (row for page in list(_pages(theirs, select(tables.cells))) for row in page):
        merge_plans(lambda query: _pages(theirs, query), ours, cell, known_campaigns)
    return _sizes(ours) - before, sum(map(len, conflicts.values()))


def _conflicts(theirs: Connection, ours: Connection) -> dict[str, set[str]]:
    """By instance, the methods for which the two hold different results."""
    found: dict[str, set[str]] = {}
    for name, figure in _FOUNDATIONS.items():
        table = tables.metadata.tables[name]
        query = select(table.c.instance_key, table.c.method_key, table.c[figure])
        for page in _pages(theirs, query):
            keys = {row["instance_key"] for row in page}
            held = ours.execute(query.where(table.c.instance_key.in_(keys)))
            values: dict[tuple[str, str], Any] = {
                (instance, method): value for instance, method, value in held
            }
            for row in page:
                value = values.get((row["instance_key"], row["method_key"]), row[figure])
                if not math.isclose(value or 0.0, row[figure], rel_tol=1e-6, abs_tol=1e-12):
                    found.setdefault(row["instance_key"], set()).add(row["method_key"])
    return found


def _merge_jobs(theirs: Connection, ours: Connection) -> None:
    """Every job stays on record, even where both sides paid for the same circuit."""
    jobs = tables.ionq_jobs
    for row in (row for page in _pages(theirs, select(jobs)) for row in page):
        same = ours.scalar(select(jobs.c.state).where(jobs.c.token == row["token"]))
        rival = ours.execute(
            select(jobs.c.token, jobs.c.state).where(
                jobs.c.claim == row["claim"],
                jobs.c.claim.is_not(None),
                jobs.c.token != row["token"],
            )
        ).first()
        if rival and rival.state in UNPAID and row["state"] not in UNPAID:
            ours.execute(jobs.update().where(jobs.c.token == rival.token).values(claim=None))
        elif rival:
            row["claim"] = None
        further = _PROGRESS.index(row["state"]) > _PROGRESS.index(same or "unsent")
        upsert(ours, jobs, [row], update=[name for name in row if further and name != "token"])


def _pages(connection: Connection, query: Select[*tuple[object, ...]]) -> Iterator[list[Record]]:
    result = connection.execute(query.execution_options(yield_per=_PAGE))
    names = list(result.keys())
    for page in result.partitions():
        yield [dict(zip(names, map(_portable, row), strict=True)) for row in page]


def _portable(value: object) -> object:
    """SQLite keeps UTC without saying so, and PostgreSQL answers in its session's zone."""
    if not isinstance(value, datetime):
        return value
    return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


def _sizes(connection: Connection) -> Counter[str]:
    def size(table: Table) -> int:
        return connection.execute(select(func.count()).select_from(table)).scalar_one()

    return Counter({table.name: size(table) for table in tables.metadata.sorted_tables})

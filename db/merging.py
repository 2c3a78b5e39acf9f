"""Adding one database's contents to another. Keys derive from content, so none is doubled."""

from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import partial

from sqlalchemy import Connection, Select, Table, func, select

from . import tables
from .database import Database, Record, upsert
from .errors import DatabaseError
from .job_tables import ionq_jobs, ionq_orders
from .merging_jobs import merge_jobs, merge_paid_runs
from .merging_plans import merge_campaigns, merge_plans
from .merging_results import Comparison

_PAGE = 2000
_KINDS = ["instance", "incumbent", "bound", "formulation", "spectrum", "run"]
_PLANS = {"members", "steps", "picks"}


def copy(source: Database, target: Database) -> Counter[str]:
    """Fill an empty database."""
    if target.fetch(select(tables.campaigns.c.name).limit(1)):
        raise DatabaseError(f"{target.location} is not empty; use `bigm db merge` to add to it")
    return merge(source, target)


def merge(source: Database, target: Database) -> Counter[str]:
    """Add what the target lacks, all or nothing. Returns the rows added to each table."""
    isolation = (
        {"isolation_level": "REPEATABLE READ"} if source.engine.dialect.name != "sqlite" else {}
    )
    with source.engine.connect().execution_options(**isolation) as theirs:
        added, conflicts = target.write(lambda ours: _merge(theirs, ours))
    if conflicts:
        target.notify(
            f"{conflicts} results differ between the two, as those that met a time limit, or"
            f" that an earlier release made, may. Those of {target.location} were kept, with all"
            " that rests on them."
        )
    return added


def _merge(theirs: Connection, ours: Connection) -> tuple[Counter[str], int]:
    before, pages = _sizes(ours), partial(_pages, theirs)
    known_campaigns = merge_campaigns(pages, ours)
    methods = [row for page in pages(select(tables.methods)) for row in page]
    methods.sort(key=lambda row: _KINDS.index(row["kind"]))
    upsert(ours, tables.methods, methods)

    comparison = Comparison(ours, methods)
    if before["instances"]:
        comparison.compare(pages)
    paid = set(theirs.scalars(select(ionq_orders.c.method_key).distinct()))
    for table in tables.metadata.sorted_tables:
        if table.name in _PLANS or table in (tables.methods, ionq_jobs, ionq_orders):
            continue
        for page in pages(select(table)):
            if table in (tables.solver_runs, tables.shot_counts):
                page = [row for row in page if row["method_key"] not in paid]
            upsert(ours, table, comparison.admitted(table, page))
    merge_jobs(pages, ours)
    merge_paid_runs(theirs, ours, comparison)
    for cell in (row for page in list(pages(select(tables.cells))) for row in page):
        merge_plans(pages, ours, cell, known_campaigns)
    return _sizes(ours) - before, sum(map(len, comparison.conflicts.values()))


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

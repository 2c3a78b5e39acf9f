"""The runs that jobs answer, and the QUBOs that were paid for."""

import hashlib
from collections.abc import Collection
from typing import Any

from sqlalchemy import ColumnElement, Connection, FromClause, and_, exists, select

from . import tables
from .database import Database, Record, in_parts, upsert
from .job_states import UNFINISHED, State
from .job_tables import ionq_jobs as jobs
from .job_tables import ionq_orders as orders
from .ledger import ENTRY_COLUMNS, Order
from .tables import formulations, methods, proofs, shot_counts, solver_runs

# Parts the key of a copy that is set aside from the key that it had.
_ASIDE = "-"


def at(table: FromClause, instance_key: Any, method_key: Any) -> ColumnElement[bool]:
    """The condition that picks one result."""
    return and_(table.c.instance_key == instance_key, table.c.method_key == method_key)


def orders_for(database: Database, service: str, instance_key: str) -> list[Record]:
    """An instance's orders, each with its job's entry, what was asked for, and the QUBO."""
    run, recipe, incumbent = (methods.alias() for _ in range(3))
    qubo = orders.c.instance_key, orders.c.formulation_key
    query = (
        select(*ENTRY_COLUMNS, jobs.c.claim, orders.c.method_key, orders.c.formulation_key)
        .add_columns(run.c.parameters.label("solver"), incumbent.c.name.label("incumbent"))
        .add_columns(run.c.repeat)
        .add_columns(recipe.c.name.label("recipe"), recipe.c.version, recipe.c.parameters)
        .add_columns(*formulations.c["weight", "delta", "upper_bound", "couplers"], proofs.c.shape)
        .select_from(orders.join(jobs))
        .join(run, run.c.key == orders.c.method_key)
        .join(recipe, recipe.c.key == run.c.formulation_key)
        .outerjoin(incumbent, incumbent.c.key == recipe.c.incumbent_key)
        .outerjoin(formulations, at(formulations, *qubo))
        .outerjoin(proofs, at(proofs, *qubo))
        .where(orders.c.instance_key == instance_key, jobs.c.service == service)
        .order_by(jobs.c.sent_at)
    )
    return database.fetch(query)


def terms_of(row: Record) -> tuple[object, ...]:
    """What tells one of a recipe's QUBOs for an instance from another."""
    return row["weight"], row["delta"], row["couplers"], row.get("shape")


def stored_terms(connection: Connection, instance_key: str, key: str) -> tuple[object, ...] | None:
    query = select(formulations, proofs.c.shape).where(at(formulations, instance_key, key))
    query = query.outerjoin(proofs, at(proofs, instance_key, key))
    row = connection.execute(query).first()
    return terms_of(row._asdict()) if row else None


def unscored_orders(database: Database, token: str | None = None) -> list[Order]:
    """For each run that has a finished job but no row, its latest order. None may be open."""
    run = orders.c.instance_key, orders.c.method_key
    others, their_jobs = orders.alias(), jobs.alias()
    awaited = exists().where(
        at(others, *run), their_jobs.c.token == others.c.token, their_jobs.c.state.in_(UNFINISHED)
    )
    query = select(orders).join(jobs).order_by(jobs.c.sent_at)
    query = query.where(jobs.c.state == State.DONE, ~exists().where(at(solver_runs, *run)))
    query = query.where(~awaited, *([jobs.c.token == token] if token else []))
    found = (Order(**row) for row in database.fetch(query))
    return list({order[:2]: order for order in found}.values())


def order_behind(database: Database, run: Record) -> Order:
    """The order that gave a row of ``solver_runs``."""
    query = select(orders).join(jobs).where(at(orders, run["instance_key"], run["method_key"]))
    return Order(**database.fetch(query.where(jobs.c.job_id == run["job_id"]))[0])


def kept_runs(database: Database, method_key: str, instance_keys: Collection[str]) -> list[str]:
    """Those of the instances whose run was made from another QUBO than its method's."""
    query = select(solver_runs.c.instance_key).where(
        solver_runs.c.method_key == method_key, solver_runs.c.formulation_key.is_not(None)
    )
    parts = in_parts(solver_runs.c.instance_key, list(instance_keys))
    return [row["instance_key"] for part in parts for row in database.fetch(query.where(part))]


def forget_runs(database: Database, method_key: str, instance_keys: Collection[str]) -> None:
    """Remove paid runs' scores. Their jobs stay, from which they can be scored again."""

    def remove(connection: Connection) -> None:
        for table in (shot_counts, solver_runs):
            for key in instance_keys:
                connection.execute(table.delete().where(at(table, key, method_key)))

    database.write(remove)


def is_set_aside(key: str) -> bool:
    return _ASIDE in key


def set_aside(source: Connection, target: Connection, instance_key: str, key: str) -> str:
    """Copy a QUBO with its inputs, under keys that no plan asks for, and return its own."""
    if is_set_aside(key):
        return key
    method = source.execute(select(methods).where(methods.c.key == key)).one()
    lineage = [each for each in (method.incumbent_key, method.bound_key, key) if each]
    found = {
        table: [
            row._asdict()
            for each in lineage
            for row in source.execute(select(table).where(at(table, instance_key, each)))
        ]
        for table in (tables.incumbents, tables.bounds, formulations, proofs)
    }
    inputs = [row["value"] for row in (*found[tables.incumbents], *found[tables.bounds])]
    content = repr((inputs, stored_terms(source, instance_key, key)))
    suffix = _ASIDE + hashlib.sha256(content.encode()).hexdigest()[:12]
    for each in lineage:
        row = source.execute(select(methods).where(methods.c.key == each)).one()._asdict()
        row |= {name: row[name] and row[name] + suffix for name in row if name.endswith("key")}
        upsert(target, methods, [row])
    for table, rows in found.items():
        upsert(target, table, [row | {"method_key": row["method_key"] + suffix} for row in rows])
    return key + suffix

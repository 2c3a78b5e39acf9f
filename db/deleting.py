"""Removing a campaign, and the results that nothing else rests on."""

from collections import defaultdict
from collections.abc import Mapping

from sqlalchemy import Connection, select, union

from . import tables
from .database import Database, in_parts
from .progress import campaign_names
from .tables import campaigns, cells, instances, members, methods, models, picks, sessions, steps

_RESULTS = [
    table
    for table in tables.metadata.sorted_tables
    if "instance_key" in table.c and any(key.references(methods) for key in table.foreign_keys)
]


def delete_campaign(database: Database, name: str) -> tuple[int, int]:
    """All or nothing. Returns how many of its instances went, and how many were kept.

    An instance with an IonQ job keeps all its rows: were its QUBO made again, a time limit could
    change it, and the job would be bought again.
    """
    campaign_names(database, name)
    return database.write(lambda connection: _delete(connection, name))


def _delete(connection: Connection, name: str) -> tuple[int, int]:
    own_cells = select(cells.c.key).where(cells.c.campaign == name)
    own = select(members.c.instance_key).where(members.c.cell_key.in_(own_cells))
    keys = set(connection.scalars(own))
    paid = {
        key
        for table in tables.metadata.sorted_tables
        if table.name.startswith("ionq_") and "instance_key" in table.c
        for key in connection.scalars(select(table.c.instance_key).distinct())
    }
    holders = defaultdict(set)
    shared = select(members.c.instance_key, members.c.cell_key).where(
        members.c.instance_key.in_(own), members.c.cell_key.not_in(own_cells)
    )
    for key, cell in connection.execute(shared):
        holders[key].add(cell)
    groups = defaultdict(list)
    for key in sorted(keys - paid):
        groups[frozenset(holders.get(key, ()))].append(key)

    for table in (picks, steps, members):
        connection.execute(table.delete().where(table.c.cell_key.in_(own_cells)))
    connection.execute(cells.delete().where(cells.c.campaign == name))
    used = _methods_by_cell(connection)
    for others, group in groups.items():
        kept = {method for cell in others for method in used[cell]}
        for table in [*_RESULTS, *([] if others else [models, instances])]:
            column = table.c.key if table is instances else table.c.instance_key
            spared = [table.c.method_key.not_in(kept)] if others else []
            for part in in_parts(column, group):
                connection.execute(table.delete().where(part, *spared))
    _forget_sessions(connection, name)
    gone = len(groups.get(frozenset(), ()))
    return gone, len(keys) - gone


def _methods_by_cell(connection: Connection) -> Mapping[str, set[str]]:
    """Every method that a cell's rows show or rest on, in its plan or out of it."""
    columns = [methods.c[f"{kind}_key"] for kind in ("incumbent", "bound", "formulation")]
    inputs = {key: rest for key, *rest in connection.execute(select(methods.c.key, *columns))}

    def lineage(key: str | None) -> set[str]:
        return {key}.union(*map(lineage, inputs[key])) if key else set()

    used: defaultdict[str, set[str]] = defaultdict(set)
    for step in connection.execute(select(steps)):
        used[step.cell_key] |= lineage(step.method_key) | lineage(step.spectrum_key)
    return used


def _forget_sessions(connection: Connection, name: str) -> None:
    """Those that made a row which stays are its provenance, and need the campaign's name."""
    holding = [table for table in tables.metadata.sorted_tables if "session_key" in table.c]
    needed = union(*(select(table.c.session_key) for table in holding))
    own = sessions.c.campaign == name
    connection.execute(sessions.delete().where(own, sessions.c.key.not_in(needed)))
    naming = [table for table in tables.metadata.sorted_tables if "campaign" in table.c]
    if not any(
        connection.execute(select(table).where(table.c.campaign == name).limit(1)).first()
        for table in naming
    ):
        connection.execute(campaigns.delete().where(campaigns.c.name == name))

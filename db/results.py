"""Storing results, and loading them again."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import chain

from sqlalchemy import ColumnElement, Connection, select
from sqlalchemy.exc import IntegrityError

from . import tables
from .database import Database, Record, in_parts, upsert

# Rows that stand or fall together, each with its table's name.
Bundle = Sequence[tuple[str, Record]]
# A pair is a range, with both ends.
Keys = Sequence[str] | tuple[str, str]


def among(column: ColumnElement[str], keys: Keys) -> list[ColumnElement[bool]]:
    if isinstance(keys, tuple):
        # PostgreSQL's BETWEEN takes no value with a collation.
        return [(column >= keys[0]) & (column <= keys[1])]
    return in_parts(column, keys)


def save(database: Database, bundles: Sequence[Bundle]) -> None:
    """Commit the bundles, but drop any that holds a result which is stored already.

    Another driver's result may differ from ours if either hit a time limit. The rest of our
    bundle rests on ours, so it goes too, and is planned again on top of theirs.
    """
    try:
        database.write(lambda connection: _insert(connection, bundles))
    except IntegrityError as error:
        if not _is_duplicate(error):
            raise
        if len(bundles) > 1:
            database.write(lambda connection: _insert_each(connection, bundles))


def _is_duplicate(error: IntegrityError) -> bool:
    return getattr(error.orig, "sqlstate", None) == "23505" or "UNIQUE" in str(error.orig)


def _insert_each(connection: Connection, bundles: Sequence[Bundle]) -> None:
    for bundle in bundles:
        try:
            with connection.begin_nested():
                _insert(connection, [bundle])
        except IntegrityError as error:
            if not _is_duplicate(error):
                raise


def _insert(connection: Connection, bundles: Sequence[Bundle]) -> None:
    rows: defaultdict[str, list[Record]] = defaultdict(list)
    for name, row in chain.from_iterable(bundles):
        rows[name].append(row)
    for table in tables.metadata.sorted_tables:
        if table is tables.failures:
            upsert(connection, table, rows[table.name])
        elif table.name in rows:
            connection.execute(table.insert(), rows[table.name])


def load_models(database: Database, instance_keys: Collection[str]) -> dict[str, bytes]:
    query = select(tables.models).where(tables.models.c.instance_key.in_(instance_keys))
    return {row["instance_key"]: row["model"] for row in database.fetch(query)}


def load_sizes(database: Database, instance_keys: Keys) -> dict[str, int]:
    key, n = tables.instances.c.key, tables.instances.c.n
    return {
        row["key"]: row["n"]
        for part in among(key, instance_keys)
        for row in database.fetch(select(key, n).where(part))
    }


def load_results(
    database: Database, instance_keys: Collection[str], kinds: Mapping[str, str]
) -> dict[str, dict[str, Record]]:
    """Stored rows by instance and method, for the methods whose kinds are given by key.

    Bounds and formulations come with their proofs.
    """
    found: dict[str, dict[str, Record]] = {key: {} for key in instance_keys}
    proofs = tables.proofs.c
    for kind in set(kinds.values()) if instance_keys else ():
        table = tables.RESULTS[kind]
        query = select(table).where(
            table.c.instance_key.in_(instance_keys),
            table.c.method_key.in_([key for key in kinds if kinds[key] == kind]),
        )
        if kind in ("bound", "formulation"):
            query = query.add_columns(proofs.certificate, proofs.shape).outerjoin(
                tables.proofs,
                (proofs.instance_key == table.c.instance_key)
                & (proofs.method_key == table.c.method_key),
            )
        for row in database.fetch(query):
            found[row["instance_key"]][row["method_key"]] = row
    return found

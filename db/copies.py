"""Private SQLite copies, through which a database is read that cannot be read as it stands.

An older format is never upgraded by a reader: it may be read-only, or in use by an older bigm.
"""

import shutil
import sqlite3
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Engine, MetaData, select

from . import schema
from .engines import make_engine
from .location import Location

_PAGE = 5000


def copy_with_log(path: Path, target: Path) -> None:
    for suffix in ("", "-wal"):
        shutil.copyfile(f"{path.resolve()}{suffix}", f"{target}{suffix}")


def upgraded_copy(source: Engine, revision: str, target: Path) -> None:
    """Write one consistent state of ``source`` to ``target``, at the current format."""
    if source.dialect.name == "sqlite":
        with closing(source.raw_connection()) as theirs, closing(sqlite3.connect(target)) as ours:
            ours.execute("PRAGMA synchronous = OFF")
            driver: Any = theirs.driver_connection
            driver.backup(ours)
            ours.execute("PRAGMA journal_mode = OFF")
    engine = make_engine(Location.parse(target), write=True, durable=False)
    try:
        with engine.begin() as connection:
            if source.dialect.name != "sqlite":
                schema.migrate(connection, revision)
                _fill(connection, source)
            schema.migrate(connection)
    finally:
        engine.dispose()


def _fill(ours: Connection, source: Engine) -> None:
    stored = MetaData()
    stored.reflect(ours)
    # A method may come before the one that it rests on.
    ours.exec_driver_sql("PRAGMA defer_foreign_keys = ON")
    with source.connect().execution_options(isolation_level="REPEATABLE READ") as theirs:
        for table in stored.sorted_tables:
            if table.name == schema.VERSION_TABLE:
                continue
            insert = str(table.insert().compile(ours))
            timed = any(column.type.python_type is datetime for column in table.c)
            result = theirs.execute(select(table).execution_options(yield_per=_PAGE))
            for page in result.partitions():
                rows = [tuple(map(_in_utc, row) if timed else row) for row in page]
                ours.exec_driver_sql(insert, rows)


def _in_utc(value: object) -> object:
    if isinstance(value, datetime):
        return f"{value.astimezone(UTC):%Y-%m-%d %H:%M:%S.%f}"
    return value

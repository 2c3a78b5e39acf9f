"""Running a user's query, which must not change anything."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any

from .database import Database
from .errors import DatabaseError

_SQLITE_READS = {
    sqlite3.SQLITE_SELECT,
    sqlite3.SQLITE_READ,
    sqlite3.SQLITE_FUNCTION,
    sqlite3.SQLITE_RECURSIVE,
}
_SQLITE_READING_PRAGMAS = {"table_info", "table_xinfo", "table_list", "index_list"}
_STEPS_BETWEEN_SIGNALS = 100_000


@contextmanager
def run_query(database: Database, sql: str) -> Iterator[tuple[list[str], Iterator[Sequence[Any]]]]:
    """The columns and rows of one SELECT, on a database that was opened for reading."""
    failure = database.engine.dialect.loaded_dbapi.Error
    with closing(database.engine.raw_connection()) as pooled:
        connection: Any = pooled.driver_connection
        pooled.detach()
        try:
            if database.on_sqlite:
                # A read-only connection could still write other files, by ATTACH or VACUUM INTO.
                connection.set_authorizer(_authorize)
                # Python sees Ctrl-C only while it runs. What it then raises ends the query.
                connection.set_progress_handler(lambda: None, _STEPS_BETWEEN_SIGNALS)
                cursor = connection.cursor()
            else:
                connection.read_only = True
                # A server-side cursor streams, and takes exactly one SELECT: no COMMIT slips in.
                cursor = connection.cursor(name="bigm_sql")
            cursor.execute(sql)
            if cursor.description is None:
                raise DatabaseError("the query returns nothing; write one SELECT statement")
            yield [column[0] for column in cursor.description], iter(cursor)
        except failure as error:
            if getattr(error, "sqlite_errorname", None) == "SQLITE_INTERRUPT":
                raise KeyboardInterrupt from None
            raise DatabaseError(
                f"the query failed: {database.reason(error)}. Write one SELECT, which only reads;"
                " the views are results and runs"
            ) from None


def _authorize(action: int, subject: str | None, *_: str | None) -> int:
    allowed = (
        action in _SQLITE_READS
        or (action == sqlite3.SQLITE_PRAGMA and subject in _SQLITE_READING_PRAGMAS)
        # SQLite asks this when it sets up json_each; the file itself is open read-only.
        or (action == sqlite3.SQLITE_UPDATE and subject == "sqlite_master")
    )
    return sqlite3.SQLITE_OK if allowed else sqlite3.SQLITE_DENY

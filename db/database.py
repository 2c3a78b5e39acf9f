"""An open database, and transactions that outlast its outages."""

import os
import sqlite3
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Any, Self, TypeVar

from sqlalchemy import ColumnElement, Connection, Executable, Table
from sqlalchemy.exc import DBAPIError, IntegrityError, OperationalError

from . import schema
from .engines import BUSY_SECONDS, make_engine
from .errors import DatabaseError, NoDatabaseError, StorageError
from .location import Location, network_file_system

T = TypeVar("T")
Record = dict[str, Any]

_LONGEST_PAUSE = 5.0
_KEYS_PER_QUERY = 500
_SQLITE_BUSY = ("SQLITE_BUSY", "SQLITE_LOCKED", "SQLITE_PROTOCOL")
# Lost connection, deadlock, too many connections, server going down or coming up.
_POSTGRESQL_PASSING = ("08", "40", "53300", "57P")


class Database:
    """A database at the current format.

    Args:
        write: Allow changes, and upgrade the database if it is old.
        create: When writing, make the database if it is missing.
        notify: Told of upgrades and outages.

    Attributes:
        keep_waiting: Asked during an outage. Only a campaign waits one out.
    """

    def __init__(
        self,
        location: str | os.PathLike[str],
        *,
        write: bool = False,
        create: bool = True,
        notify: Callable[[str], None] = lambda message: None,
    ) -> None:
        self.location = Location.parse(location)
        self.notify = notify
        self.keep_waiting: Callable[[], bool] = lambda: False
        self._check_path(write and create)
        self.engine = make_engine(self.location, write=write)
        try:
            self._prepare(write, write and create)
        except BaseException as error:
            self.engine.dispose()
            if isinstance(error, DBAPIError | sqlite3.Error):
                raise DatabaseError(f"cannot open {self.location}: {self.reason(error)}") from None
            raise

    @classmethod
    def if_in_use(cls, location: str | os.PathLike[str]) -> Self | None:
        """Open for reading, unless no campaign has been run there."""
        try:
            return cls(location)
        except NoDatabaseError:
            return None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.engine.dispose()

    def write(self, work: Callable[[Connection], T]) -> T:
        """Run ``work`` in one transaction. It is run again after an outage, even one that came
        during the commit, so it must be safe to repeat."""
        return self._transact(work, writes=True)

    def read(self, work: Callable[[Connection], T]) -> T:
        return self._transact(work, writes=False)

    def fetch(self, query: Executable) -> list[Record]:
        rows = self.read(lambda connection: connection.execute(query).mappings().all())
        return [{str(name): value for name, value in row.items()} for row in rows]

    def reason(self, error: Exception) -> str:
        """The engine's own words, on one line and without secrets."""
        return self.location.masked(" ".join(str(getattr(error, "orig", error)).split()))

    def _check_path(self, create: bool) -> None:
        path = self.location.path
        if path is None:
            return
        if path.is_dir():
            raise DatabaseError(f"{path} is a folder; give --db a file, such as {path}/bigm.db")
        if not create and not path.exists():
            raise NoDatabaseError(
                f"there is no database at {path}; give --db, or `bigm run` first"
            )
        if not path.parent.is_dir():
            raise DatabaseError(
                f"the folder {path.parent} does not exist; make it, or change --db"
            )

    def _prepare(self, write: bool, create: bool) -> None:
        with self.engine.connect() as connection:
            revision = schema.known_revision(connection, self.location)
        if not create and revision is None:
            raise NoDatabaseError(f"{self.location} holds no campaign yet; `bigm run` one first")
        if not write and revision != schema.HEAD:
            raise DatabaseError(
                f"{self.location} has the older format {revision}; run `bigm db upgrade` on it"
            )
        if write and self.location.path:
            if kind := network_file_system(self.location.path):
                self.notify(
                    f"warning: {self.location} is on a network file system ({kind}), where SQLite"
                    " can be corrupted; use a local disk, or PostgreSQL"
                )
            self._use_write_ahead_log()
        if revision == schema.HEAD:
            return
        if revision is not None:
            self.notify(f"Upgrading {self.location} from format {revision} to {schema.HEAD}.")
            if self.location.path:
                self.notify(
                    f"The old file is kept as {schema.back_up(self.location.path, revision)}"
                )
        self.write(schema.migrate)

    def _use_write_ahead_log(self) -> None:
        # SQLite does not wait for this lock, which two drivers on a new file both want.
        deadline = time.monotonic() + BUSY_SECONDS
        with closing(self.engine.raw_connection()) as connection:
            while True:
                try:
                    connection.cursor().execute("PRAGMA journal_mode = WAL")
                    return
                except sqlite3.OperationalError as error:
                    if not _passes(error) or time.monotonic() > deadline:
                        raise
                    time.sleep(0.05)

    def _transact(self, work: Callable[[Connection], T], *, writes: bool) -> T:
        pause, told = 0.1, False
        while True:
            try:
                with self.engine.execution_options(writes=writes).begin() as connection:
                    outcome = work(connection)
            except IntegrityError:
                raise
            except DBAPIError as error:
                passing = error.connection_invalidated or (
                    isinstance(error, OperationalError) and _passes(error.orig)
                )
                if not (passing and self.keep_waiting()):
                    raise StorageError(self._explain(error)) from None
                if pause > 0.5 and not told:
                    self.notify(f"Waiting for {self.location}: {self.reason(error)}")
                    told = True
                time.sleep(pause)
                pause = min(2 * pause, _LONGEST_PAUSE)
            else:
                if told:
                    self.notify(f"{self.location} answers again.")
                return outcome

    def _explain(self, error: DBAPIError) -> str:
        reason = self.reason(error)
        full = any(words in reason for words in ("is full", "No space left", "disk I/O error"))
        cure = "Free some space on its disk" if full else "Put that right"
        return (
            f"{self.location} failed: {reason}. {cure}, then repeat the command:"
            " all that was committed is kept"
        )


def _passes(error: BaseException | None) -> bool:
    if isinstance(error, sqlite3.Error):
        return getattr(error, "sqlite_errorname", "").startswith(_SQLITE_BUSY)
    state = getattr(error, "sqlstate", None)
    return state is None or state.startswith(_POSTGRESQL_PASSING)


def in_parts(column: ColumnElement[Any], keys: Sequence[str]) -> list[ColumnElement[bool]]:
    """``column IN keys`` as one condition for each query: engines limit their parameters."""
    starts = range(0, len(keys), _KEYS_PER_QUERY)
    return [column.in_(keys[start : start + _KEYS_PER_QUERY]) for start in starts]


def upsert(
    connection: Connection, table: Table, rows: Sequence[Record], update: Sequence[str] = ()
) -> None:
    """Insert rows. Of those already there, only the columns in ``update`` change."""
    if not rows:
        return
    statement: Any
    if connection.dialect.name == "postgresql":
        from sqlalchemy.dialects import postgresql

        statement = postgresql.insert(table)
    else:
        from sqlalchemy.dialects import sqlite

        statement = sqlite.insert(table)
    if update:
        statement = statement.on_conflict_do_update(
            index_elements=list(table.primary_key),
            set_={name: statement.excluded[name] for name in update},
        )
    else:
        statement = statement.on_conflict_do_nothing()
    connection.execute(statement, rows)

"""An open database, and transactions that outlast its outages."""

import os
import sqlite3
import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, Self, TypeVar

from sqlalchemy import ColumnElement, Connection, Executable, Table, inspect
from sqlalchemy.exc import DBAPIError, IntegrityError, OperationalError

from . import copies, files, schema
from .engines import BUSY_SECONDS, make_engine
from .errors import DatabaseError, NoDatabaseError, StorageError
from .location import Location, network_file_system

T = TypeVar("T")
Record = dict[str, Any]

_LONGEST_PAUSE = 5.0
_SLOW_COPY_SECONDS = 10.0
_KEYS_PER_QUERY = 500
_SQLITE_BUSY = ("SQLITE_BUSY", "SQLITE_LOCKED", "SQLITE_PROTOCOL")
# Lost connection, deadlock, too many connections, server going down or coming up.
_POSTGRESQL_PASSING = ("08", "40", "53300", "57P")
_POSTGRESQL_FORBIDDEN = "42501"


class Database:
    """A database at the current format.

    Args:
        write: Allow changes, and upgrade the database if it is old. A reader of an old one
            gets an upgraded copy, which is SQLite whatever the location is.
        create: When writing, make the database if it is missing.
        views_only: A user's own query is all that will be run. PostgreSQL is then taken as it
            stands, since the query is in its dialect and the role may not see the tables.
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
        views_only: bool = False,
        notify: Callable[[str], None] = lambda message: None,
    ) -> None:
        self.location = Location.parse(location)
        self.notify = notify
        self.keep_waiting: Callable[[], bool] = lambda: False
        self._check_path(write and create)
        self._held = ExitStack()
        self._archive: tuple[Path, tuple[int, int]] | None = None
        try:
            if write:
                self._open_to_write(create)
            else:
                self._open_to_read(views_only and not self.location.path)
        except BaseException as error:
            self._held.close()
            if isinstance(error, DBAPIError | sqlite3.Error | OSError):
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
        self._held.close()
        if self._archive and files.state(self._archive[0]) != self._archive[1]:
            raise DatabaseError(
                f"{self.location} is read-only here, so it was read without a lock, and someone"
                " wrote to it meanwhile; repeat the command"
            )

    @property
    def on_sqlite(self) -> bool:
        return self.engine.dialect.name == "sqlite"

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
        words = self.location.masked(" ".join(str(getattr(error, "orig", error)).split()))
        if getattr(getattr(error, "orig", None), "sqlstate", None) == _POSTGRESQL_FORBIDDEN:
            words += " (`bigm sql` alone can do with a role that reads only the views)"
        return words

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

    def _connect(self, location: Location, **options: bool) -> None:
        self.engine = make_engine(location, **options)
        self._held.callback(self.engine.dispose)

    def _revision(self) -> str | None:
        with self.engine.connect() as connection:
            return schema.known_revision(connection, self.location)

    def _scratch_file(self) -> Path:
        return Path(self._held.enter_context(tempfile.TemporaryDirectory(prefix="bigm")), "copy")

    def _empty(self) -> NoDatabaseError:
        return NoDatabaseError(f"{self.location} holds no campaign yet; `bigm run` one first")

    def _open_to_read(self, as_it_stands: bool) -> None:
        location, path = self.location, self.location.path
        if path and files.has_stranded_log(path):
            copies.copy_with_log(path, copy := self._scratch_file())
            location = Location.parse(copy)
        elif path and files.is_archived(path):
            self._archive = path, files.state(path)
        self._connect(location, write=False, archived=self._archive is not None)
        if as_it_stands:
            with self.engine.connect() as connection:
                if not inspect(connection).has_table(schema.VERSION_TABLE):
                    raise self._empty()
            return
        revision = self._revision()
        if revision is None:
            raise self._empty()
        if revision != schema.HEAD:
            self._read_through_copy(revision)

    def _read_through_copy(self, revision: str) -> None:
        started, copy = time.monotonic(), self._scratch_file()
        try:
            copies.upgraded_copy(self.engine, revision, copy)
        except (DBAPIError, sqlite3.Error) as error:
            raise DatabaseError(
                f"{self.location} has the older format {revision}, and copying it to"
                f" {copy.parents[1]} to read it failed: {self.reason(error)}. Set TMPDIR to a"
                " folder with room, or run `bigm db upgrade`"
            ) from None
        self.engine.dispose()
        self._connect(Location.parse(copy), write=False, archived=True)
        if time.monotonic() - started > _SLOW_COPY_SECONDS:
            warnings.warn(
                f"{self.location} has the older format {revision}, so it was read through a"
                " temporary copy; `bigm db upgrade` would save that time",
                stacklevel=1,
            )

    def _open_to_write(self, create: bool) -> None:
        if path := self.location.path:
            if path.exists() and not os.access(path, os.W_OK):
                raise DatabaseError(f"{path} is read-only; make it writable, or work on a copy")
            files.unlock_side_files(path)
        self._connect(self.location, write=True)
        revision = self._revision()
        if revision is None and not create:
            raise self._empty()
        if path:
            if kind := network_file_system(path):
                self.notify(
                    f"warning: {self.location} is on a network file system ({kind}), where SQLite"
                    " can be corrupted; use a local disk, or PostgreSQL"
                )
            self._use_write_ahead_log()
        if revision == schema.HEAD:
            return
        if revision is not None:
            self.notify(f"Upgrading {self.location} from format {revision} to {schema.HEAD}.")
            if path:
                self.notify(f"The old file is kept as {schema.back_up(path, revision)}")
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

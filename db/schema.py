"""A database's format version, and the migrations that raise it."""

import sqlite3
from contextlib import closing, nullcontext
from pathlib import Path

from sqlalchemy import Connection, inspect, text

from .errors import DatabaseError
from .grants import keeping_grants
from .location import Location

_MIGRATIONS = Path(__file__).parents[1] / "migrations"
VERSION_TABLE = "bigm_version"
_MIGRATION_LOCK = 0x6269676D

# Read from the file names: importing Alembic would slow every command.
REVISIONS = sorted(path.name.split("_")[0] for path in _MIGRATIONS.glob("versions/[0-9]*.py"))
HEAD = REVISIONS[-1]


def known_revision(connection: Connection, location: Location) -> str | None:
    """The database's revision, or None if it is empty. Refuses one that we cannot work with."""
    names = inspect(connection).get_table_names()
    if VERSION_TABLE not in names:
        if names and location.path:
            raise DatabaseError(f"{location} is another program's database; choose another --db")
        return None
    revision = connection.scalar(text(f"SELECT version_num FROM {VERSION_TABLE}"))
    if revision is not None and revision not in REVISIONS:
        raise DatabaseError(
            f"{location} has format {revision}, from a newer bigm than this one, which reads up"
            f" to {HEAD}; update bigm. The database was not changed"
        )
    return None if revision is None else str(revision)


def migrate(connection: Connection, revision: str = HEAD) -> None:
    """Upgrade inside the caller's transaction, so that a crash leaves the old format whole."""
    from alembic import command
    from alembic.config import Config

    on_server = connection.dialect.name == "postgresql"
    if on_server:
        connection.execute(text(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})"))
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
    with keeping_grants(connection) if on_server else nullcontext():
        command.upgrade(config, revision)


def back_up(path: Path, revision: str) -> Path:
    """Copy a SQLite database to a new file beside it."""
    backup, number = Path(f"{path}.{revision}.bak"), 1
    while backup.exists():
        number += 1
        backup = Path(f"{path}.{revision}.{number}.bak")
    partial = Path(f"{backup}.partial")
    try:
        with closing(sqlite3.connect(path)) as source, closing(sqlite3.connect(partial)) as target:
            source.backup(target)
        partial.replace(backup)
    finally:
        partial.unlink(missing_ok=True)
    return backup

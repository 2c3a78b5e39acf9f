"""Connections, set up for each engine."""

import sqlite3
from typing import Any

from sqlalchemy import Connection, Engine, QueuePool, create_engine, event

from .location import Location

BUSY_SECONDS = 5


def make_engine(
    location: Location, *, write: bool, durable: bool = True, archived: bool = False
) -> Engine:
    """``archived`` reads a SQLite file with no lock, log or index."""
    if location.path is None:
        return _postgresql(location, write)
    mode = "rwc" if write else "ro&immutable=1" if archived else "ro"
    return _sqlite(f"{location.path.resolve().as_uri()}?mode={mode}", durable)


def _sqlite(uri: str, durable: bool) -> Engine:
    def connect() -> sqlite3.Connection:
        connection = sqlite3.connect(
            uri, uri=True, timeout=BUSY_SECONDS, isolation_level=None, check_same_thread=False
        )
        connection.execute("PRAGMA foreign_keys = ON")
        # A commit must outlast a power cut: it may be the only record of a paid job.
        connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'OFF'}")
        connection.execute("PRAGMA cache_size = -32000")
        return connection

    engine = create_engine("sqlite://", creator=connect, poolclass=QueuePool, hide_parameters=True)

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        # A transaction that takes the write lock late fails at once instead of waiting for it.
        writes = connection.get_execution_options().get("writes")
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")

    return engine


def _postgresql(location: Location, write: bool) -> Engine:
    defaults = {
        "connect_timeout": 10,
        "keepalives_idle": 30,
        "keepalives_interval": 10,
        "keepalives_count": 3,
        "tcp_user_timeout": 60_000,
        "client_encoding": "utf8",
    }
    engine = create_engine(
        location.url,
        connect_args={k: v for k, v in defaults.items() if k not in location.url.query},
        hide_parameters=True,
        execution_options={} if write else {"postgresql_readonly": True},
    )

    # The writer only looks up keys. A plan made while a table was empty would scan it, and be
    # kept as the table grows.
    settings = ["jit = off", *(["enable_seqscan = off"] if write else [])]

    @event.listens_for(engine, "connect", insert=True)
    def configure(connection: Any, record: Any) -> None:
        # A pooler such as PgBouncer makes up the process number that it greets a client with.
        [serving] = connection.execute("SELECT pg_backend_pid()").fetchone()
        record.info["pooled"] = serving != connection.info.backend_pid
        if record.info["pooled"]:
            # Each transaction may get another session, so none may leave anything in one.
            connection.prepare_threshold = None
        else:
            connection.execute("; ".join(f"SET {setting}" for setting in settings))
        connection.commit()

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        if connection.info["pooled"]:
            local = "; ".join(f"SET LOCAL {setting}" for setting in settings)
            connection.exec_driver_sql(local, execution_options={"stream_results": False})

    return engine

"""Connections, set up for each engine."""

import os
import sqlite3
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Engine, QueuePool, create_engine, event

from .location import Location

BUSY_SECONDS = 5


def make_engine(location: Location, *, write: bool) -> Engine:
    path = location.path
    return _sqlite(path, write) if path else _postgresql(location, write)


def _sqlite(path: Path, write: bool) -> Engine:
    uri = f"{path.resolve().as_uri()}?mode={'rwc' if write else 'ro'}"
    if not write and not os.access(path.parent, os.W_OK) and not Path(f"{path}-wal").exists():
        # An archived file: SQLite could not make the index that it reads a WAL database with.
        uri += "&immutable=1"

    def connect() -> sqlite3.Connection:
        connection = sqlite3.connect(
            uri, uri=True, timeout=BUSY_SECONDS, isolation_level=None, check_same_thread=False
        )
        connection.execute("PRAGMA foreign_keys = ON")
        # A commit must outlast a power cut: it may be the only record of a paid job.
        connection.execute("PRAGMA synchronous = FULL")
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

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: object) -> None:
        # The writer only looks up keys. A plan made while a table was empty would scan it, and
        # be kept as the table grows.
        if write:
            connection.execute("SET enable_seqscan = off")
        connection.execute("SET jit = off")
        connection.commit()

    return engine

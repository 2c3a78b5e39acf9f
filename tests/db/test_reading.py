"""Reading databases that are old, read-only, linked, pooled or barely open to the reader."""

import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import tempfile
import uuid
from contextlib import closing
from pathlib import Path

import psutil
import psycopg
import pytest
from bigm.db import DatabaseError, read_sql, read_view, schema, summarise
from bigm.db.database import Database
from bigm.db.engines import make_engine
from bigm.db.location import Location
from campaigns import ANNEAL, campaign, count, finish, run, snapshot, wait_until
from commands import bigm, query, spawn
from postgresql import PASSWORD, pooled
from sqlalchemy import MetaData

RELEASED = Path(__file__).parent / "frozen/0002"


def execute(url, *statements):
    with psycopg.connect(url, autocommit=True) as connection:
        return [connection.execute(statement) for statement in statements][-1]


def role_for(db, *grants):
    role = f"reader_{uuid.uuid4().hex}"
    execute(
        db,
        f"CREATE ROLE {role} LOGIN PASSWORD '{PASSWORD}'",
        f"ALTER ROLE {role} SET default_transaction_read_only = on",
        *(f"GRANT SELECT ON {what} TO {role}" for what in grants),
    )
    return db.replace("//bigm:", f"//{role}:")


def released_on(url):
    """Fill a PostgreSQL database with the release's rows, at the release's format."""
    source = make_engine(Location.parse(RELEASED / "frozen.db"), write=False, archived=True)
    target, stored = make_engine(Location.parse(url), write=True), MetaData()
    with source.connect() as theirs, target.begin() as ours:
        schema.migrate(ours, "0002")
        stored.reflect(theirs)
        ours.exec_driver_sql("SET LOCAL session_replication_role = replica")
        for table in stored.sorted_tables:
            rows = theirs.execute(table.select()).mappings().all()
            if rows and table.name != schema.VERSION_TABLE:
                ours.execute(table.insert(), rows)
    source.dispose()
    target.dispose()


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_releases_database_is_read_with_no_step_and_no_change(db, tmp_path, monkeypatch):
    old, scratch = shutil.copytree(RELEASED, tmp_path / "old"), tmp_path / "scratch"
    scratch.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.chdir(tmp_path)
    if "://" in db:
        released_on(db)
        reader = role_for(db, "ALL TABLES IN SCHEMA public")
    else:
        reader = old / "frozen.db"
        reader.chmod(0o444)
    before = contents(old)
    for command in (
        "status",
        "failures",
        "stats",
        "ionq list",
        "plot --kind histogram",
        "export runs -o r.csv",
        "export qubo model.lp --recipe shaped -o q.json",
        "run old/frozen.toml --dry-run",
    ):
        finished = bigm(*command.split(), "--db", reader)
        assert finished.status == 0, (command, finished.err)
    assert bigm("db", "merge", reader, "--db", "merged.db").status == 0
    for view, rows in json.loads((RELEASED / "views.json").read_text()).items():
        for place in (reader, "merged.db"):
            found = query(place, f"SELECT {', '.join(rows[0])} FROM {view}")
            assert len(found) == len(rows) and all(row in found for row in rows)
    assert summarise(reader, "weight")["count"].sum() == len(read_view(reader)) == count(reader)
    assert read_sql(reader, "SELECT * FROM bigm_version").version_num[0] in ("0002", schema.HEAD)
    assert contents(old) == before and not list(scratch.iterdir())
    if "://" in db:
        assert execute(db, "SELECT * FROM bigm_version").fetchall() == [("0002",)]


def test_roles_keep_their_rights_across_an_upgrade(server):
    released_on(db := server.new_database())
    views, tables = role_for(db, "results, runs"), role_for(db, "ALL TABLES IN SCHEMA public")
    execute(db, "CREATE VIEW mine AS SELECT gap FROM results")
    rows = count(views)
    assert rows > 0 and bigm("db", "upgrade", "--db", db).status == 0
    assert count(views) == count(db, "mine") == len(read_sql(views, "TABLE results")) == rows
    assert bigm("stats", "--db", tables).status == 0
    refused = bigm("stats", "--db", views)
    assert (refused.status, "`bigm sql`" in refused.err) == (2, True)


def as_a_plain_user(*arguments):
    """Root ignores a file's mode until it gives that right up."""
    plain = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    command = [*plain, sys.executable, "-m", "bigm.cli", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True)


def rows_for_a_plain_user(db):
    finished = as_a_plain_user("sql", "SELECT n FROM results", "--db", db, "--format", "json")
    assert finished.returncode == 0, finished.stderr
    return len(json.loads(finished.stdout))


def test_read_only_files_folders_and_links(tmp_path):
    home, links = tmp_path / "home", tmp_path / "links"
    db, link = home / "x.db", links / "x.db"
    for folder in (home, links):
        folder.mkdir()
    link.symlink_to(db)
    run(campaign(tmp_path, count=1), db)
    for locked in (db, home):
        locked.chmod(0o555)
        assert rows_for_a_plain_user(link) == count(db) == 4
        assert list(home.iterdir()) == [db]
        locked.chmod(0o755)

    links.chmod(0o555)
    with closing(sqlite3.connect(db)) as user:
        # While this is open, commits stay in the log.
        user.execute("SELECT * FROM campaigns").fetchall()
        run(campaign(tmp_path, count=2), db)
        assert rows_for_a_plain_user(link) == 8
        for suffix in ("", "-wal"):
            shutil.copy(f"{db}{suffix}", copy := tmp_path / f"copy.db{suffix}")
            copy.chmod(0o444)
    assert rows_for_a_plain_user(tmp_path / "copy.db") == 8
    assert not (tmp_path / "copy.db-shm").exists()

    again = ["run", campaign(tmp_path, count=3), "--workers", 0, "--db", tmp_path / "copy.db"]
    assert "is read-only" in as_a_plain_user(*again).stderr
    (tmp_path / "copy.db").chmod(0o644)
    assert as_a_plain_user(*again).returncode == 0


def test_a_write_under_a_reader_without_a_lock_is_noticed(tmp_path):
    run(campaign(tmp_path, count=1), db := tmp_path / "x.db")
    db.chmod(0o444)
    with pytest.raises(DatabaseError, match="wrote to it meanwhile"), Database(db):
        db.chmod(0o644)
        run(campaign(tmp_path, count=2), db)


def test_ctrl_c_stops_an_endless_query(db, tmp_path):
    run(campaign(tmp_path, count=1), db)
    sql = "WITH RECURSIVE r(k) AS (SELECT 1 UNION ALL SELECT k FROM r) SELECT count(*) FROM r"
    process = spawn("sql", sql, "--db", db)
    fetching = "SELECT 1 FROM pg_stat_activity WHERE state = 'active' AND query LIKE 'FETCH%'"
    if "://" in db:
        wait_until(lambda: execute(db, fetching).fetchall(), process)
    else:
        reader = psutil.Process(process.pid)
        wait_until(lambda: any(file.path == db for file in reader.open_files()), process)
        opened = reader.cpu_times().user
        wait_until(lambda: reader.cpu_times().user > opened + 0.3, process)
    process.send_signal(signal.SIGINT)
    finish(process, 130, seconds=60)


def test_a_campaign_runs_through_a_pooler(server, tmp_path):
    db, path = server.new_database(), campaign(tmp_path, count=12, more=ANNEAL)
    with pooled(server, db) as through:
        run(path, through)
        assert "nothing left" in run(path, through).err
        for command in (["stats"], ["export", "-o", tmp_path / "r.csv"], ["status"]):
            assert bigm(*command, "--db", through).status == 0
        assert bigm("db", "copy", through, tmp_path / "copy.db").status == 0
        found = snapshot(through)
        assert query(through, "SELECT current_setting('enable_seqscan') AS s") == [{"s": "on"}]
    run(path, tmp_path / "calm.db")
    assert found == snapshot(tmp_path / "calm.db") == snapshot(tmp_path / "copy.db")

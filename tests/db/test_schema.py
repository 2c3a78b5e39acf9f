import json
import shutil
import sqlite3
from collections import namedtuple
from contextlib import closing
from pathlib import Path

import psutil
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from bigm.db import schema, tables
from bigm.db.database import Database
from bigm.db.views import VIEWS
from campaigns import campaign, count, run, snapshot
from commands import bigm, query
from postgresql import PASSWORD, free_port
from sqlalchemy import inspect, text

FROZEN = sorted((Path(__file__).parent / "frozen").glob("*/"))


def downgrade(db, revision):
    from alembic import command
    from alembic.config import Config

    def work(connection):
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(schema._MIGRATIONS))
        command.downgrade(config, revision)

    with Database(db, write=True) as database:
        database.write(work)


def test_the_migrated_schema_equals_the_models(db):
    with Database(db, write=True) as database, database.engine.connect() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": "bigm_version"})
        assert compare_metadata(context, tables.metadata) == []
        for name, view in VIEWS.items():
            assert [c["name"] for c in inspect(connection).get_columns(name)] == view.c.keys()


def test_an_old_database_is_backed_up_and_upgraded_whole(db, tmp_path):
    run(campaign(tmp_path), db)
    later = ("tolerance", "largest_coefficient", "proof")
    before = snapshot(db, *later)
    downgrade(db, "0001")
    assert count(db) == 16
    assert bigm("db", "upgrade", "--db", db).status == 0
    assert (snapshot(db, *later), count(db, "jobs")) == (before, 0)
    if "://" not in db:
        with closing(sqlite3.connect(f"{db}.0001.bak")) as backup:
            assert backup.execute("SELECT count(*) FROM results").fetchone() == (16,)


def test_every_migration_can_be_undone(db):
    downgrade(db, "base")
    assert "no campaign yet" in bigm("status", "--db", db).err


def test_a_newer_database_is_refused_untouched(db, tmp_path):
    path = campaign(tmp_path)
    run(path, db)
    with Database(db, write=True) as database:
        database.write(lambda c: c.execute(text("UPDATE bigm_version SET version_num = '9999'")))
    before = None if "://" in db else Path(db).read_bytes()
    for command in (["run", path], ["status"], ["db", "upgrade"]):
        finished = bigm(*command, "--db", db)
        assert (finished.status, "newer bigm" in finished.err) == (2, True)
    assert before is None or Path(db).read_bytes() == before


def test_the_present_format_is_frozen():
    assert schema.HEAD in [folder.name for folder in FROZEN]


@pytest.mark.parametrize("folder", FROZEN, ids=lambda folder: folder.name)
def test_a_database_of_every_release_opens_whole_and_resumes(folder, db, tmp_path):
    """Never make these files again. A new format adds a folder."""
    shutil.copytree(folder, tmp_path / "old")
    old, path = tmp_path / "old/frozen.db", tmp_path / "old/frozen.toml"
    assert bigm("db", "upgrade", "--db", old).status == 0
    assert bigm("db", "copy", old, db).status == 0
    for view, rows in json.loads((folder / "views.json").read_text()).items():
        found = query(db, f"SELECT {', '.join(rows[0])} FROM {view}")
        assert len(found) == len(rows) and all(row in found for row in rows)
    assert "nothing left" in run(path, db).err
    assert (
        bigm(
            "export",
            "qubo",
            "model.lp",
            "--recipe",
            "shaped",
            "--db",
            db,
            "-o",
            tmp_path / "q.json",
        ).status
        == 0
    )
    assert bigm("verify", tmp_path / "q.json").status == 0
    before = count(db)
    path.write_text(path.read_text().replace("count = 2", "count = 3"))
    run(path, db)
    assert count(db) > before


def test_a_password_never_shows(server, tmp_path):
    db = server.new_database()
    refused = db.replace(PASSWORD, f"{PASSWORD}-wrong")
    absent = db.replace(str(server.port), str(free_port()))
    said = [run(campaign(tmp_path), db).err, bigm("stats", "nothing", "--db", db).err]
    said += [
        bigm("status", "--db", url).err for url in (refused, absent, f"{db}?password={PASSWORD}x")
    ]
    assert all("postgresql://bigm" in each and PASSWORD not in each for each in said), said


@pytest.mark.parametrize("content", [b"not a database" * 99, None])
def test_another_programs_file_is_left_alone(tmp_path, content):
    file = tmp_path / "x.db"
    if content:
        file.write_bytes(content)
    else:
        with closing(sqlite3.connect(file)) as other:
            other.execute("CREATE TABLE theirs (a)")
    before = file.read_bytes()
    run(campaign(tmp_path), file, status=2)
    assert file.read_bytes() == before


def test_a_network_file_system_gets_a_warning(tmp_path, monkeypatch):
    mount = namedtuple("mount", "mountpoint fstype")
    assert "network" not in run(campaign(tmp_path), tmp_path / "x.db").err.replace(
        tmp_path.name, ""
    )
    mounts = [mount("/", "ext4"), mount(str(tmp_path), "nfs4"), mount(f"{tmp_path}/a", "ext4")]
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: mounts)
    assert "network file system (nfs4)" in run(campaign(tmp_path), tmp_path / "x.db").err


@pytest.mark.parametrize(
    "sql",
    [
        "DELETE FROM spectra",
        "DROP VIEW results",
        "SELECT 1; DELETE FROM spectra",
        "COMMIT; DELETE FROM spectra",
        "WITH gone AS (DELETE FROM spectra RETURNING 1) SELECT * FROM gone",
        "SELECT * INTO copied FROM spectra",
        "ATTACH '{}/other.db' AS other",
        "VACUUM INTO '{}/other.db'",
        "PRAGMA journal_mode = DELETE",
    ],
)
def test_sql_cannot_write(db, tmp_path, sql):
    run(campaign(tmp_path, count=1), db)
    assert bigm("sql", sql.format(tmp_path), "--db", db).status == 2
    assert count(db, "spectra") == 4 and not (tmp_path / "other.db").exists()

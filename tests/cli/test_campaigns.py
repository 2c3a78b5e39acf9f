"""show, delete, and the options of bigm itself."""

import io
import tomllib
from importlib.metadata import version

import pytest
from bigm.db import tables
from campaigns import ANNEAL, campaign, count, run, snapshot
from commands import bigm, query
from small_qubo import MODEL


def sizes(db):
    kept = [table.name for table in tables.metadata.sorted_tables]
    return {
        name: count(db, name) for name in kept if name not in ("methods", "campaigns", "sessions")
    }


def test_show_prints_the_file_as_it_was_written(db, tmp_path):
    path = campaign(tmp_path, count=1, more="# my note")
    run(path, db)
    assert bigm("show", "c", "--db", db).out == path.read_text()
    assert "it has: c" in bigm("show", "d", "--db", db).err


@pytest.mark.parametrize("options", [[], ["--stand-in"]])
def test_what_show_prints_runs_from_another_folder(tmp_path, options):
    db, elsewhere = tmp_path / "x.db", tmp_path / "elsewhere"
    elsewhere.mkdir()
    (tmp_path / "m.lp").write_text(MODEL)
    (tmp_path / "p.py").write_text(
        'from bigm.tasks.plugins import recipe\n@recipe("nine")\ndef nine(given):\n    return 9'
    )
    (tmp_path / "unnamed.toml").write_text('[[instances]]\nfiles = "*.lp"\nrecipes = ["nine"]')
    run(tmp_path / "unnamed.toml", db, "--plugin", tmp_path / "p.py", *options)
    for _ in range(2):
        shown = bigm("show", "unnamed", "--db", db).out
        (elsewhere / "other.toml").write_text(shown)
        said = run(elsewhere / "other.toml", db).err
        assert "unnamed had nothing left" in said and "The plan" not in said
        data = tomllib.loads(shown)
        assert (len(data["plugins"]), "ionq" in data) == (1, bool(options))


def test_delete_leaves_what_the_other_campaign_alone_would_have(db, tmp_path):
    kept = campaign(tmp_path, name="kept", count=2, recipes='["sdp"]', more=ANNEAL)
    run(campaign(tmp_path, name="gone", count=3, more=ANNEAL + "top = 2"), db)
    run(kept, db)
    run(kept, tmp_path / "alone.db")
    assert "Deleted gone and 2 of" in bigm("delete", "gone", "--db", db, "--yes").err
    assert sizes(db) == sizes(tmp_path / "alone.db")
    assert snapshot(db) == snapshot(tmp_path / "alone.db")
    assert "nothing left" in run(kept, db).err
    assert bigm("show", "gone", "--db", db).status == 2
    assert bigm("delete", "kept", "--db", db, "--yes").status == 0
    assert not any(sizes(db).values())


def test_a_deleted_campaign_comes_back_by_a_merge(tmp_path):
    db, path = tmp_path / "x.db", campaign(tmp_path, count=2)
    for each in (db, tmp_path / "copy.db"):
        run(path, each)
    run(campaign(tmp_path, name="other", count=1), db)
    bigm("delete", "c", "--db", db, "--yes")
    assert bigm("db", "merge", tmp_path / "copy.db", "--db", db).status == 0
    assert count(db, "results WHERE campaign = 'c' AND in_plan") == 8


def test_delete_keeps_every_job_and_its_qubo(tmp_path):
    db = tmp_path / "x.db"
    more = '[[solvers]]\nkind = "ionq"\ntime = 8\nfirst = 1\n[ionq]\nrequests_per_minute = 6000'
    path = campaign(tmp_path, n=5, count=2, recipes='["sdp"]', more=more)
    run(path, db, "--stand-in")
    jobs = query(db, "SELECT * FROM jobs")
    assert bigm("delete", "c", "--db", db, "--yes").status == 0
    assert (count(db), count(db, "formulations"), len(jobs)) == (0, 1, 1)
    run(path, db, "--stand-in")
    assert (query(db, "SELECT * FROM jobs"), count(db, "runs")) == (jobs, 1)


@pytest.mark.parametrize(("answer", "status"), [("", 2), ("n\n", 1), ("\n", 1), ("Y\n", 0)])
def test_delete_asks_first(tmp_path, monkeypatch, answer, status):
    db = tmp_path / "x.db"
    run(campaign(tmp_path, count=1), db)
    monkeypatch.setattr("sys.stdin", io.StringIO(answer))
    finished = bigm("delete", "c", "--db", db)
    assert (finished.status, count(db)) == (status, 4 if status else 0)
    assert "4 results" in finished.err


def test_version_and_short_help():
    assert bigm("--version").out == f"bigm {version('bigm')}\n"
    for command in ([], ["run"], ["db", "merge"]):
        assert "Usage" in bigm(*command, "-h").out

from bigm.db.database import Database
from campaigns import ANNEAL, campaign, count, run, snapshot
from commands import bigm, query
from small_qubo import MODEL, knapsack
from sqlalchemy import text


def merge(source, db):
    finished = bigm("db", "merge", source, "--db", db, "--format", "json")
    assert finished.status == 0, finished.err
    return finished


def test_a_copy_there_and_back_is_whole(db, tmp_path):
    path = campaign(tmp_path, recipes='["sdp", "shaped"]', more=ANNEAL + "top = 2")
    first, last = tmp_path / "first.db", tmp_path / "last.db"
    run(path, first)
    assert bigm("db", "copy", first, db).status == bigm("db", "copy", db, last).status == 0
    assert snapshot(first) == snapshot(db) == snapshot(last)
    for table in ("sessions", "proofs", "steps", "picks"):
        there, back = (
            query(each, f"SELECT * FROM {table} ORDER BY 1, 2, 3") for each in (first, last)
        )
        assert there == back
    assert "nothing left" in run(path, db).err
    assert "not empty" in bigm("db", "copy", first, db).err


def test_merging_two_sizes_of_one_campaign_equals_running_both(db, tmp_path):
    theirs, both = tmp_path / "theirs.db", tmp_path / "both.db"
    larger = {"n": "[7, 8]", "count": 6, "recipes": '["sdp", "l1"]', "more": ANNEAL + "first = 5"}
    for settings, own in ((larger, theirs), ({}, db)):
        for each in (own, both):
            run(campaign(tmp_path, **settings), each)
    merge(theirs, db)
    assert snapshot(db) == snapshot(both)
    assert merge(theirs, db).rows == []
    assert "nothing left" in run(campaign(tmp_path), db).err


def test_files_at_clashing_positions_are_all_kept(db, tmp_path):
    for side, target, files in (
        ("ours", db, {"b.lp": MODEL, "c.lp": MODEL.replace("3 x", "5 x")}),
        ("theirs", tmp_path / "theirs.db", {"a.lp": MODEL.replace("3 x", "9 x"), "b.lp": MODEL}),
    ):
        (tmp_path / side).mkdir()
        for name, content in (files | {f"{side}.lp": knapsack(3)}).items():
            (tmp_path / side / name).write_text(content)
        (tmp_path / side / "c.toml").write_text('[[instances]]\nfiles = "*.lp"')
        run(tmp_path / side / "c.toml", target)
    merge(tmp_path / "theirs.db", db)
    rows = query(db, "SELECT source, optimum FROM results WHERE recipe = 'sdp' ORDER BY source")
    assert [row["source"][:-3] for row in rows] == ["a", "b", "c", "ours", "theirs"]
    assert [row["optimum"] for row in rows[:3]] == [-17, -11, -13]
    assert "nothing left" in run(tmp_path / "ours/c.toml", db).err


def test_no_run_is_put_on_top_of_another_weight(db, tmp_path):
    run(campaign(tmp_path, more=ANNEAL), tmp_path / "theirs.db")
    run(campaign(tmp_path), db)
    with Database(db, write=True) as database:
        looser = "UPDATE formulations SET weight = weight + 1 WHERE instance_key LIKE '%0'"
        database.write(lambda connection: connection.execute(text(looser)))
    assert "4 results differ" in merge(tmp_path / "theirs.db", db).err
    assert (count(db, "runs"), count(db, "runs WHERE position = 0")) == (12, 0)

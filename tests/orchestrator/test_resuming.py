"""Resuming, extending and rerunning are one operation."""

import csv
import os
import subprocess
import sys
from dataclasses import replace

import pytest
from bigm.tasks.recipes.recipe import RECIPES
from campaigns import ANNEAL, campaign, count, finish, run, snapshot
from commands import bigm, query, spawn
from small_qubo import MODEL, knapsack

EVERYTHING = {"n": "[5, 7, 9]", "count": 6, "recipes": '["qiskit", "sdp", "shaped"]'}


def work_done(db):
    tables = ("instances", "incumbents", "bounds", "formulations", "spectra", "solver_runs")
    union = " UNION ALL ".join(f"SELECT session_key, seconds FROM {table}" for table in tables)
    return {tuple(row.values()) for row in query(db, union)}


def test_extending_runs_only_what_is_new_and_equals_one_run(db, tmp_path):
    run(campaign(tmp_path), db)
    before = work_done(db)
    larger = campaign(tmp_path, **EVERYTHING, more=ANNEAL)
    run(larger, db)
    assert before < work_done(db)
    assert count(db, "bounds") == count(db, "instances") == 18
    run(larger, tmp_path / "once.db")
    assert snapshot(db) == snapshot(tmp_path / "once.db")
    assert count(db) == count(db, "runs") == 54


def test_a_finished_campaign_returns_without_ray(tmp_path):
    path = campaign(tmp_path, more=ANNEAL)
    run(path, tmp_path / "x.db")
    command = [sys.executable, "-X", "importtime", "-m", "bigm.cli", "run", path]
    env = os.environ | {"BIGM_DB": str(tmp_path / "x.db")}
    finished = subprocess.run(command, capture_output=True, text=True, check=True, env=env)
    assert "nothing left to do" in finished.stderr
    assert "ray" not in {line.rpartition("|")[2].strip() for line in finished.stderr.splitlines()}


def test_a_removed_block_deletes_nothing(db, tmp_path):
    run(campaign(tmp_path, more=ANNEAL), db)
    before = snapshot(db, "in_plan")
    run(campaign(tmp_path, n=5, count=1, recipes='["sdp"]'), db)
    assert snapshot(db, "in_plan") == before
    assert bigm("status", "--db", db, "--format", "json").rows[0]["planned"] == 1


def test_campaigns_share_results(db, tmp_path):
    run(campaign(tmp_path, name="one"), db)
    before = work_done(db)
    run(campaign(tmp_path, name="two"), db)
    assert (work_done(db), count(db)) == (before, 32)


def test_a_changed_setting_replaces_rows_and_keeps_the_old_ones(db, tmp_path):
    run(campaign(tmp_path), db)
    run(campaign(tmp_path, more="delta = 2"), db)
    assert {r["delta"] for r in query(db, "SELECT delta FROM results WHERE recipe = 'sdp'")} == {2}
    assert (count(db), count(db, "all_results"), count(db, "bounds")) == (16, 24, 8)


def test_the_top_instances_follow_a_growing_campaign(db, tmp_path):
    more = f"{ANNEAL}top = 2\n{ANNEAL}first = 3"
    run(campaign(tmp_path, n=7, count=3, more=more), db)
    run(campaign(tmp_path, n=7, count=30, more=more), db)
    best = query(db, "SELECT position FROM results WHERE recipe = 'sdp' ORDER BY gap DESC LIMIT 2")
    runs = query(db, "SELECT position, selection FROM runs WHERE recipe = 'qiskit'")
    assert sorted((row["selection"], row["position"]) for row in runs) == sorted(
        [("first", k) for k in range(3)] + [("top by sdp", row["position"]) for row in best]
    )


def test_a_failure_is_recorded_and_the_rest_go_on(db, tmp_path, monkeypatch):
    def fussy(given):
        return sound.formulate(given) if given.problem.n == 5 else 1 / 0

    sound, path = RECIPES["sdp"], campaign(tmp_path)
    monkeypatch.setitem(RECIPES._entries, "sdp", replace(sound, choose=fussy))
    run(path, db, status=1)
    failures = bigm("failures", "--db", db, "--format", "json").rows
    assert (count(db), len(failures)) == (12, 4)
    assert "ZeroDivisionError" in failures[0]["traceback"] and failures[0]["host"]
    assert "in fussy" in bigm("failures", "--db", db).out

    monkeypatch.setitem(RECIPES._entries, "sdp", sound)
    run(path, db, status=1)
    run(path, db, "--retry-failed")
    assert (count(db), bigm("failures", "--db", db, "--format", "json").rows) == (16, [])


def test_files_are_stored_whole_and_followed_when_they_change(db, tmp_path):
    files = {"a.lp": MODEL, "b'; DROP TABLE cells.lp": knapsack(4), "bad.lp": "Maximze x"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    path = tmp_path / "c.toml"
    path.write_text(f'[[instances]]\nfiles = "*.lp"\nlabel = "mine"\n{ANNEAL}')
    run(path, db, status=1)
    assert "bad.lp, line 1" in bigm("failures", "--db", db).out
    optima = "SELECT DISTINCT source, optimum FROM results WHERE source = 'a.lp'"
    assert (count(db), count(db, "runs"), query(db, optima)[0]["optimum"]) == (4, 4, -11)

    (tmp_path / "bad.lp").write_text(knapsack(5))
    (tmp_path / "a.lp").write_text(MODEL.replace("+ 1\n", "+ 2\n"))
    run(path, db)
    assert (count(db), query(db, optima)) == (6, [{"source": "a.lp", "optimum": -12}])


def test_a_dry_run_counts_and_writes_nothing(tmp_path):
    db = tmp_path / "x.db"
    rows = run(campaign(tmp_path), db, "--dry-run", "--format", "json").rows
    assert sum(row["left"] for row in rows) == 16 and not db.exists()
    run(campaign(tmp_path), db)
    rows = run(campaign(tmp_path, count=5), db, "--dry-run", "--format", "json").rows
    assert sum(row["left"] for row in rows) == 4


def test_every_local_solver_lands_in_runs(db, tmp_path):
    kinds = ["anneal", "qaoa", "qibo", "sa"]
    more = "".join(f'[[solvers]]\nkind = "{kind}"\nshots = 20\n' for kind in kinds)
    run(campaign(tmp_path, n=4, count=1, recipes='["search", "shaped-dense"]', more=more), db)
    runs = query(db, "SELECT * FROM runs WHERE recipe = 'search' ORDER BY solver")
    assert [row["solver"] for row in runs] == kinds
    assert runs[0]["p_optimal"] == pytest.approx(runs[2]["p_optimal"])
    assert all(row["time_to_solution"] > 0 for row in runs)
    [search] = query(db, "SELECT * FROM results WHERE recipe = 'search'")
    assert search["solver_calls"] < search["solver_calls_from_l1"]


def test_work_that_fits_no_machine_or_no_time_fails_with_a_message(tmp_path):
    noisy = '[[solvers]]\nkind = "qibo"\nnoise = "aria-1"'
    run(campaign(tmp_path, n=22, count=1, more=noisy), tmp_path / "x.db", status=1)
    assert "GiB of memory" in bigm("failures", "--db", tmp_path / "x.db").out
    run(campaign(tmp_path, more=ANNEAL), tmp_path / "warm.db")  # Compiles the kernels.
    slow = '[[solvers]]\nkind = "anneal"\ntime = 4e6\n[limits]\ntask_seconds = 1'
    run(
        campaign(tmp_path, n=14, count=1, recipes='["l1"]', more=slow), tmp_path / "y.db", status=1
    )
    assert "task_seconds" in bigm("failures", "--db", tmp_path / "y.db").out


def test_the_published_weights_and_gaps(shared, tmp_path):
    reference = shared / "reference"
    blocks = "".join(
        f'[[instances]]\nfiles = "{reference}/{name}/**/*.lp"\nlabel = "{name}"\n'
        for name in ("lcbo-top", "spp-top", "portfolio")
    )
    (tmp_path / "c.toml").write_text(f"[penalty]\ndelta = 0.5\n{blocks}")

    finish(spawn("run", tmp_path / "c.toml", "--db", tmp_path / "x.db", "--workers", 2))
    found = {
        (r["source"], r["recipe"]): r for r in query(tmp_path / "x.db", "SELECT * FROM results")
    }
    with (reference / "published.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if int(row["n"]) <= 24]
    assert len(rows) > 200
    for row in rows:
        for recipe in ("sdp", "qiskit"):
            ours = found[f"{reference}/{row['file']}", recipe]
            assert ours["exact"]
            assert ours["weight"] == pytest.approx(float(row[f"m_{recipe}"]), rel=1e-3)
            assert ours["gap"] == pytest.approx(float(row[f"gap_{recipe}"]), rel=1e-3)

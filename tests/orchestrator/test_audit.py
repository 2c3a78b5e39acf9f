"""A database in format 0002, with a false proof, a false optimum, and paid runs."""

import shutil
from pathlib import Path

import pytest
from bigm.db.database import Database
from bigm.orchestrator import audit
from bigm.orchestrator.campaign.file import load_campaign
from bigm.orchestrator.planning.plan import Plan
from campaigns import count, run, snapshot
from commands import bigm, query
from ionq_campaigns import execute

PAID = (
    "SELECT family, job_id, weight, counts FROM runs JOIN histograms USING (instance_id, run_id)"
    " WHERE solver = 'ionq' ORDER BY family"
)


@pytest.fixture
def old(tmp_path):
    """Never make these files again."""
    folder = shutil.copytree(Path(__file__).parent / "unaudited", tmp_path / "old")
    assert bigm("db", "upgrade", "--db", folder / "old.db").status == 0
    return folder


def audit_only(path, db, stopped=lambda: False):
    said = []
    with Database(db, write=True) as database:
        audit.audit(database, Plan(load_campaign(str(path))), said.append, stopped)
    return said


def merge(source, db):
    assert bigm("db", "merge", source, "--db", db).status == 0


def assert_corrected(db, old):
    assert (query(db, PAID), count(db, "jobs")) == (query(old / "old.db", PAID), 3)
    [knapsack] = query(db, "SELECT * FROM runs WHERE solver = 'ionq' AND family = 'knapsack'")
    kept = f"SELECT guaranteed FROM formulations WHERE method_key = '{knapsack['formulation_id']}'"
    assert knapsack["kept_qubo"] and not query(db, kept)[0]["guaranteed"]
    assert not count(db, f"results WHERE formulation_id = '{knapsack['formulation_id']}'")
    # Half of the shots are a = c = 1. The others miss the optimum by a few millionths.
    assert count(db, "runs WHERE solver = 'ionq' AND family = 'wide' AND p_optimal = 0.5") == 1


def test_what_is_wrong_is_computed_again_and_nothing_is_bought(old, db, tmp_path):
    merge(old / "old.db", db)
    sound = (
        "SELECT p_optimal, weight, seconds FROM runs WHERE family = 'portfolio' ORDER BY solver"
    )
    assert run(old / "old.toml", db).err.count("earlier release's") == 1
    assert_corrected(db, old)
    assert query(db, sound) == query(old / "old.db", sound)
    assert (count(db, "results WHERE guaranteed AND qubo_bits > 0"), count(db, "runs")) == (3, 8)
    [anneal] = query(db, "SELECT * FROM runs WHERE family = 'wide' AND solver = 'anneal'")
    assert anneal["p_optimal"] < anneal["p_feasible"] / 2
    for model in ("six-digit-knapsack.lp", "wide-objective.lp"):
        assert bigm("export", "qubo", model, "--db", db, "-o", tmp_path / "q.json").status == 0
        assert bigm("verify", tmp_path / "q.json").status == 0

    before = snapshot(db)
    merge(old / "old.db", db)
    said = run(old / "old.toml", db).err
    assert "nothing left" in said and "earlier release's" not in said
    assert snapshot(db) == before


def test_a_merge_does_not_bring_back_what_is_yet_to_be_computed_again(old, db):
    merge(old / "old.db", db)
    audit_only(old / "old.toml", db)
    before = snapshot(db)
    assert count(db, "results WHERE family = 'knapsack'") == 0
    merge(old / "old.db", db)
    assert snapshot(db) == before
    assert_corrected(db, old)


def test_old_results_that_join_new_ones_are_audited(old, db):
    path = old / "weights.toml"
    path.write_text((old / "old.toml").read_text().partition("[[solvers]]")[0])
    run(path, db)
    merge(old / "old.db", db)
    run(old / "old.toml", db)
    assert_corrected(db, old)
    [anneal] = query(db, "SELECT * FROM runs WHERE family = 'wide' AND solver = 'anneal'")
    assert anneal["p_optimal"] < anneal["p_feasible"] / 2


def test_an_audit_that_is_stopped_goes_on_later(old, tmp_path):
    db, path, answers = tmp_path / "x.db", old / "old.toml", iter([False, True, True])
    merge(old / "old.db", db)
    audit_only(path, db, lambda: next(answers))
    assert 0 < count(db, "formulations WHERE qubo_bits IS NULL") < 3
    audit_only(path, db)
    assert_corrected(db, old)
    assert (count(db, "formulations WHERE qubo_bits IS NULL"), audit_only(path, db)) == (0, [])


def test_a_point_that_is_wrongly_marked_optimal_only_loses_the_mark(tmp_path, monkeypatch):
    db, path = tmp_path / "x.db", tmp_path / "c.toml"
    path.write_text(
        '[[instances]]\nfamily = "portfolio"\nn = 42\nbits = 3\ncount = 1\nprices = "synthetic"\n'
        '[penalty]\nrecipes = ["l1"]\nincumbent = "greedy"\n[[solvers]]\nkind = "sa"\nshots = 5'
    )
    run(path, db)
    before, shots = snapshot(db), query(db, "SELECT seconds FROM runs")
    monkeypatch.setattr(audit, "incumbent_stands", lambda problem, incumbent: False)
    execute(db, "UPDATE incumbents SET optimal = true")
    execute(db, "UPDATE solver_runs SET p_optimal = 0.2, time_to_solution = 9")
    execute(db, "UPDATE formulations SET qubo_bits = NULL")
    assert "no longer marked optimal" in run(path, db).err
    assert (snapshot(db), query(db, "SELECT seconds FROM runs")) == (before, shots)

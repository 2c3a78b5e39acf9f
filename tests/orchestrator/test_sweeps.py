"""Lists of settings, repeats, and dimod's samplers."""

import json
from collections import Counter

import pytest
from bigm.orchestrator.campaign.file import parse_campaign
from bigm.orchestrator.campaign.grids import grid
from bigm.orchestrator.planning.plan import Plan
from bigm.tasks.options import Options
from bigm.tasks.recipes.recipe import RECIPES
from campaigns import campaign, count, run, text_of
from commands import query


def settings(db, view, column, *keys):
    rows = [json.loads(row[column]) for row in query(db, f"SELECT {column} FROM {view}")]
    return Counter(tuple(row.get(key) for key in keys) for row in rows)


def test_a_list_sweeps_any_setting_of_a_recipe(tmp_path):
    db = tmp_path / "x.db"
    more = "delta = [0.5, 1, 1.0]\nweight = [1, 4]\nsdp = { delta = 3 }"
    run(campaign(tmp_path, n=5, count=1, recipes='["qiskit", "sdp", "fixed"]', more=more), db)
    rows = query(db, "SELECT recipe, delta, weight FROM results ORDER BY 1, 2, 3")
    assert [tuple(row.values()) for row in rows[:4]] == [
        ("fixed", delta, weight) for delta in (0.5, 1) for weight in (1, 4)
    ]
    assert [(row["recipe"], row["delta"]) for row in rows[4:]] == [("qiskit", 1), ("sdp", 3)]
    assert count(db, "incumbents") == 1


def test_lists_and_sizes_combine_and_filters_stay_filters(tmp_path):
    db = tmp_path / "x.db"
    more = (
        '[[solvers]]\nkind = "anneal"\ntime = { 5 = [8, 16], 7 = 24 }\nshots = [10, 20]\n'
        'sizes = [5, 7]\nrecipes = ["sdp"]'
    )
    run(campaign(tmp_path, count=1, more=more), db)
    expected = {(time, shots): 1 for time in (8, 16, 24) for shots in (10, 20)}
    assert settings(db, "runs", "solver_parameters", "time", "shots") == expected


def test_repeats_are_independent_and_the_first_is_the_plain_run(db, tmp_path):
    more = '[[solvers]]\nkind = "sa"\nsweeps = 1\nshots = 30\n'
    arguments = {"n": 12, "count": 1, "recipes": '["l1"]'}
    run(campaign(tmp_path, **arguments, more=more), db)
    run(campaign(tmp_path, **arguments, more=more + "repeats = 3"), db)
    rows = query(db, "SELECT repeat, counts FROM runs JOIN histograms USING (instance_id, run_id)")
    assert sorted(row["repeat"] for row in rows) == [0, 1, 2]
    assert len({row["counts"] for row in rows}) == count(db, "solver_runs") == 3


DIMOD = '[[solvers]]\nkind = "dimod"\nsampler = "{}"\n{}\n'


def test_dimod_samplers(tmp_path):
    db = tmp_path / "x.db"
    annealer = "parameters = { num_reads = [3, 5], num_sweeps = 2, beta_range = [0.1, 4] }"
    more = DIMOD.format("dwave.samplers:SimulatedAnnealingSampler", annealer)
    more += DIMOD.format("dimod:ExactSolver", 'composites = ["dimod:TrackingComposite"]')
    path = campaign(tmp_path, n=7, count=2, recipes='["sdp"]', more=more)
    run(path, db)
    rows = query(db, "SELECT * FROM runs ORDER BY shots")
    assert [row["shots"] for row in rows] == [3, 3, 5, 5, 128, 128]
    assert all((row["excess"], row["backend"]) == (0, "dimod:ExactSolver") for row in rows[4:])
    run(path, tmp_path / "again.db")
    sql = "SELECT * FROM histograms ORDER BY 1, 2"
    assert query(db, sql) == query(tmp_path / "again.db", sql)


@pytest.mark.parametrize(
    ("sampler", "more", "status", "said"),
    [
        ("dwave.samplers:TabooSampler", "", 2, "did you mean 'TabuSampler'"),
        ("not_installed:Sampler", "", 2, "install it"),
        ("TabuSampler", "", 2, "module:Class"),
        ("os:system", "", 2, "has no sampler"),
        ("dimod:RandomSampler", 'arguments = { token = "DEV-123" }', 2, "would be stored"),
        ("dimod:RandomSampler", "parameters = { num_reads = [] }", 2, "nothing to run"),
        ("dimod:RandomSampler", "parameters = { reads = 2 }", 1, "failed"),
    ],
)
def test_a_bad_sampler(tmp_path, sampler, more, status, said):
    path = campaign(tmp_path, n=5, count=1, more=DIMOD.format(sampler, more))
    err = run(path, tmp_path / "x.db", status=status).err
    assert said in err and "DEV-123" not in err


def test_a_setting_that_is_a_list_sweeps_by_a_list_of_lists():
    class Layers(Options):
        widths: list[int] | None = None
        pairs: list[tuple[int, int]] | None = None

    assert grid(Layers, {"widths": [1, 2]}) == [{"widths": [1, 2]}]
    assert grid(Layers, {"widths": [[1, 2], [3]]}) == [{"widths": [1, 2]}, {"widths": [3]}]
    assert grid(Layers, {"pairs": [[1, 2], [3, 4]]}) == [{"pairs": [[1, 2], [3, 4]]}]


def test_all_is_every_recipe_that_can_run(tmp_path):
    text = text_of(n="[5, 40]", recipes='"all"')
    small, large = Plan(parse_campaign(text, "c", tmp_path)).cells
    assert {step.recipe for step in small.steps} == set(RECIPES) - {"fixed"}
    assert {step.recipe for step in large.steps} == set(RECIPES) - {"fixed", "optimal"}


def test_a_sweep_longer_than_one_query(tmp_path, monkeypatch):
    monkeypatch.setattr("bigm.db.progress._GOALS_PER_QUERY", 2)
    db = tmp_path / "x.db"
    for instances, weights in ((3, [1, 2, 3]), (4, [1, 2, 3, 4, 5])):
        more = f"weight = {weights}"
        run(campaign(tmp_path, n=5, count=instances, recipes='["fixed"]', more=more), db)
    assert count(db) == count(db, "spectra") == 20

"""Models at the edge of double precision, and of a solver's tolerances."""

import gzip
import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from bigm.tasks import convert, decode, load_qubo, read_model, text, verify
from bigm.tasks.model.encode import encode
from bigm.tasks.points.incumbent import find_incumbent
from bigm.tasks.qubo.document import checksum
from bigm.tasks.solvers.scoring import score, score_state
from campaigns import run
from commands import bigm, query
from exact_energies import least_energies
from penalised import target_of
from small_qubo import OPTIMUM, knapsack, model_file

FOLDER = Path(__file__).parents[1] / "precision"
KNAPSACK, RELEASED = FOLDER / "six-digit-knapsack.lp", FOLDER / "released-wrong.json"


def worth_of_minimisers(path):
    """Among the best 40 of the knapsack's feasible points, in exact arithmetic on the terms."""
    data, model = json.loads(path.read_text()), read_model(KNAPSACK)
    points = np.arange(2**12)[:, None] >> np.arange(12) & 1
    worth, load = (points @ list(each.values()) for each in (model.objective, model.rows[0].terms))
    best = np.argsort(-worth * (load <= model.rows[0].upper))[:40]
    energies = {}
    for k in best:
        on = [*points[k], *[None] * len(data["bits"])]
        kept = [(i, j, w) for i, j, w in data["terms"] if on[i] != 0 and on[j] != 0]
        rest = [(j - 12 if i < 12 else i - 12, j - 12, w) for i, j, w in kept if j >= 12]
        least = least_energies(rest, len(data["bits"]) - 12, 0)[()]
        energies[k] = least + sum(Fraction(w) for _, j, w in kept if j < 12)
    return {int(worth[k]) for k in best if energies[k] == min(energies.values())}


@pytest.mark.parametrize("recipe", ["sdp", "qiskit", "shaped", "repair", "dual"])
def test_the_six_digit_knapsack_is_proven_and_right(tmp_path, recipe):
    convert(KNAPSACK, recipe=recipe).save(tmp_path / "q.json")
    penalty = load_qubo(tmp_path / "q.json").penalty
    assert (penalty.guaranteed, penalty.tolerance) == (True, 0)
    assert verify(tmp_path / "q.json")
    assert worth_of_minimisers(tmp_path / "q.json") == {800221}


def test_the_releases_file_for_it_is_rejected_and_still_decodes():
    assert worth_of_minimisers(RELEASED) == {800214}
    finished = bigm("verify", RELEASED)
    assert (finished.status, "tolerance" in finished.out) == (1, True)
    qubo = load_qubo(RELEASED)
    assert decode(qubo, qubo.proof.point)[0].objective == 800221
    with pytest.warns(UserWarning, match="convert the model again"):
        qubo.to_ising()


def test_a_tolerance_that_is_too_small_is_a_false_claim(tmp_path):
    model = model_file(tmp_path, knapsack(40).replace("1 x0", "1.2345678912345678 x0", 1))
    convert(model, recipe="sdp").save(tmp_path / "q.json")
    data = json.loads((tmp_path / "q.json").read_text())
    assert 0 < data["penalty"]["tolerance"] < 1e-6 and verify(tmp_path / "q.json")
    data["penalty"]["tolerance"] = 0.0
    (tmp_path / "q.json").write_text(json.dumps(data | {"checksum": checksum(data)}))
    assert verify(tmp_path / "q.json").checks[-1].name == "rounding"


@pytest.mark.parametrize("incumbent", ["auto", "solver"])
def test_a_model_that_scip_calls_infeasible_is_not_refused(incumbent):
    qubo = convert(FOLDER / "feasible-quadratic-row.lp", settings={"incumbent": incumbent})
    assert qubo.penalty.lower_bound <= 6392 <= qubo.penalty.upper_bound
    assert verify(qubo)


def test_a_solvers_belief_alone_gives_a_note(monkeypatch):
    from bigm.tasks.points import exact_search

    monkeypatch.setattr(exact_search, "settle_feasibility", lambda _: exact_search.Finding())
    qubo = convert(FOLDER / "feasible-quadratic-row.lp", settings={"incumbent": "solver"})
    assert any("believes that there is none" in note for note in qubo.notes)


@pytest.mark.parametrize("method", ["exact", "solver"])
def test_tiny_costs_beside_a_huge_one_are_told_apart(method):
    problem = encode(read_model(FOLDER / "wide-objective.lp"))
    found = find_incumbent(problem, method, 10)
    assert found.optimal == (found.point == "1010")
    target = target_of(problem, 2e9, found)
    assert score(target, {"1010": 1, "1100": 2, "1001": 1}, "").p_optimal == 0.25
    assert score_state(target, np.full(16, 1 / 16), 10, 0, "").p_optimal == 1 / 16


def test_a_campaign_stores_the_same(tmp_path):
    more = '[penalty]\nrecipes = ["sdp"]\n[[solvers]]\nkind = "sa"\nshots = 5\n'
    (tmp_path / "c.toml").write_text(f'{more}[[instances]]\nfiles = "{FOLDER}/[sw]*.lp"\n')
    run(tmp_path / "c.toml", tmp_path / "c.db")
    rows = query(tmp_path / "c.db", "SELECT * FROM results ORDER BY n")
    assert [(bool(row["guaranteed"]), row["tolerance"]) for row in rows] == [(True, 0)] * 2
    assert rows[0]["gap_constrained"] == pytest.approx(1e-15, rel=1e-6)
    assert rows[1]["upper_bound"] == -800221 and rows[1]["qubo_bits"] > rows[1]["n"]


def by_gurobi(path):
    gurobipy = pytest.importorskip("gurobipy")
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.read(path, env) as model:
        model.optimize()
        return model.ObjVal


def by_cplex(path):
    model = pytest.importorskip("cplex").Cplex()
    model.set_results_stream(None)
    model.read(path)
    model.solve()
    return model.solution.get_objective_value()


def by_scip(path):
    model = pytest.importorskip("pyscipopt").Model()
    model.hideOutput()
    model.readProblem(path)
    model.optimize()
    return model.getObjVal()


@pytest.mark.parametrize("solved", [by_gurobi, by_cplex, by_scip])
def test_the_lp_file_solves_to_the_optimum(tmp_path, solved):
    convert(model_file(tmp_path), recipe="sdp").save(tmp_path / "q.lp")
    assert solved(str(tmp_path / "q.lp")) == pytest.approx(-OPTIMUM)


def test_highs_solves_one_without_couplers(tmp_path):
    highs = pytest.importorskip("highspy").Highs()
    model = model_file(tmp_path, "Minimize\n 3 x - 2 y + 9\nSubject To\nBinary\n x y\nEnd")
    convert(model).save(tmp_path / "q.lp")
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "q.lp"))
    highs.run()
    assert highs.getObjectiveValue() == 7


@pytest.mark.parametrize("name", ["q.json", "q.JSON.gz"])
def test_what_is_written_reads_back_past_the_limit_on_models(tmp_path, monkeypatch, name):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 5000)
    model, path = model_file(tmp_path, knapsack(60)), tmp_path / name
    assert bigm("convert", model, "--recipe", "sdp", "-o", path).status == 0
    content = gzip.decompress(path.read_bytes()) if name.endswith("gz") else path.read_bytes()
    assert len(content) > 5000 and bigm("verify", path).status == 0
    assert decode(path, json.loads(content)["proof"]["point"])[0].feasible

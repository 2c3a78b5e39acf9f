import json
import os
import subprocess

import dimod
import numpy as np
import pytest
from bigm.tasks import load_qubo
from commands import bigm, spawn
from small_qubo import MODEL, OPTIMUM, energies, knapsack, minimisers, model_file


@pytest.fixture
def model(tmp_path):
    return model_file(tmp_path)


def convert(model, *options):
    output = model.with_suffix(".json")
    finished = bigm("convert", model, "-o", output, "--format", "json", *options)
    assert finished.status == 0, finished.err
    return finished.rows[0], json.loads(output.read_text())


def test_the_file_alone_gives_the_optimum(model):
    _, data = convert(model)
    assert (data["format"], data["sense"]) == ("bigm.qubo/1", "max")
    assert energies(data).min() == pytest.approx(-OPTIMUM)
    (best,) = minimisers(data)
    values = {
        name: variable["offset"] + sum(w * int(best[bit]) for bit, w in variable["bits"])
        for name, variable in data["variables"].items()
    }
    assert values == {"x": 1, "y": 1, "z": 1}


def test_the_summary_describes_the_file(model):
    summary, data = convert(model, "--recipe", "sdp", "--delta", "0.25")
    assert summary["bits"] == len(data["bits"])
    assert summary["bits"] == sum(summary[f"{k}_bits"] for k in ("variable", "slack", "product"))
    assert summary["couplers"] == sum(i != j for i, j, _ in data["terms"])
    assert summary["upper_bound"] == -OPTIMUM
    assert summary["weight"] == data["penalty"]["weight"]
    assert summary["weight"] == pytest.approx(-OPTIMUM - summary["lower_bound"] + 0.25)
    usual, _ = convert(model, "--recipe", "qiskit")
    assert summary["qiskit_weight"] == usual["weight"] > summary["weight"]
    levels = np.unique(energies(data).round(9))
    assert summary["gap"] == pytest.approx((levels[1] - levels[0]) / (levels[-1] - levels[0]))


def test_the_table_is_for_people_and_notes_stay_off_standard_output(model):
    finished = bigm("convert", model)
    assert "weight M" in finished.out
    assert "qiskit recipe" in finished.out
    assert "nothing was written" in finished.err
    assert len(bigm("convert", model, "--format", "csv").out.splitlines()) == 2


def test_the_default_recipe_is_auto_unless_a_weight_is_given(model):
    assert convert(model)[1]["penalty"]["recipe"] == "auto"
    assert convert(model, "--weight", 9)[1]["penalty"]["recipe"] == "fixed"


@pytest.mark.parametrize("recipe", ["sdp", "shaped"])
@pytest.mark.parametrize("factor", [1e6, 1e-6])
def test_the_objectives_scale_leaves_the_gap_alone(model, recipe, factor):
    gap = convert(model, "--recipe", recipe)[0]["gap"]
    a, b, c, d, e = (factor * k for k in (3, 2, 4, 2, 1))
    lines = MODEL.splitlines()
    lines[1] = f" obj: {a} x + {b} y + {c} z + [ {d} x * y ] / 2 + {e}"
    model.write_text("\n".join(lines))
    assert convert(model, "--recipe", recipe)[0]["gap"] == pytest.approx(gap, rel=1e-2)


def test_every_kind_of_output_holds_the_same_energy(model, tmp_path):
    names = [tmp_path / f"q.{suffix}" for suffix in ("JSON", "lp", "ising.json", "bqm")]
    assert bigm("convert", model, *(f"-o{name}" for name in names)).status == 0
    data = json.loads(names[0].read_text())
    points = (np.arange(2 ** len(data["bits"]))[:, None] >> np.arange(len(data["bits"]))) & 1
    expected = energies(data)

    from_lp = dimod.lp.load(str(names[1])).objective
    with_one = np.column_stack([points, np.ones(len(points))]), [*data["bits"], "Constant"]
    assert from_lp.energies(with_one) == pytest.approx(expected)
    ising, spins = json.loads(names[2].read_text()), 2 * points - 1
    couplings = sum(w * spins[:, i] * spins[:, j] for i, j, w in ising["J"])
    assert ising["offset"] + spins @ ising["h"] + couplings == pytest.approx(expected)
    bqm = dimod.BinaryQuadraticModel.from_file(names[3].read_bytes())
    assert bqm.energies((points, data["bits"])) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text",
    [
        '{"x": 1, "y": 2}',
        '[{"objective": 10, "values": {"x": 1, "y": 2, "z": 0}}]',
        "# Objective value = 10\nx 1\ny 1.9999999999\nz -0\n",
        "solution status: feasible\nobjective value: 10\nx   1 \t(obj:3)\ny   2 \t(obj:2)\n",
        "\ufeffname;value\r\nx;1\r\ny;2\r\n;\r\n",
        "x = 1\ny = 2\n",
    ],
)
def test_a_given_point_sets_the_upper_bound(model, tmp_path, text):
    (tmp_path / "point").write_text(text, encoding="utf-8")
    summary, _ = convert(model, "--point", tmp_path / "point", "--recipe", "sdp")
    assert (summary["upper_bound"], summary["upper_bound_source"]) == (-10, "user")
    assert bigm("verify", model.with_suffix(".json")).status == 0


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("z 1", "breaks c2"),
        ("x 1\ny 7", "bounds of y"),
        ("x 0.5", "not an integer"),
        ("x nan", "not an integer"),
        ("xx 1", "did you mean 'x'"),
        ("x 1\nx 0", "line 2"),
        ("x", "line 1"),
        ("[1, 1, 1]", "by name"),
        ("", "no values"),
    ],
)
def test_a_bad_point_is_refused(model, tmp_path, text, said):
    (tmp_path / "start.sol").write_text(text)
    finished = bigm("convert", model, "--point", tmp_path / "start.sol")
    assert finished.status == 2
    assert "start.sol" in finished.err
    assert said in finished.err


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--recipe", "spd"], "did you mean 'sdp'"),
        (["--recipe", "fixed"], "needs a weight"),
        (["--recipe", "sdp", "--weight", "3"], "its own weight"),
        (["--weight", "-1"], "positive"),
        (["--weight", "inf"], "positive"),
        (["--delta", "0"], "positive"),
        (["--delta", "much"], "'much'"),
        (["--time-limit", "nan"], "time limit"),
        (["-o", "q.txt"], ".json"),
        (["-o", "nowhere/q.json"], "no folder"),
        (["-o", "model.lp"], "overwrite"),
    ],
)
def test_bad_options_write_nothing(model, tmp_path, monkeypatch, options, said):
    monkeypatch.chdir(tmp_path)
    finished = bigm("convert", model, "-o", "first.json", *options)
    assert (finished.status, finished.out) == (2, "")
    assert said in finished.err
    assert list(tmp_path.iterdir()) == [model]
    assert model.read_text() == MODEL


def test_the_optimal_recipe_refuses_what_it_cannot_enumerate(tmp_path):
    finished = bigm("convert", model_file(tmp_path, knapsack(40)), "--recipe", "optimal")
    assert finished.status == 2
    assert "at most 32 bits" in finished.err


def test_running_out_of_time_costs_only_tightness(tmp_path):
    summary, _ = convert(model_file(tmp_path, knapsack(60)), "--time-limit", 1e-6)
    assert summary["guaranteed"]
    assert "time limit" in " ".join(load_qubo(tmp_path / "model.json").notes)
    assert bigm("verify", tmp_path / "model.json").status == 0


def test_a_model_that_doubles_cannot_hold_is_not_called_exact(model):
    model.write_text(MODEL.replace("3 x +", "3e18 x +"))
    finished = bigm("convert", model, "--recipe", "sdp", "--format", "json")
    assert not finished.rows[0]["guaranteed"]
    assert "double precision" in finished.err


def test_a_failed_write_keeps_the_old_file(model, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    output = tmp_path / "q.json"
    output.write_text("old")
    monkeypatch.setattr("os.fsync", full)
    finished = bigm("convert", model, "-o", output, "--recipe", "l1")
    assert finished.status == 2
    assert "No space left" in finished.err
    assert output.read_text() == "old"
    assert sorted(tmp_path.iterdir()) == [model, output]


def test_a_guessed_encoding_gets_a_note_and_any_terminal_shows_the_names(tmp_path):
    model, qubo, env = (
        tmp_path / "m.lp",
        tmp_path / "q.json",
        os.environ | {"PYTHONIOENCODING": "ascii"},
    )
    model.write_bytes(MODEL.replace(" y", " é").encode("latin-1"))
    assert (
        "read as Latin-1" in spawn("convert", model, "--recipe", "l1", "-o", qubo).communicate()[1]
    )
    point = json.loads(qubo.read_text())["proof"]["point"]
    out, _ = spawn("decode", qubo, "-", stdin=subprocess.PIPE, env=env).communicate(point)
    assert "\\xe9" in out

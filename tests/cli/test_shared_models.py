"""Every file under ../shared/models gives the result that is stated for it."""

import csv
import json
import re

import pytest
from commands import bigm
from small_qubo import minimisers

ENUMERABLE = 20
# Public files that take more than a moment.
SLOW = ("enigma", "gt2", "p0201", "network05", "portfolio", "ms_03", "stein27", "MANN", "FullIns")
SLOW += ("flugpl",)


def run(model, folder, limit=5):
    return bigm("convert", model, "-o", folder / "q.json", "--time-limit", limit)


def assert_refused(model, folder, pattern):
    finished = run(model, folder, limit=60)
    assert finished.status == 2, model.name
    assert re.search(pattern, finished.err), finished.err
    assert not (folder / "q.json").exists()


def assert_right(model, folder, optimum, limit=5):
    finished, qubo = run(model, folder, limit), folder / "q.json"
    assert finished.status == 0, (model.name, finished.err)
    assert bigm("verify", qubo).status == 0, model.name
    data = json.loads(qubo.read_text())
    assert data["penalty"]["guaranteed"], model.name

    enumerable = len(data["bits"]) <= ENUMERABLE
    samples = minimisers(data) if enumerable else [data["proof"]["point"]]
    (folder / "samples.json").write_text(json.dumps(samples))
    rows = bigm("decode", qubo, folder / "samples.json", "--format", "json").rows
    sign = -1 if data["sense"] == "max" else 1
    rounding = 1e-3 if enumerable else data["penalty"]["delta"] / 2
    assert len(rows) == len(samples)
    for row in rows:
        assert row["feasible"], model.name
        assert row["energy"] == pytest.approx(sign * row["objective"], abs=rounding)
        if enumerable:
            assert row["objective"] == pytest.approx(optimum), model.name
    assert data["penalty"]["lower_bound"] <= sign * optimum <= data["penalty"]["upper_bound"]
    qubo.unlink()


def test_reported(shared, tmp_path):
    folder = shared / "models/reported"
    expected = json.loads((folder / "expected.json").read_text())
    assert set(expected) == {path.stem for path in folder.glob("*.lp")}
    for name, case in expected.items():
        if case["status"] == "infeasible":
            assert_refused(folder / f"{name}.lp", tmp_path, "infeasible")
        else:
            assert_right(folder / f"{name}.lp", tmp_path, case["objective"])


def test_spellings(shared, tmp_path):
    models = sorted((shared / "models/spellings").iterdir())
    assert models
    for model in models:
        nonstandard = model.stem in ("bare-product", "lhs-const", "range-row", "rhs-var")
        if nonstandard and bigm("convert", model, "--recipe", "l1").status:
            assert_refused(model, tmp_path, r"line \d")
        else:
            assert_right(model, tmp_path, -1 if model.stem == "tiny-coefficient" else 11)


def test_malformed(shared, tmp_path):
    models = sorted((shared / "models/malformed").iterdir())
    assert models
    for model in models:
        cause = {"empty": "is empty", "no-end": "End"}.get(model.stem, r"line \d")
        assert_refused(model, tmp_path, cause)


@pytest.mark.parametrize("slow", [False, pytest.param(True, marks=pytest.mark.long)])
def test_public(shared, tmp_path, slow):
    folder = shared / "models/public"
    cases = list(csv.DictReader((folder / "index.csv").read_text().splitlines()))
    assert len(cases) == len(list(folder.iterdir())) - 1
    for case in cases:
        model = folder / case["file"]
        if any(part in model.name for part in SLOW) != slow:
            continue
        # The continuous variables of flugpl are proven to lie on a grid.
        if "REFUSE" in case["kind"] and model.name != "flugpl.mps":
            assert_refused(model, tmp_path, r"(continuous|bound).*'\w+'|'\w+'.*bound")
        elif "INFEASIBLE" in case["kind"]:
            assert_refused(model, tmp_path, "infeasible")
        else:
            assert_right(model, tmp_path, float(case["optimum"]), 30 if slow else 5)

"""Files as real tools write them. `real_files/expected.json` holds the right answers."""

import json
from pathlib import Path

import pytest
from bigm.tasks import InputError
from bigm.tasks.instances.prices import load_prices
from commands import bigm
from small_qubo import minimisers

FOLDER = Path(__file__).with_name("real_files")
EXPECTED = json.loads((FOLDER / "expected.json").read_text())


def converted(model, folder, *options):
    finished = bigm("convert", model, "--recipe", "l1", "-o", folder / "q.json", *options)
    assert finished.status == 0, finished.err
    return json.loads((folder / "q.json").read_text())


@pytest.mark.parametrize("name", EXPECTED["models"])
def test_models(name, tmp_path):
    data = converted(FOLDER / "models" / name, tmp_path)
    assert data["penalty"]["guaranteed"]
    assert bigm("verify", tmp_path / "q.json").status == 0
    (tmp_path / "best.json").write_text(json.dumps(minimisers(data)))
    rows = bigm("decode", tmp_path / "q.json", tmp_path / "best.json", "--format", "json").rows
    optimum = EXPECTED["models"][name]["optimum"]
    for row in rows:
        assert (row["feasible"], row["objective"]) == (True, optimum)
        assert row["energy"] == pytest.approx(-optimum if data["sense"] == "max" else optimum)
        for variable, entry in data["variables"].items():
            on = sum(weight for bit, weight in entry["bits"] if row["bits"][bit] == "1")
            assert entry["offset"] + on == pytest.approx(row["values"][variable])


@pytest.mark.parametrize("name", EXPECTED["samples"])
def test_samples(name, tmp_path):
    case, folder = EXPECTED["samples"][name], FOLDER / "samples"
    converted(folder / case["model"], tmp_path)
    options = [*case.get("flags", ()), "--format", "json"]
    finished = bigm("decode", tmp_path / "q.json", folder / name, *options)
    assert (finished.status, finished.err) == (0, "")
    found = {" ".join(k for k, on in r["values"].items() if on): r["count"] for r in finished.rows}
    assert found == case.get("counts", case.get("shares"))


@pytest.mark.parametrize("name", EXPECTED["points"])
def test_points(name, tmp_path):
    case, folder = EXPECTED["points"][name], FOLDER / "points"
    data = converted(folder / case["model"], tmp_path, "--point", folder / name)
    assert abs(data["penalty"]["upper_bound"]) == case["objective"]


@pytest.mark.parametrize("name", EXPECTED["prices"])
def test_prices(name):
    folder, clean = FOLDER / "prices", EXPECTED["prices"][name]["equals"]
    if clean == "refuse":
        with pytest.raises(InputError, match=r"line \d+: .*(one asset|another price)"):
            load_prices(name, folder)
        return
    found, expected = (sorted(load_prices(n, folder).table.T.tolist()) for n in (name, clean))
    assert found == expected

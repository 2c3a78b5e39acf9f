"""run_campaign, from a script and from a notebook."""

import subprocess
import sys

import numpy as np
import pytest
from bigm.orchestrator import run_campaign
from bigm.tasks import InputError, from_arrays
from bigm.tasks.plugins import recipe
from campaigns import campaign, count, run, snapshot
from commands import bigm, query
from targets import choose_model


def test_a_dict_is_the_same_campaign_as_its_file(tmp_path, capsys):
    anneal = '[[solvers]]\nkind = "anneal"\ntime = { 5 = 8, 7 = [8, 12] }'
    from_file = run_campaign(campaign(tmp_path, more=anneal), tmp_path / "a.db", workers=0)
    assert "c: 0/40 results" in capsys.readouterr().err
    given = {
        "name": "c",
        "seed": np.int64(3),
        "penalty": {"recipes": ("qiskit", "sdp"), "delta": 0.5, "weight": None},
        "instances": [{"family": "lcbo", "n": range(5, 8, 2), "count": 4}],
        "solvers": [{"kind": "anneal", "time": {5: 8, 7: np.array([8, 12])}}],
    }
    summary = run_campaign(given, db=tmp_path / "b.db", workers=0, progress=False)
    assert (summary, summary.finished, summary.done) == (from_file, True, 40)
    assert capsys.readouterr() == ("", "")
    assert snapshot(tmp_path / "a.db") == snapshot(tmp_path / "b.db")


def test_models_made_in_memory(tmp_path):
    db, models = tmp_path / "x.db", {"Small": choose_model(4), "large": choose_model(6)}
    models["infeasible"] = from_arrays(np.eye(2), [[1, 1]], [3])
    summary = run_campaign({"name": "m", "instances": [{"models": models}]}, db, workers=0)
    assert summary.failed and not summary.left
    rows = query(db, "SELECT DISTINCT family, source, n FROM results ORDER BY n")
    assert [tuple(row.values()) for row in rows] == [
        ("models", "Small", 4),
        ("models", "large", 6),
    ]

    shown = bigm("show", "m", "--db", db).out
    (tmp_path / "m.toml").write_text(shown + '\n[penalty]\nrecipes = ["l1"]')
    run(tmp_path / "m.toml", db, status=1)
    assert count(db, "results WHERE recipe = 'l1'") == 2
    run(tmp_path / "m.toml", tmp_path / "other.db", status=1)
    assert "not in this database" in bigm("failures", "--db", tmp_path / "other.db").out


def test_a_function_defined_in_place_follows_the_values_that_it_reads(tmp_path):
    weights = {"all": 30}

    @recipe("local")
    def local(given):
        return weights["all"]

    given = {"name": "c", "instances": [{"models": [choose_model()], "recipes": "local"}]}
    for weights["all"], stored in ((30, 1), (30, 1), (40, 2)):
        run_campaign(given, tmp_path / "x.db", workers=0)
        assert query(tmp_path / "x.db", "SELECT weight FROM results") == [
            {"weight": weights["all"]}
        ]
        assert count(tmp_path / "x.db", "formulations") == stored


@pytest.mark.parametrize(
    ("given", "options", "said"),
    [
        ({"instances": []}, {}, "'name' is missing"),
        ({"name": "c", "instances": [{"models": [3]}]}, {}, "the model 0: cannot convert"),
        ({"name": "c", "instances": [{"family": len}]}, {}, "goes by its name"),
        ({"name": "c", "instances": [{"family": "spp", "m": 1}]}, {}, "unknown key 'm'"),
        ("demo", {"workers": -1}, "whole number"),
        ("dmeo", {}, "did you mean 'demo'"),
    ],
)
def test_bad_input(tmp_path, given, options, said):
    with pytest.raises(InputError, match=said):
        run_campaign(given, tmp_path / "x.db", **options)


# As in a notebook: no file, inside an event loop, and with a Ray that is running already.
NOTEBOOK = """
import asyncio
from bigm.orchestrator import run_campaign
from bigm.orchestrator.execution.ray_session import local_ray
from bigm.tasks import from_arrays
from bigm.tasks.plugins import Settings, family, recipe, solver

class Size(Settings):
    n: int
    Scale: float = 1.0

@family("pick", settings=Size)
def pick(settings, rng):
    return from_arrays(rng.normal(size=(settings.n, settings.n)), [[1] * settings.n], [1])

@recipe("mine", settings=Size)
def mine(given):
    return WEIGHT * given.settings.Scale

@solver("first")
def first(qubo, settings, seed):
    return [1] + [0] * (qubo.n - 1)

async def cell():
    blocks = [{"family": "pick", "n": 4}, {"models": [from_arrays([[1]], [[1]], [1])]}]
    penalty = {"recipes": "mine", "n": 1, "scale": [1, 2]}
    given = {"name": "c", "instances": blocks, "penalty": penalty, "solvers": [{"kind": "first"}]}
    assert run_campaign(given).finished

with local_ray(2):
    for WEIGHT in (50, 70):
        asyncio.run(cell())
    import ray
    assert ray.is_initialized()
"""


def test_a_notebooks_own_functions_on_a_running_ray(tmp_path):
    subprocess.run([sys.executable, "-c", NOTEBOOK], cwd=tmp_path, check=True, timeout=300)
    rows = query(tmp_path / "bigm.db", "SELECT weight, p_feasible FROM runs ORDER BY 1")
    assert [tuple(row.values()) for row in rows] == [(70, 1), (70, 1), (140, 1), (140, 1)]
    assert count(tmp_path / "bigm.db", "instances") == 2

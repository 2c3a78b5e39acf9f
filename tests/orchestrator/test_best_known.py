"""Scores at any size: the best known value, excess, time to target and cost."""

import json
import math
from pathlib import Path

import pytest
from bigm.orchestrator.campaign.optima import read_optima
from bigm.orchestrator.execution import worker
from bigm.tasks import InputError
from bigm.tasks.penalty.values import Incumbent
from campaigns import run
from commands import query

# A path of 35 nodes, whose largest independent set is every other node.
PATH = "p edge 35 34\n" + "".join(f"e {k} {k + 1}\n" for k in range(1, 35))
CAMPAIGN = """
[[instances]]
files = "*.col"
problem = "mis"
recipes = ["fixed"]
weight = 1.5
{}
[[solvers]]
kind = "sa"
shots = 200
sweeps = [1, 1000]
"""


def runs(folder, db, more):
    (folder / "path.col").write_text(PATH)
    (folder / "c.toml").write_text(CAMPAIGN.format(more))
    run(folder / "c.toml", db)
    sql = "SELECT * FROM runs JOIN histograms USING (instance_id, run_id) ORDER BY best_value"
    return query(db, sql)


def test_each_source_of_the_best_known_value(db, tmp_path):
    def known(optimum):
        (tmp_path / "optima.csv").write_text(f"file,optimum\npath.col,{optimum}\n")
        [good, poor] = runs(tmp_path, db, 'best_known = "optima.csv"')
        assert poor["excess"] == pytest.approx(1 - poor["best_value"] / poor["best_known"])
        return good["best_known"], good["best_known_source"], pytest.approx(good["excess"])

    assert known(18) == (-18, "table", 0)
    assert known(25) == (-25, "table", 7 / 25)
    assert known(16) == known("") == (-18, "optimum", 0)


def test_time_to_target_and_cost(db, tmp_path):
    good, poor = runs(tmp_path, db, "")
    share = json.loads(good["counts"])["10" * 17 + "1"] / 200
    shots = max(1, math.log(0.01) / math.log1p(-share))
    assert good["time_to_target"] == pytest.approx(1000 * shots)
    assert good["seconds_to_target"] == pytest.approx(good["seconds"] / 200 * shots)
    assert poor["excess"] > 0 and poor["time_to_target"] is None
    assert good["qubo_seconds"] == query(db, "SELECT seconds FROM formulations")[0]["seconds"]


def test_the_cost_of_a_qubo_has_the_search_and_the_bound_that_it_needs(db, tmp_path):
    (tmp_path / "path.col").write_text(PATH)
    (tmp_path / "c.toml").write_text(
        '[[instances]]\nfiles = "*.col"\nproblem = "mis"\nrecipes = ["sdp"]'
    )
    run(tmp_path / "c.toml", db)
    steps = ("incumbents", "bounds", "formulations")
    parts = [query(db, f"SELECT seconds FROM {table}")[0]["seconds"] for table in steps]
    [found] = query(db, "SELECT qubo_seconds FROM results")
    assert found["qubo_seconds"] == pytest.approx(sum(parts))


def test_without_a_proof_the_best_that_was_found_stands(tmp_path, monkeypatch):
    empty = Incumbent(0.0, "0" * 35, "solver", optimal=False)
    monkeypatch.setattr(worker, "find_incumbent", lambda *_: empty)
    good, poor = runs(tmp_path, tmp_path / "x.db", "")
    assert (poor["best_known"], poor["best_known_source"]) == (good["best_value"], "run")


FILES = ["qap/nug12.dat", "qap/tai12a.dat.gz", "old/nug12.dat"]


def optima(tmp_path, text):
    (tmp_path / "t.csv").write_text(text)
    return read_optima(tmp_path / "t.csv", FILES, Path("/data"))


@pytest.mark.parametrize(
    "text",
    [
        "file,optimum\nqap/nug12.dat,578.5\nqap/tai12a.dat.gz,224416\nother.dat,1\n",
        '\ufeffOptimum, File ,note\n578.5,/data/qap/nug12.dat,x\n"224,416",tai12a\n\n,,\n',
        "sep=;\nQAPLIB\nfile;optimum\n.\\qap\\NUG12.DAT;578,5\ntai12a.dat;224.416,0\nold/nug12;n/a",
        "instance\tbest known\n../qap/nug12\t5.785e2\ntai12a\t224 416\n",
    ],
)
def test_a_table_as_people_save_it(tmp_path, text):
    assert optima(tmp_path, text) == {FILES[0]: 578.5, FILES[1]: 224416}


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("nug12,578", "header"),
        ("file,optimum\nnug12,578", "line 2: nug12 may be"),
        ("file,optimum\ntai12a,224,416", "line 2: it has more cells"),
        ("file\toptimum\ntai12a\t224,416", "not plainly one number"),
        ("file;optimum\ntai12a;224.416\nqap/nug12;578", "not plainly one number"),
        ("file,optimum\ntai12a,inf", "not plainly one number"),
        ("file,optimum\ntai12a,1\ntai12a.dat,2", "line 3.*another value"),
    ],
)
def test_a_table_that_is_unclear_is_refused(tmp_path, text, said):
    with pytest.raises(InputError, match=said):
        optima(tmp_path, text)

"""A user's own recipes, solvers and families: the manual's, and what may go wrong with them."""

import json
import os
import re
import shlex
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from pkgutil import walk_packages

import pytest
from bigm.tasks.instances.family import FAMILIES
from bigm.tasks.plugin_files import PluginFile
from bigm.tasks.recipes.recipe import RECIPES
from bigm.tasks.solvers.solver import SOLVERS
from campaigns import count, finish, run, snapshot
from commands import bigm, query, spawn
from small_qubo import MODEL

PAGE = (Path(__file__).parents[2] / "docs/plugins.md").read_text()
MINE, CAMPAIGN, COMMANDS = (
    "\n\n".join(re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL))
    for language in ("python", "toml", "sh")
)
SMALL = CAMPAIGN.replace("[6, 8]", "5").replace("count = 3", "count = 2")


def written(folder, plugin=MINE, campaign=SMALL):
    (folder / "mine.py").write_text(plugin)
    (folder / "mine.toml").write_text(campaign)
    return folder / "mine.toml"


def test_the_manuals_page_on_two_workers_and_then_without_the_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = written(tmp_path, campaign=CAMPAIGN)
    Path("model.lp").write_text(MODEL)
    run(path, "alone.db")
    for line in COMMANDS.splitlines():
        words = shlex.split(line)[1:]
        if words[0] == "run":
            finish(spawn(*words))
        else:
            assert bigm(*words).status == 0, line
    assert snapshot("bigm.db") == snapshot("alone.db")
    assert (count("bigm.db"), count("bigm.db", "runs")) == (6 * 4, 6 * 4 * 3)
    rows = query("bigm.db", "SELECT * FROM results WHERE recipe = 'scaled'")
    assert all(row["exact"] for row in rows if row["guaranteed"])
    verdicts = {(json.loads(r["recipe_parameters"])["factor"], r["guaranteed"]) for r in rows}
    assert {(0.1, False), (20, True)} <= verdicts
    assert bigm("verify", "model.json").status == 0

    Path("mine.py").write_text("open('ran', 'w')")
    key = rows[0]["instance_id"]
    reading = [
        ["show", "mine"],
        ["stats"],
        ["db", "merge", "alone.db"],
        [
            "export",
            "qubo",
            key,
            "--where",
            f"formulation_id={rows[0]['formulation_id']}",
            "-o",
            "q.json",
        ],
    ]
    script = f"from commands import bigm\nfor w in {reading}: assert not (r := bigm(*w)).status, r"
    env = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
    subprocess.run([sys.executable, "-c", script], env=env, check=True)
    assert not Path("ran").exists()


HELPED = MINE.replace("* largest +", "* doubled(largest) +") + (
    "\nTIMES = 2\nUNUSED = 3\ndef doubled(x):\n    return TIMES * x\n"
)


@pytest.mark.parametrize(
    ("old", "new", "voided"),
    [
        ("TIMES = 2", "TIMES = 3", {"recipe"}),
        ("TIMES * x", "TIMES + x", {"recipe"}),
        ("factor: float = 1.0", "factor: float = 2.0", {"recipe"}),
        ("<= qubo.values", "< qubo.values", {"solver"}),
        ("(-9, 10)", "(-8, 10)", {"family"}),
        ("import numpy as np", "import numpy.ma as np", {"recipe", "solver"}),
        ("UNUSED = 3", "UNUSED = 4  # a comment\n\n\nimport os", set()),
        ("A multiple of", "Some multiple of", set()),
        ("Settings, recipe", "Ingredients, Settings, recipe", set()),
        ("\n", "\r\n", set()),
    ],
)
def test_an_edit_reaches_just_the_plugins_that_rest_on_it(old, new, voided):
    def versions(text):
        plugins = PluginFile("mine.py", text).load()
        return {title.split()[1]: plugin.version(1) for title, plugin in plugins.items()}

    before, after = versions(HELPED), versions(HELPED.replace(old, new))
    assert old in HELPED
    assert {noun for noun in before if before[noun] != after[noun]} == voided


def test_an_edit_voids_its_own_results_only(tmp_path):
    db, path = tmp_path / "x.db", written(tmp_path)
    run(path, db)
    assert "nothing left" in run(path, db).err
    written(tmp_path, MINE.replace("* largest", "* 2 * largest"))
    assert "drops the recipe scaled" in run(path, db).err
    assert [count(db, name) for name in ("instances", "formulations", "results")] == [2, 14, 8]
    written(tmp_path, MINE.replace("<= qubo", "< qubo"))
    run(path, db)
    assert [count(db, name) for name in ("formulations", "runs")] == [14, 24]


@pytest.mark.parametrize(
    ("old", "new", "said", "results"),
    [
        ("    largest =", "    1 / 0\n    largest =", "    1 / 0", 2),
        ("    largest =", "    raise SystemExit\n    largest =", "in scaled", 2),
        ("return given.settings.factor", "return -9 * given.settings.factor", "weight", 4),
        ("return points", "return 2 * points - 1", "rows of 5 bits", 8),
        ("    return model", "    return x", "cannot convert a list", 0),
    ],
)
def test_one_that_goes_wrong_fails_its_own_steps(tmp_path, old, new, said, results):
    db = tmp_path / "x.db"
    campaign = SMALL.replace("[0.1, 1, 20]", "[0.001, 1, 20]")
    run(written(tmp_path, MINE.replace(old, new), campaign), db, status=1)
    assert count(db) == results
    assert said in bigm("failures", "--db", db).out


def test_a_recipe_is_not_taken_at_its_word(tmp_path):
    liar = """
from dataclasses import replace
from bigm.tasks.plugins import recipe
from bigm.tasks.recipes.plain import sdp

@recipe("meddler", proven=True)
def meddler(given):
    given.problem.objective.w[:] = 0
    return 0.01

@recipe("forger", proven=True)
def forger(given):
    return replace(sdp.formulate(given), weight=0.01, guaranteed=True)
"""
    text = 'plugins = "mine.py"\n[[instances]]\nfamily = "spp"\nn = 9\nrecipes = {}'
    db = tmp_path / "x.db"
    run(written(tmp_path, liar, text.format('["meddler", "forger", "l1"]')), db, status=1)
    run(written(tmp_path, liar, text.format('["l1"]')), tmp_path / "y.db")
    sql = "SELECT recipe, guaranteed, exact, weight FROM results ORDER BY recipe"
    honest, meddled = query(db, sql)
    assert [honest] == query(tmp_path / "y.db", sql)
    assert (meddled["guaranteed"], meddled["exact"]) == (False, False)


@pytest.mark.parametrize(
    ("plugin", "said"),
    [
        ("def f(:", "mine.py, line 1: not valid Python"),
        ("\nimport nothing_of_the_kind", "mine.py, line 2: ModuleNotFoundError"),
        (MINE.replace('"scaled"', '"sdp"'), "'sdp' is built in"),
        (MINE.replace('"scaled"', '"My Recipe"'), "lower-case"),
        (MINE.replace('@recipe("scaled", settings=Scaled)', "@recipe"), 'as in @recipe("mine")'),
        (MINE.replace("class Scaled(Settings)", "class Scaled"), "subclass of Settings"),
        (MINE.replace("flips: int", "top: int"), "'top', which is a key of ours"),
        (MINE + MINE, "defined twice"),
    ],
    ids=range(8),
)
def test_a_bad_file_is_named_before_any_work(tmp_path, plugin, said):
    assert said in run(written(tmp_path, plugin), tmp_path / "x.db", status=2).err
    assert not (tmp_path / "x.db").exists()


def test_an_installed_packages_entry_point(tmp_path):
    (tmp_path / "theirs.py").write_text(MINE)
    (tmp_path / "theirs-1.dist-info").mkdir()
    (tmp_path / "theirs-1.dist-info/METADATA").write_text("Name: theirs\nVersion: 1\n")
    points = "[bigm.plugins]\nmine = theirs\nbroken = not_there\n"
    (tmp_path / "theirs-1.dist-info/entry_points.txt").write_text(points)
    (tmp_path / "c.toml").write_text(re.sub("plugins = .*", "", SMALL))
    env = os.environ | {"PYTHONPATH": str(tmp_path)}
    said = finish(spawn("run", "c.toml", "--workers", 0, cwd=tmp_path, env=env))
    assert "not_there is left out" in said
    assert count(tmp_path / "bigm.db", "runs") == 24


@pytest.mark.parametrize("registry", [FAMILIES, RECIPES, SOLVERS], ids=lambda each: each.noun)
def test_every_built_in_entry_is_found_from_its_text(registry):
    package = import_module(registry._package)
    for module in walk_packages(package.__path__, f"{package.__name__}."):
        import_module(module.name)
    assert sorted(registry._entries) == sorted(registry._built_in)


def test_list_names_ours_and_theirs(tmp_path):
    options = ["list", "--plugin", written(tmp_path).with_suffix(".py")]
    rows = {(row["kind"], row["name"]): row for row in bigm(*options, "--format", "json").rows}
    assert rows["recipe", "scaled"]["settings"] == "delta, factor"
    assert all(row["help"] for row in rows.values())
    assert re.search(r"\nsolver\n.*  descent +Random flips", bigm(*options).out, re.DOTALL)

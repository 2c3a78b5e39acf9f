"""A campaign that is edited and interrupted is described as its last file has it."""

import itertools
from dataclasses import dataclass, replace

import pytest
from bigm.db import summarise
from bigm.orchestrator.driver import Driver
from bigm.tasks import text
from campaigns import campaign, count, run
from commands import bigm, query
from hypothesis import Phase, given, settings
from hypothesis import strategies as st


def knapsack(items, profit):
    names = [f"x{k}" for k in range(items)]
    objective = " + ".join(f"{profit + k} {name}" for k, name in enumerate(names))
    row, bits = " + ".join(names), " ".join(names)
    return f"Maximize\n {objective}\nSubject To\n {row} = 2\nBinary\n {bits}\nEnd\n"


@dataclass(frozen=True)
class State:
    seed: int = 1
    family: str = 'family = "lcbo"\nn = [5, 6]'
    count: int = 3
    recipes: str = '"l1", "fixed"'
    weight: str = "40"
    pattern: str = "**/*.lp"
    label: str = "mine"
    files: tuple = (("a.lp", 4, 1), ("b.lp", 4, 2), ("c.lp", 5, 3))
    solver: str = "sweeps = 2"

    def write(self, folder):
        for old in folder.rglob("*.lp"):
            old.unlink()
        (folder / "sub").mkdir(exist_ok=True)
        for name, items, profit in self.files:
            (folder / name).write_text(knapsack(items, profit))
        (folder / "c.toml").write_text(
            f"seed = {self.seed}\n[penalty]\nrecipes = [{self.recipes}]\nweight = {self.weight}\n"
            f"[[instances]]\n{self.family}\ncount = {self.count}\n"
            f'[[instances]]\nfiles = "{self.pattern}"\nlabel = "{self.label}"\n'
            f'[[solvers]]\nkind = "sa"\nshots = 5\n{self.solver}\n'
        )
        return folder / "c.toml"


EDITS = {
    "seed": [1, 2],
    "family": [
        'family = "lcbo"\nn = [5, 6]',
        'family = "lcbo"\nn = 6',
        'family = "knapsack"\nn = 4\nrows = 1',
    ],
    "count": [1, 3, 4],
    "recipes": ['"l1"', '"l1", "fixed"', '"qiskit", "l1"'],
    "weight": ["40", "[40, 50]", "50"],
    "pattern": ["**/*.lp", "**/[ab].lp"],
    "label": ["mine", "ours"],
    "files": [
        State.files,
        (("sub/a.lp", 4, 1), ("b.lp", 4, 2), ("d.lp", 5, 3)),
        (("a.lp", 5, 1), ("b.lp", 4, 7)),
        (("b.lp", 4, 1), ("a.lp", 4, 2), ("c.lp", 4, 2)),
    ],
    "solver": [
        "sweeps = 2",
        "sweeps = [2, 3]",
        "sweeps = 2\nrepeats = 2",
        "sweeps = 2\nfirst = 1",
        "sweeps = 2\nfirst = 2",
        'sweeps = 2\ntop = 2\ntop_by = "l1"',
    ],
}
edit = st.sampled_from([(key, value) for key, values in EDITS.items() for value in values])
history = st.lists(
    st.tuples(st.lists(edit, min_size=1, max_size=3), st.none() | st.integers(0, 12)),
    min_size=1,
    max_size=4,
)


def run_until(path, db, batches):
    """Stop as Ctrl-C does, after so many batches."""
    settle, calls = Driver._settle, itertools.count()

    def stopping(self, *arguments):
        settle(self, *arguments)
        self._stop.requested |= next(calls) == batches

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Driver, "_settle", stopping)
        assert bigm("run", path, "--db", db, "--workers", 0).status in (0, 1)


def described(db):
    rows = "family, source, instance_id, n, formulation_id"
    by = ["family", "n", "recipe"]
    return [
        query(db, f"SELECT {rows}, gap FROM results WHERE in_plan ORDER BY {rows}"),
        query(
            db, f"SELECT {rows}, run_id, excess FROM runs WHERE in_plan ORDER BY {rows}, run_id"
        ),
        bigm("status", "--db", db, "--detail").out,
        *(
            summarise(db, values, by=by).round(9).to_csv()
            for values in (["weight", "gap"], ["p_optimal", "best_value"])
        ),
    ]


def check_history(folder, steps):
    state, db = State(), folder / "edited.db"
    run(state.write(folder), db)
    for edits, batches in steps:
        state = replace(state, **dict(edits))
        run_until(state.write(folder), db, batches)
    assert "The plan" not in run(folder / "c.toml", db).err
    run(folder / "c.toml", folder / "fresh.db")
    assert described(db) == described(folder / "fresh.db")


@settings(max_examples=5, phases=[Phase.generate])
@given(history)
def test_statistics_equal_those_of_the_last_file_on_an_empty_database(tmp_path_factory, steps):
    check_history(tmp_path_factory.mktemp("edits"), steps)


@pytest.mark.long
@settings(max_examples=60)
@given(history)
def test_the_same_for_many_more_histories(tmp_path_factory, steps):
    check_history(tmp_path_factory.mktemp("edits"), steps)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"count": 4}, "adds 2 lcbo instances."),
        ({"seed": 2}, "adds 6 lcbo instances (as defined now); it drops 6 lcbo instances"),
        ({"recipes": '"l1", "qiskit"'}, "adds the recipe qiskit; it drops the recipe fixed."),
        ({"weight": "50"}, "fixed (weight = 50.0); it drops the recipe fixed (weight = 40.0)"),
        (
            {"files": (("a.lp", 4, 1), ("b.lp", 4, 2), ("d.lp", 5, 3))},
            "d.lp in mine; it drops c.lp",
        ),
        ({"solver": "sweeps = [2, 3]"}, "adds runs of sa (sweeps = 3)."),
        ({"solver": "sweeps = 2\nrepeats = 2"}, "adds repeats of sa."),
        ({"solver": "sweeps = 2\n[gap]\nmax_qubits = 5"}, "drops the gaps at n = 6."),
        ({"solver": "sweeps = 2 # a comment\n[limits]\ncores = 2"}, None),
    ],
)
def test_a_run_says_in_a_line_what_it_adds_and_drops(tmp_path, change, said):
    db = tmp_path / "x.db"
    assert "The plan" not in run(State().write(tmp_path), db).err
    lines = run(State(**change).write(tmp_path), db).err.splitlines()
    assert [said in line for line in lines if "The plan" in line] == [True] * bool(said), lines


def test_a_family_of_mixed_sizes_extends_like_any_other(db, tmp_path):
    mixed = State(family='family = "knapsack"\nn = 4\nrows = 1', solver="sweeps = 2\nfirst = 1")
    run(replace(mixed, count=2).write(tmp_path), db)
    path = replace(mixed, count=6).write(tmp_path)
    preview = bigm("run", path, "--db", db, "--dry-run", "--format", "json").rows
    assert "adds 4 knapsack instances." in run(path, db).err
    rows = "results WHERE family = 'knapsack'"
    assert (
        count(db, rows)
        == sum(
            row["planned"]
            for row in preview
            if row["family"] == "knapsack" and row["stage"] != "sa"
        )
        == 12
    )
    sizes = {row["n"] for row in query(db, f"SELECT n FROM {rows}")}
    assert count(db, "runs WHERE family = 'knapsack' AND in_plan") == 2 * len(sizes) > 2


def test_what_leaves_the_plan_stays_in_the_views(db, tmp_path):
    run(State().write(tmp_path), db)
    run(State(seed=2, count=1, recipes='"l1"', label="ours").write(tmp_path), db)
    for view in ("results", "runs"):
        assert (count(db, view), count(db, f"{view} WHERE in_plan")) == (18 + 5, 5)


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ("weight = 3", "1: no recipe in use reads weight"),
        ("search = { search_shots = 3 }", "search: no recipe in use reads search_shots"),
        ("delta = 1", "[penalty]: no recipe in use reads delta"),
        ('[[solvers]]\nkind = "sa"\nshots = 1\ntop_by = "sdp"', "top_by changes nothing"),
        ("", None),
    ],
)
def test_a_setting_that_nothing_reads_is_named(tmp_path, more, said):
    err = run(campaign(tmp_path, n=5, count=1, more=more), tmp_path / "x.db").err
    assert said in err if said else "changes nothing" not in err


def test_a_file_past_the_limit_fails_unread_and_the_rest_go_on(tmp_path):
    path, db = State().write(tmp_path), tmp_path / "x.db"
    with (tmp_path / "huge.lp").open("wb") as sparse:
        sparse.truncate(text.MAX_FILE_BYTES + 1)
    assert "huge.lp: larger than the limit of 128 MiB" in run(path, db, status=1).err
    assert count(db) == 18
    assert "128 MiB" in bigm("failures", "--db", db).out
    for value in ("n<1" + "0" * 30, "n=-1" + "0" * 30, "gap>nan"):
        assert bigm("stats", "--db", db, "--where", value).status == 2

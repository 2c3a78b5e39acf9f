import codecs
import gzip
import itertools
import random

import highspy
import pytest
from bigm.tasks import text
from bigm.tasks.errors import InputError
from bigm.tasks.formats.files import parse_model, read_model
from bigm.tasks.formats.lp_writer import to_lp
from bigm.tasks.model import limits
from bigm.tasks.model.encode import encode
from bigm.tasks.model.formulas import without_variable
from hypothesis import assume, given, settings
from pyscipopt import Model as Scip
from random_models import feasible_points, models
from small_qubo import MODEL

MPS = """NAME test
OBJSENSE
    MAX
ROWS
 N obj
 L c1
 E c2
COLUMNS
    M1 'MARKER' 'INTORG'
    x obj 3 c1 1
    y obj 2 c1 0.5
    y c2 1
    M2 'MARKER' 'INTEND'
RHS
    rhs c1 2 obj -1
    rhs c2 1
RANGES
    rng c2 2
BOUNDS
 LO bnd x -1
 UP bnd x 2
 UP bnd y 5
QUADOBJ
    x y 4
    x x -2
ENDATA
"""


def constant_folded(model):
    """The writer holds the objective's constant in a variable that is fixed at 1."""
    names = [variable.name for variable in model.variables]
    return without_variable(model, names.index("Constant"), 1) if "Constant" in names else model


def by_name(model):
    """The feasible points and their values, whatever the order of the variables."""
    names = [variable.name for variable in model.variables]
    return {
        frozenset(zip(names, point, strict=True)): pytest.approx(float(value))
        for point, value in feasible_points(model).items()
    }


def test_an_mps_file_by_hand():
    model = parse_model(MPS.encode(), "m")
    box = [(x, y) for x in range(-1, 3) for y in (1, 2, 3) if x + y / 2 <= 2]
    assert model.sense == "max"
    assert feasible_points(model) == {
        (x, y): 3 * x + 2 * y + 1 + 4 * x * y - x * x for x, y in box
    }


@settings(max_examples=150)
@given(models())
def test_written_and_read_again(model):
    found = constant_folded(parse_model(to_lp(model).encode(), "m"))
    assert feasible_points(found) == feasible_points(model)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("peer", ["highs", "scip"])
@given(model=models(max_degree=1))
def test_what_other_solvers_write(tmp_path_factory, peer, suffix, model):
    assume(
        all(
            v.integer and v.upper % 1 == 0 and model.objective.get((k,))
            for k, v in enumerate(model.variables)
        )
    )
    folder = tmp_path_factory.getbasetemp()
    ours, theirs = str(folder / "ours.lp"), str(folder / f"theirs.{suffix}")
    (folder / "ours.lp").write_text(to_lp(model))
    solver = highspy.Highs() if peer == "highs" else Scip()
    if peer == "highs":
        solver.silent()
        solver.readModel(ours)
        solver.writeModel(theirs)
    else:
        solver.hideOutput()
        solver.readProblem(ours)
        solver.writeProblem(theirs, verbose=False)
    found = constant_folded(read_model(theirs))
    assert found.sense == model.sense
    assert {k: v.expected for k, v in by_name(found).items()} == by_name(model)


@pytest.mark.parametrize("content", [MODEL, MPS], ids=["lp", "mps"])
@pytest.mark.parametrize(
    "saved",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.replace("\n", "\r\n").encode("latin-1"),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_a_file_reads_the_same_however_it_is_saved(content, saved):
    content = content.replace(" y", " é")
    assert parse_model(saved(content), "m") == parse_model(content.encode(), "m")


@pytest.mark.parametrize("content", [MODEL, MPS], ids=["lp", "mps"])
def test_fuzzing_gives_a_model_or_a_message(content):
    dice, refused = random.Random(0), 0
    junk = [
        *"[]^*/+-<>=:\n\\.,e0",
        "1e999",
        "inf",
        "free",
        "End",
        "nan",
        "RHS",
        "²",
        "٣",
        "1e-400",
    ]
    for _ in range(2500):
        words = content.split(" ")
        for _ in range(dice.randint(1, 3)):
            k = dice.randrange(len(words))
            words[k] = dice.choice(
                ["", dice.choice(words), words[k] + dice.choice(junk), dice.choice(junk)]
            )
        try:
            encode(parse_model(" ".join(words).encode(), "m"))
        except InputError:
            refused += 1
    assert 1000 < refused < 2500


def test_limits_refuse_before_the_work(monkeypatch):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 2**20)
    with pytest.raises(InputError, match="unzipped: larger than"):
        parse_model(gzip.compress(b" " * 2**22), "m")
    long_row = " + ".join(f"x{k}" for k in range(5000))
    names = long_row.replace("+", "")
    with pytest.raises(InputError, match=f"{limits.MAX_TERMS:,} terms"):
        encode(parse_model(f"min\n x0\nst\n {long_row} <= 99\nbin\n {names}\nend".encode(), "m"))
    with pytest.raises(InputError, match="terms"):
        encode(parse_model(b"min\n x ^ 60\nbounds\n x <= 1e12\ngeneral\n x\nend", "m"))


@pytest.mark.parametrize(
    "name", ["bin", "gen", "end", "Bin", "st", "max", "semi", "bounds", "SOS"]
)
@pytest.mark.parametrize("first", [False, True])
def test_a_keyword_in_a_flush_list_of_names_is_the_variable(name, first):
    listed = f"{name}\nx" if first else f"x\n{name}"
    text = f"Maximize\nOBJ: {name} + x + y\nBounds\n y <= 3\nGenerals\ny\nBinaries\n{listed}\nEnd"
    found = parse_model(text.encode(), "m").variables
    assert [(v.name, v.upper, v.integer) for v in found] == [
        (name, 1, True),
        ("x", 1, True),
        ("y", 3, True),
    ]


def test_a_heading_stays_one_beside_a_continuous_variable_of_its_name():
    start = "max\n obj: gen + x + y\nbounds\n gen <= 2\nbin\n"
    found = parse_model(f"{start} x\ngen\n y\nend".encode(), "m").variables
    assert [(v.upper, v.integer) for v in found] == [(2, False), (1, True), (None, True)]
    with pytest.raises(InputError, match="line 7: 'gen' may be a heading or the variable"):
        parse_model(f"{start}x\ngen\ny\nend".encode(), "m")


@pytest.mark.parametrize(
    "section",
    [
        "s: S1:: x:1 y:2 z:3",
        "S1 :: x : 1 y : 2\n z : 3",
        "s: S1::x:1 y:2 z:3",
        "S1::\n x: 1\n y: 2\n z: 3",
    ],
)
def test_sets_in_each_spelling(section):
    def points(text):
        model = f"max\n x + y + z\nbounds\n x <= 2 y <= 2 z <= 2\ngen\n x y z\nsos\n{text}\nend"
        return set(feasible_points(parse_model(model.encode(), "m")))

    box = list(itertools.product(range(3), repeat=3))
    assert points(section) == {point for point in box if point.count(0) >= 2}
    assert points(section.replace("S1", "S2")) == {(x, y, z) for x, y, z in box if not x * z}


def test_a_bound_on_an_unlisted_column_is_a_slip_unless_ortools_wrote_it():
    text = MPS.replace("QUADOBJ", " PL bnd spare\nQUADOBJ")
    with pytest.raises(InputError, match="is not listed under COLUMNS"):
        parse_model(text.encode(), "m")
    model = parse_model(f"* Generated by MPModelProtoExporter\n{text}".encode(), "m")
    assert [v.name for v in model.variables] == ["x", "y", "spare"]

import csv
import gzip
import itertools
import random

import pytest
from bigm.tasks import InputError, Model
from bigm.tasks.instances.everyday.problems import answer_of, parse_problem, read_problem
from bigm.tasks.instances.everyday.tsplib import read_distances
from bigm.tasks.model.encode import encode
from bigm.tasks.model.points import evaluate

HEADER = "NAME : t\nTYPE: TSP\nDIMENSION: {}\nEDGE_WEIGHT_TYPE : {}\n"
FILES = {
    "tsp": HEADER.format(4, "EUC_2D") + "NODE_COORD_SECTION\n1 0 0\n2 3 4\n3 3 0\n4 0 4\n",
    "qap": "3\n\n1 2 0\n0 0 5\n1 0 0\n\n2 1 9\n3 0 4\n7 2 1\n",
    "gap": "2 3\n1 5 3\n4 2 6\n2 2 2\n3 3 3\n2 6\n",
    "setcover": "3 4\n5 2 2 2\n2 1 2\n3 1 2 3\n2 1 4\n",
    "setpart": "3 4\n9 3 1 2 3\n2 2 1 2\n1 2 2 3\n4 1 3\n",
    "mis": "c a path\np edge 3 2\ne 2 1\ne 2 3\n",
    "qkp": "name\n3\n5 1 1\n0 1\n9\n\n0\n4\n3 2 2\n",
    "knapsack": "3 2 11\n7 5 6\n3 2 2\n1 1 1\n4 2\n",
    "colouring": "p col 3 4\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n",
}
BEST = {
    "tsp": (14, {"tour": [1, 4, 2, 3]}),
    "qap": (24, {"assignment": [3, 1, 2]}),
    "gap": (9, {"assignment": [1, 2, 2]}),
    "setcover": (4, {"set": [2, 4]}),
    "setpart": (6, {"set": [2, 4]}),
    "mis": (2, {"set": [1, 3]}),
    "qkp": (11, {"set": [2, 3]}),
    "knapsack": (11, {"set": [2, 3]}),
    "colouring": (2, {"colours": [2, 1, 2]}),
}
FOLDERS = {"tsplib": "tsp", "qaplib": "qap", "mknap_sac94": "knapsack"}


def parse(text, kind):
    return parse_problem(text.encode(), "f", kind)


def feasible_points(model):
    names = [variable.name for variable in model.variables]
    for point in itertools.product((0, 1), repeat=len(names)):
        value, broken = evaluate(model, point)
        if not broken:
            yield value, answer_of(model, dict(zip(names, point, strict=True)))


@pytest.mark.parametrize("kind", FILES)
def test_the_optimum_worked_out_by_hand(kind):
    model = Model.from_data(parse(FILES[kind], kind).to_data())
    points = list(feasible_points(model))
    assert (min if model.sense == "min" else max)(value for value, _ in points) == BEST[kind][0]
    assert BEST[kind] in points


def test_every_tour_and_assignment_costs_what_its_definition_says():
    draw = random.Random(1)
    a, b = ([[draw.randrange(-9, 10**9) for _ in "abcd"] for _ in "abcd"] for _ in "ab")
    listed = "EDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n"
    text = HEADER.format(4, "EXPLICIT") + listed + " ".join(str(v) for row in a for v in row)
    tours = list(feasible_points(parse(text, "tsp")))
    assert len(tours) == 6
    for value, answer in tours:
        assert value == sum(a[i - 1][j - 1] for i, j in itertools.pairwise([*answer["tour"], 1]))
    text = "3\n" + " ".join(str(v) for row in a[:3] + b[:3] for v in row[:3])
    for value, answer in feasible_points(parse(text, "qap")):
        p = [place - 1 for place in answer["assignment"]]
        assert value == sum(a[i][j] * b[p[i]][p[j]] for i in range(3) for j in range(3))


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
    ],
)
def test_layouts_of_distances(layout, numbers):
    text = f"EDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{numbers}\nEOF"
    found = read_distances(HEADER.format(4, "EXPLICIT") + text)
    assert found == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


@pytest.mark.parametrize(
    ("metric", "first", "second", "length"),
    [
        ("EUC_2D", "0 0", "1.5e0 2", 3),
        ("CEIL_2D", "0 0", "1 1", 2),
        ("MAN_2D", "0 0", "-3 4", 7),
        ("MAX_2D", "0 0", "-3 4", 4),
        ("EUC_3D", "0 0 0", "2 3 6", 7),
        ("ATT", "6734 1453", "2233 10", 1495),
        ("GEO", "16.47 96.10", "16.47 94.44", 153),
    ],
)
def test_metrics(metric, first, second, length):
    text = HEADER.format(2, metric) + f"NODE_COORD_SECTION\n1 {first}\n2 {second}"
    assert read_distances(text)[0][1] == length


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("gap", "1\n" + FILES["gap"]),
        ("gap:instance=2", "2\n1 1\n1\n1\n1\n" + FILES["gap"]),
        ("knapsack", "1\n" + FILES["knapsack"]),
        ("knapsack", "2 3\n7 5 6\n4 2\n3 2 2\n1 1 1\n11\n"),
        ("knapsack", "3 2\n11\n7 5 6\n3 2 2\n1 1 1\n4 2\n"),
        ("knapsack", "Text.\nproblem A.DAT\n+++\n2 3 // sizes\n7 5 6 4 2 3 2 2 1 1 1\n11\n+++"),
        ("setcover", "3 4\n5 3 1 2 3\n2 2 1 2\n2 1 2\n2 1 3\n"),
        ("qap", FILES["qap"].replace("3", "3 24", 1)),
        ("qkp", FILES["qkp"][5:] + "\nComments\nDensity : 25.00 %"),
        ("colouring", "p edge 3 2\ne 1 2\ne 2 3"),
    ],
)
def test_other_layouts_give_the_same_model(kind, text):
    plain = kind.partition(":")[0]
    assert parse(text, kind) == parse(FILES[plain], plain)


def test_settings():
    assert parse(FILES["gap"], "gap:max").sense == "max"
    assert len(parse(FILES["colouring"], "colouring:colours=5").variables) == 20
    with pytest.warns(UserWarning, match="first of the file's 2 instances"):
        parse("2\n" + FILES["gap"] * 2, "gap")
    for kind, message in [("tps", "did you mean 'tsp'"), ("gap:most", "takes max, min")]:
        with pytest.raises(InputError, match=message):
            parse(FILES["gap"], kind)


@pytest.mark.parametrize("kind", FILES)
def test_a_file_reads_the_same_however_it_was_saved(kind, tmp_path):
    text = FILES[kind].replace(" ", " \t").replace("\n", " \r\n\r\n")
    (tmp_path / "f").write_bytes(gzip.compress(text.encode("utf-16")))
    assert read_problem(tmp_path / "f", kind) == parse(FILES[kind], kind)


@pytest.mark.parametrize("kind", FILES)
def test_damage_is_reported_with_its_line(kind):
    text, last = FILES[kind], FILES[kind].count("\n")
    shorter = text[: text.rstrip().rindex("\n")]
    for damaged, line in [(text[:-2] + "x\n", last), (text + "7\n", last + 1), (shorter, r"\d+")]:
        with pytest.raises(InputError, match=f"^f: line {line}\\b"):
            parse(damaged, kind)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", FILES)
def test_any_damage_gives_a_model_or_a_message(kind):
    draw = random.Random(kind)
    outcomes = set()
    for _ in range(300):
        words = FILES[kind].replace("\n", " \n ").split(" ")
        words[draw.randrange(len(words))] = draw.choice(
            ["", "0", "-1", "1.5", "9" * 30, "1e99", "nan", "\n", "e", "²", "EOF", "5"]
        )
        try:
            outcomes.add(type(parse(" ".join(words), kind)))
        except InputError:
            outcomes.add(InputError)
    assert outcomes == {Model, InputError}


def test_public_instances_have_the_bits_of_the_study(shared):
    with (shared / "field/baseline.csv").open() as file:
        for row in csv.DictReader(file):
            (path,) = (shared / "field" / row["kind"]).glob(row["instance"] + "*")
            kind = FOLDERS.get(row["kind"], row["kind"])
            if kind == "colouring":
                kind += f":colours={int(row['instance'][-1]) + 4}"
            assert encode(read_problem(path, kind)).n == int(row["bits"]), path

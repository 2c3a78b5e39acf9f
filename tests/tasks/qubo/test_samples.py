"""Samples as libraries hold them and print them, and solutions as solvers write them."""

import io
import pickle
from collections import Counter

import cplex
import dimod
import gurobipy
import highspy
import numpy as np
import pandas as pd
import pyscipopt
import pytest
from bigm.tasks import InputError, convert, decode, load_qubo
from bigm.tasks.model.program import Model, Variable
from bigm.tasks.qubo.decoding import decode_counts
from bigm.tasks.qubo.sample_files import read_samples
from bigm.tasks.qubo.samples import count_samples, parse_samples
from commands import bigm
from docplex.mp.model_reader import ModelReader
from qiskit import QuantumCircuit
from qiskit.primitives import BitArray, StatevectorSampler
from qiskit.result import Counts, QuasiDistribution

NAMES = ["a", "b", "c", "d"]
COUNTS = {"1100": 3, "0111": 2, "1000": 1}
SHOTS = np.array([list(map(int, bits)) for bits in Counter(COUNTS).elements()])
BACKWARDS = {bits[::-1]: count for bits, count in COUNTS.items()}
SAMPLE_SET = dimod.SampleSet.from_samples((SHOTS[:, ::-1], NAMES[::-1]), "BINARY", 0.5).aggregate()
FRAME = SAMPLE_SET.to_pandas_dataframe()


def saved(array, **options):
    text = io.StringIO()
    np.savetxt(text, array, **options)
    return text.getvalue()


OBJECTS = {
    "frame": FRAME,
    "frame of samples": SAMPLE_SET.to_pandas_dataframe(sample_column=True),
    "frame of shots": pd.DataFrame(SHOTS),
    "frame by index": pd.Series(COUNTS, name="Count").to_frame(),
    "series": pd.Series(COUNTS),
    "series of shots": pd.Series(list(Counter(COUNTS).elements())),
    "value counts": pd.DataFrame(SHOTS, columns=NAMES).value_counts(),
    "records": FRAME.to_dict("records"),
    "lists": FRAME.to_dict("list"),
    "data": list(SAMPLE_SET.data()),
    "most common": Counter(COUNTS).most_common(),
    "tuples": Counter(map(tuple, SHOTS)).most_common(),
    "floats": SHOTS.astype(float),
}
TEXTS = {
    **{o: FRAME.to_json(orient=o) for o in ("records", "columns", "index", "split", "table")},
    "json lines": FRAME.to_json(orient="records", lines=True),
    "nested": SAMPLE_SET.to_pandas_dataframe(sample_column=True).to_json(orient="records"),
    "printed frame": str(FRAME),
    "printed sample set": str(SAMPLE_SET),
    "numbered columns": pd.DataFrame(SHOTS).to_csv(),
    "capitals": FRAME.rename(columns=str.upper).to_csv(sep=";", decimal=","),
    "savetxt": saved(SHOTS),
    "savetxt of spins": saved(2 * SHOTS - 1, delimiter=","),
    "savetxt with names": saved(SHOTS[:, ::-1], header="d c b a"),
    "printed": str(SHOTS.astype(float)),
    "printed spins": str(2 * SHOTS - 1),
    "printed booleans": str(SHOTS > 0),
    "printed strings": str(np.array(list(Counter(COUNTS).elements()))),
    "repr": repr(SHOTS.astype(np.int8)),
    "items": str(COUNTS.items()),
    "printed tuples": str(Counter(map(tuple, SHOTS)).most_common()),
    "numbers": str(Counts(BACKWARDS).int_outcomes()),
    "list of one distribution": "[{3: 3, 14: 2, 1: 1}]",
    "pairs of numbers": "[(3, 3), (14, 2), (1, 1)]",
    "numbers in JSON": '{"3": 3, "14": 2, "1": 1}',
}


@pytest.mark.parametrize("form", OBJECTS)
def test_objects(form):
    assert count_samples(OBJECTS[form], NAMES, False) == COUNTS


@pytest.mark.parametrize("form", TEXTS)
def test_texts(form):
    assert parse_samples(TEXTS[form], NAMES, False) == COUNTS


@pytest.mark.parametrize("reverse", [False, True])
def test_qiskits_objects_know_their_order(reverse):
    for samples in (Counts(BACKWARDS), BitArray.from_counts(BACKWARDS)):
        assert count_samples(samples, NAMES, reverse) == COUNTS
    quasi = QuasiDistribution({"0011": 1.01, "1010": -0.01})
    assert count_samples(quasi, NAMES, reverse) == {"1100": 1.01, "0101": -0.01}
    circuit = QuantumCircuit(4)
    circuit.x(0)
    circuit.measure_all()
    result = StatevectorSampler().run([circuit], shots=5).result()
    for samples in (result, result[0], result[0].data.meas):
        assert count_samples(samples, NAMES, reverse) == {"1000": 5}


@pytest.mark.parametrize(
    ("header", "cells", "counts"),
    [
        ("count", ["1.700", "275"], [1700, 275]),
        ("count", ["1,700", "2,000"], [1700, 2000]),
        ("count", ["1.234.567", "1 700"], [1234567, 1700]),
        ("count;energy", ["2.000;7,5", "3.000;8,5"], [2000, 3000]),
        ("count;energy", ["2.000;7.5", "3.000;8.5"], [2, 3]),
        ("count", ["1.700", "0.300"], [1.7, 0.3]),
        ("probability", ["1.000", "0"], [1]),
        ("probability", ["0,750", "25 %"], [0.75, 0.25]),
        (None, ["1.700", "275"], [1700, 275]),
        (None, ["0,75", "0,25"], [0.75, 0.25]),
        ("count", ["2.000", "3.000"], None),
        ("count;energy", ["1.700;7.5", "275;8.5"], None),
    ],
)
def test_counts_with_separators(header, cells, counts):
    lines = [f"{bits};{cell}" for bits, cell in zip(COUNTS, cells, strict=False)]
    text = "\n".join([f"bits;{header}" if header else "", *lines])
    if counts is None:
        with pytest.raises(InputError, match=r"line 2: .* may be"):
            parse_samples(text, NAMES, False)
    else:
        assert list(parse_samples(text, NAMES, False).values()) == counts


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (str(np.zeros((999, 4), int)), "left values out"),
        (str(pd.DataFrame(np.zeros((99, 4), int), columns=NAMES)), "of 99 rows were printed"),
        ("Counter({3: 5, 14: 2})", "which end"),
        ("{11: 5, 110: 2}", "leading zeros"),
        ("0.5 1 0 0", "'0.5'"),
        ("a,b,c,d\n#REF!,1,0,0\n1,1,0,0", "line 2"),
    ],
    ids=range(6),
)
def test_what_is_lost_or_ambiguous_gets_a_message(text, said):
    with pytest.raises(InputError, match=said):
        parse_samples(text, NAMES, False)


SHOP = """Maximize
 obj: 5 x(1) + 8 y + 3 b - 0.5 late
Subject To
 wood: 2 x(1) + 4 y + b + spare = 10
 due: late - 3 x(1) >= -4
Bounds
 -1 <= x(1) <= 3
 y <= 2
 spare >= 0.5
General
 x(1) y
Binary
 b
End
"""
BEST = {"x(1)": 2, "y": 1, "b": 1, "late": 2, "spare": 1}


def solutions(path):
    """Each solver's solutions of an LP file, in each of its formats."""
    gurobi = gurobipy.read(str(path))
    gurobi.optimize()
    for suffix in ("sol", "json"):
        gurobi.write(f"{path}-gurobi.{suffix}")
    ibm = cplex.Cplex(str(path))
    ibm.solve()
    ibm.solution.write(f"{path}-cplex.sol")
    solution = ModelReader.read(str(path)).solve()
    solution.export(f"{path}-docplex.json")
    path.with_name(f"{path.name}-docplex.txt").write_text(str(solution))
    scip = pyscipopt.Model()
    scip.readProblem(str(path))
    scip.optimize()
    scip.writeBestSol(f"{path}-scip.sol")
    if "[" not in path.read_text():
        highs = highspy.Highs()
        highs.readModel(str(path))
        highs.run()
        for style in (0, 1, 3, 4):
            highs.writeSolution(f"{path}-highs{style}.sol", style)
    return sorted(path.parent.glob(f"{path.name}-*"))


def test_solvers_solutions_are_samples_and_points(tmp_path):
    model = tmp_path / "shop.lp"
    model.write_text(SHOP)
    qubo = convert(model, recipe="l1")
    qubo.save(tmp_path / "qubo.lp")
    of_model = solutions(model)
    for path in [*of_model, *solutions(tmp_path / "qubo.lp")]:
        [found] = decode_counts(qubo, read_samples(qubo, path.read_bytes(), path.name, False))
        assert (found.values, found.energy) == (BEST, pytest.approx(-20)), path.name
    for path in of_model:
        assert convert(model, recipe="l1", point=path).penalty.upper_bound == -20


def test_a_point_between_the_steps_of_a_grid_is_moved_onto_it(tmp_path):
    (tmp_path / "shop.lp").write_text(SHOP)
    point = {"x(1)": 3, "late": 70.25, "spare": 4}
    assert convert(tmp_path / "shop.lp", recipe="l1", point=point).penalty.upper_bound == -12.5


def test_tuple_labels_come_back(tmp_path):
    cqm = dimod.ConstrainedQuadraticModel()
    x = [dimod.Binary(label) for label in (("x", np.int64(0)), ("x", (1, "b")), "y")]
    cqm.set_objective(x[0] - x[1] + x[2])
    convert(cqm, recipe="l1").save(tmp_path / "q.json")
    [best] = decode(load_qubo(tmp_path / "q.json"), "010")
    assert best.values == {("x", 0): 0, ("x", (1, "b")): 1, "y": 0}
    assert pickle.loads(pickle.dumps(best)).values["('x', (1, 'b'))"] == 1
    assert convert(cqm, recipe="l1", point=best.values).penalty.upper_bound == -1


def test_a_doubtful_order_gets_a_warning(tmp_path):
    (tmp_path / "m.lp").write_text("min\n a + b + c\nst\n a + b = 2\nbin\n a b c\nend")
    qubo = convert(tmp_path / "m.lp", recipe="l1")
    with pytest.warns(UserWarning, match="10% .* but 100% in reverse"):
        decode(qubo, {"011": 9, "111": 1})
    qubo.save(tmp_path / "q.json")
    np.save(tmp_path / "s.npy", [[1, 1, 0]] * 9 + [[1, 1, 1]])
    assert not bigm("decode", tmp_path / "q.json", tmp_path / "s.npy").err
    reversed_too = bigm("decode", tmp_path / "q.json", tmp_path / "s.npy", "--reverse")
    assert "drop --reverse" in reversed_too.err


def test_a_qubo_without_bits():
    assert count_samples([{}], [], False) == count_samples([""], [], False) == {"": 1}
    assert count_samples({"": 5}, [], False) == parse_samples('{"": 5}', [], False) == {"": 5}


def test_samples_of_a_long_objective_keep_their_exact_values():
    random = np.random.default_rng(0)
    tenths = np.triu(random.integers(-(10**9), 10**9, (60, 60)))
    objective = {(i, j): int(tenths[i, j]) / 10 for i in range(60) for j in range(i, 60)}
    model = Model(tuple(Variable(f"x{k}") for k in range(60)), {**objective, (): 7}, (), "max")
    solutions = decode(convert(model, recipe="l1", time_limit=1), random.integers(0, 2, (5, 60)))
    assert len(solutions) == 5
    for each in solutions:
        x = np.array(list(each.values.values()))
        assert each.objective == (int(x @ tenths @ x) + 70) / 10

import copy
import csv
from dataclasses import asdict, replace
from fractions import Fraction

import numpy as np
import pytest
from bigm.tasks.errors import InfeasibleError, InputError
from bigm.tasks.formats.files import read_model
from bigm.tasks.jit import using_threads
from bigm.tasks.model.encode import encode
from bigm.tasks.model.numbers import exact
from bigm.tasks.model.quadratic import Quadratic
from bigm.tasks.penalty.shape import Multiplier, Shape
from bigm.tasks.spectrum import tree
from bigm.tasks.spectrum.levels import feasible_levels
from bigm.tasks.spectrum.scan import smallest_weight, spectra
from bigm.tasks.spectrum.table import tabulate
from hypothesis import given, settings
from hypothesis import strategies as st
from penalised import problem_of, random_problem, weighted
from random_models import all_bits, problems

# The twin works in whole numbers of this unit, so it has no rounding to allow for.
UNIT = 10**4


def whole_values(function, unit):
    x = all_bits(function.n).astype(np.int64)
    matrix = np.rint(function.upper_triangle() * unit).astype(np.int64)
    return ((x @ matrix) * x).sum(axis=1) + round(function.offset * unit)


def levels_of(values):
    levels = np.unique(values).tolist()
    if len(levels) == 1:
        return levels[0] / UNIT, None, levels[0] / UNIT, None
    gap = (levels[1] - levels[0]) / (levels[-1] - levels[0])
    return levels[0] / UNIT, levels[1] / UNIT, levels[-1] / UNIT, gap


def plain_spectrum(problem, formulation):
    f, v = whole_values(problem.objective, UNIT), whole_values(problem.violation, 1)
    energies = f + round(formulation.weight * UNIT) * v
    if formulation.shape:
        energies += whole_values(formulation.shape.term(problem), UNIT)
    margin = int(energies[v > 0].min() - f[v == 0].min()) / UNIT if v.any() else None
    names = ["e0", "e1", "e_max", "gap", "optimum", "runner_up", "worst", "gap_constrained"]
    found = dict(zip(names, levels_of(energies) + levels_of(f[v == 0]), strict=True))
    return found | {"margin": margin, "exact": margin is None or margin > 0}


def assert_matches_brute_force(problem, formulations):
    for formulation, spectrum in zip(formulations, spectra(problem, formulations), strict=True):
        expected = plain_spectrum(problem, formulation)
        for name, value in asdict(spectrum).items():
            close = None if value is None else pytest.approx(value, rel=1e-10, abs=1e-11)
            assert expected[name] == close, name

    f, v = whole_values(problem.objective, UNIT), whole_values(problem.violation, 1)
    levels, best = feasible_levels(problem), f[v == 0].min()
    first = np.flatnonzero((v == 0) & (f == best))[0]
    assert levels.point == "".join(map(str, all_bits(problem.n)[first]))
    assert levels.optimum == problem.objective.value(all_bits(problem.n)[first])
    assert levels.count == (v == 0).sum()
    assert levels.mean == pytest.approx(f[v == 0].mean() / UNIT, abs=1e-10)
    needed = ((best - f[v > 0]) / UNIT + 0.3) / v[v > 0]
    assert smallest_weight(problem, 0.3) == pytest.approx(needed.max(initial=0), abs=1e-10)


@st.composite
def decimal_problems(draw):
    """Up to 15 bits, with few distinct coefficients so that ties are common."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    n, rows = draw(st.integers(1, 15)), draw(st.sampled_from([1, 2, 0, 4, 10]))
    spread, step = draw(st.sampled_from([1, 3, 500])), draw(st.sampled_from([10, 1, 100]))
    density = draw(st.sampled_from([1, 0.3, 0.05]))
    Q = random.integers(draw(st.sampled_from([-spread, 0])), spread + 1, (n, n))
    A = random.integers(draw(st.sampled_from([-2, 0])), 3, (rows, n))
    A *= random.random((rows, n)) < draw(st.sampled_from([1, 0.3]))
    Q = np.triu(Q * (random.random((n, n)) < density)) / step
    return problem_of(Q, A, A @ random.integers(0, 2, n), draw(st.sampled_from([0, -7.3])))


WEIGHTS = [weighted(weight) for weight in (0, 0.1, 0.3, 1, 2.5, 40, 1e6)]


@settings(max_examples=150)
@given(decimal_problems())
def test_the_scan_equals_brute_force(problem):
    assert_matches_brute_force(problem, WEIGHTS)


@given(problems(min_bits=0, max_bits=14))
def test_slacks_and_product_bits(problem):
    assert_matches_brute_force(problem, WEIGHTS)


@given(decimal_problems() | problems(), st.integers(0, 99))
def test_shapes_among_plain_formulations(problem, seed):
    random, bits = np.random.default_rng(seed), np.arange(problem.n)
    multipliers = [
        Multiplier(random.integers(-9, 9) / 10, bits, random.integers(-9, 9, problem.n) / 10)
        for _ in problem.equations
    ]
    shape = Shape(tuple(multipliers), (0.7,) * len(problem.penalties))
    assert_matches_brute_force(problem, [weighted(0.2, shape), weighted(3), weighted(50, shape)])


@given(decimal_problems())
def test_a_walk_cut_into_parts(problem):
    with pytest.MonkeyPatch.context() as patch, using_threads(2):
        patch.setattr(tree, "_PART_BITS", 9)
        assert_matches_brute_force(problem, WEIGHTS[1::2])


@given(decimal_problems(), st.sampled_from([1e-90, 1e-13, 1 / 3, 1e13, 1e90]))
def test_gaps_depend_on_neither_scale_nor_offset(problem, scale):
    terms = {monomial: exact(w) * exact(scale) for monomial, w in problem.model.objective.items()}
    scaled = encode(replace(problem.model, objective=terms | {(): 10**9}))
    for weight in (0.3, 2.5):
        [expected] = spectra(problem, [weighted(weight)])
        [found] = spectra(scaled, [weighted(weight * scale)])
        assert found.exact == expected.exact
        assert (found.gap or -1, found.gap_constrained or -1) == pytest.approx(
            (expected.gap or -1, expected.gap_constrained or -1), rel=1e-9
        )


def test_levels_that_differ_by_rounding_are_one():
    problem = problem_of(np.diag([0.1, 0.2, 0.3, 0.9]), [[1, 1, 2, 2]], [2])
    [spectrum] = spectra(problem, [weighted(10)])
    assert (spectrum.e0, spectrum.e1) == pytest.approx((0.3, 0.9))
    assert feasible_levels(problem).point == "1100"


@pytest.mark.parametrize(
    ("costs", "weight"),
    [([1, 1 + 1e-9, 2], 1e15), ([0.001, 0.002, 1e15], 7.5), ([2**49, 2**49 + 1, 2**50], 2**52)],
)
def test_close_levels_stay_apart_beside_large_numbers(costs, weight):
    [spectrum] = spectra(problem_of(np.diag(costs), [[1, 1, 1]], [1]), [weighted(weight)])
    assert (spectrum.e0, spectrum.e1, spectrum.exact) == (costs[0], costs[1], True)


def test_a_tie_with_an_infeasible_point_is_not_exact():
    problem = problem_of(np.diag([0.1, 0.2]), [[1, 1]], [2])
    [spectrum] = spectra(problem, [weighted(0.2)])
    assert (spectrum.exact, spectrum.margin) == (False, 0)
    assert (spectrum.e0, spectrum.e1) == pytest.approx((0.3, 0.4))


@pytest.mark.parametrize("n", [0, 1, 32])
def test_a_flat_spectrum_has_no_gap(n):
    problem = problem_of(np.zeros((max(n, 1),) * 2), offset=2.0)
    if n == 0:
        problem = replace(problem, bits=(), objective=Quadratic.from_terms(0, [], [], [], 2.0))
    [spectrum] = spectra(problem, [weighted(1)])
    assert (spectrum.e0, spectrum.e1, spectrum.e_max, spectrum.gap) == (2, None, 2, None)
    assert (spectrum.exact, feasible_levels(problem).count) == (True, 2**n)


def test_32_bits_against_a_closed_form():
    costs = np.random.default_rng(1).permutation(32) + 1
    problem = problem_of(np.diag(costs), np.ones((1, 32)), [3])
    [spectrum], levels = spectra(problem, [weighted(100)]), feasible_levels(problem)
    assert (spectrum.e0, spectrum.e1, spectrum.e_max) == (6, 7, 528 + 100 * 29**2)
    assert (levels.count, levels.worst, levels.mean) == (4960, 93, 49.5)
    assert levels.point == "".join("01"[int(cost <= 3)] for cost in costs)
    assert Fraction(smallest_weight(problem, 0.5)) == Fraction(7, 2)


def test_threads_change_no_bit():
    problem, results = random_problem(27), []
    for count in (1, 2, 5):
        with using_threads(count):
            fresh = copy.copy(problem)
            results.append(
                (feasible_levels(fresh), spectra(fresh, WEIGHTS[2:5]), smallest_weight(fresh, 1))
            )
    assert results[0] == results[1] == results[2]


def test_what_cannot_be_scanned():
    problem = problem_of(np.eye(2), [[1, 1]], [1])
    [equation] = problem.equations
    infeasible = replace(problem, equations=(replace(equation, target=3),))
    assert feasible_levels(infeasible) is None
    with pytest.raises(InfeasibleError):
        spectra(infeasible, [weighted(1)])
    with pytest.raises(InputError, match="at most 32 bits, not 33"):
        feasible_levels(problem_of(np.eye(33)))


def test_the_table_holds_each_value():
    f = random_problem(9).objective
    assert tabulate(f) + f.offset == pytest.approx(f.values(all_bits(9)))


def test_published_gaps(shared):
    with (shared / "reference/published.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["gap_sdp"]]
    assert len(rows) > 300
    for row in rows:
        problem = encode(read_model(shared / "reference" / row["file"]))
        found = spectra(problem, [weighted(row["m_sdp"]), weighted(row["m_qiskit"])])
        expected = [float(row["gap_sdp"]), float(row["gap_qiskit"])]
        assert [each.gap for each in found] == pytest.approx(expected, rel=1e-4), row["file"]

import time
from dataclasses import replace

import numpy as np
import pytest
from bigm.tasks.bounds.certificate import TERMWISE, certified_bound, with_splits
from bigm.tasks.errors import InputError
from bigm.tasks.instances.family import FAMILIES
from bigm.tasks.model.quadratic import Quadratic
from bigm.tasks.recipes.recipe import RECIPES
from bigm.tasks.recipes.shaped import design, draft, interior
from bigm.tasks.recipes.shaped.probe import low_points
from bigm.tasks.recipes.shaped.separation import broken_splits
from bigm.tasks.spectrum import tree
from bigm.tasks.spectrum.scan import spectra
from hypothesis import given
from hypothesis import strategies as st
from random_models import all_bits, problems
from targets import choose_model, ingredients

SHAPED = RECIPES["shaped"]


def drawn(family, n, seed=0):
    return ingredients(FAMILIES[family](n=n).generate(np.random.default_rng(seed), None))


def assert_exact(problem, result):
    points = all_bits(problem.n)
    f, energy = problem.objective.values(points), result.qubo(problem).values(points)
    feasible = problem.violation.values(points) == 0
    assert result.guaranteed
    assert energy[feasible] == pytest.approx(f[feasible], abs=1e-6)
    assert energy[~feasible].min(initial=np.inf) >= f[feasible].min() + result.delta * (1 - 1e-6)


@given(problems(), st.integers(0, 6))
def test_exact_however_early_the_solver_stops(problem, steps):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(interior, "MAX_STEPS", steps)
        assert_exact(problem, SHAPED.formulate(ingredients(problem.model)))


@given(problems(min_bits=3), st.integers(0, 99))
def test_exact_whatever_the_design_claims(problem, seed):
    random, honest = np.random.default_rng(seed), design.solve

    def careless(*arguments):
        found = honest(*arguments)
        noise = random.normal(0, 0.3, len(found.unknowns))
        return replace(found, unknowns=found.unknowns + noise, weight=found.weight / 2)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(design, "solve", careless)
        assert_exact(problem, SHAPED.formulate(ingredients(problem.model)))


@pytest.mark.parametrize(("family", "gain"), [("lcbo", 3), ("spp", 8)])
def test_it_widens_the_gap_with_no_new_coupler(family, gain):
    gains = []
    for seed in range(7):
        given = drawn(family, 12, seed)
        problem, plain, shaped = (
            given.problem,
            RECIPES["sdp"].formulate(given),
            SHAPED.formulate(given),
        )
        before, after = spectra(problem, [plain, shaped])
        gains.append(after.gap / before.gap)
        allowed = problem.objective.upper_triangle() != 0
        for row in problem.equations:
            allowed[np.ix_(row.bits, row.bits)] = True
        assert not np.triu(shaped.qubo(problem).upper_triangle(), 1)[~allowed].any()
    assert np.median(gains) > gain


def test_it_uses_neither_enumeration_nor_the_point(monkeypatch):
    given = drawn("lcbo", 10)
    expected = SHAPED.formulate(given).shape.to_data()
    monkeypatch.setattr(tree.Tree, "ask", None)
    blind = replace(given, incumbent=replace(given.incumbent, point=None))
    assert SHAPED.formulate(blind).shape.to_data() == expected


def test_out_of_time_it_falls_back_to_sdp_and_says_so(monkeypatch):
    given = drawn("spp", 9)
    monkeypatch.setattr(time, "monotonic", iter(range(0, 10**9, 100)).__next__)
    result = SHAPED.formulate(given)
    assert (result.fallback, result.timed_out, result.shape) == ("sdp", True, None)
    assert result.weight == RECIPES["sdp"].formulate(given).weight


def test_the_solver_reaches_the_optimum_that_cvxpy_finds(monkeypatch):
    from cvxpy_program import solve_with_cvxpy

    solved = []

    def recording(program, *rest):
        solved.append((program, interior.minimise(program, *rest)))
        return solved[-1][1]

    monkeypatch.setattr(draft, "minimise", recording)
    SHAPED.formulate(ingredients(choose_model(7, 3)))
    assert len(solved) > 1
    for program, point in solved:
        assert program.cost @ point.z == pytest.approx(solve_with_cvxpy(program).value, rel=0.02)


@given(st.integers(0, 999))
def test_any_splits_give_a_true_bound(seed):
    random = np.random.default_rng(seed)
    forms, weights = (
        random.integers(-3, 4, (4, 7)),
        random.random(4) * 10.0 ** random.integers(-3, 9),
    )
    # The splits' own sum, so that the bound is tight and only the allowance keeps it true.
    values = np.column_stack([np.ones(64), all_bits(6)]) @ forms.T
    square = (forms.T * weights) @ (forms - np.eye(1, 7))
    inner = square[1:, 1:] + np.diag(square[0, 1:] + square[1:, 0])
    function = Quadratic.from_matrix(inner, square[0, 0])
    assert function.values(all_bits(6)) == pytest.approx(values * (values - 1) @ weights, abs=1e-3)
    assert (
        -1e-9 * weights.sum()
        < certified_bound(function, with_splits(TERMWISE, forms, weights))
        < 0
    )
    for damaged in (
        with_splits(TERMWISE, forms, -weights),
        with_splits(TERMWISE, forms, weights)[:-1],
    ):
        with pytest.raises(InputError, match="damaged"):
            certified_bound(function, damaged)


@given(st.integers(0, 999))
def test_the_probe_finds_the_lowest_point_of_each_kind(seed):
    random, x = np.random.default_rng(seed), np.column_stack([np.ones(128), all_bits(7)])
    half, row = random.normal(size=(8, 8)), np.array([-3.0, *[1] * 7])
    energies, feasible = ((x @ half) * x).sum(axis=1), x @ row == 0
    found = low_points((half + half.T) / 2, np.outer(row, row), random)
    for points, kind in zip(found, (feasible, ~feasible), strict=True):
        places = points @ 2 ** np.arange(7)
        assert kind[places].all() and (np.diff(energies[places]) > -1e-9).all()
        assert energies[places[0]] == energies[kind].min()


def test_only_broken_splits_are_found():
    # Three bits, each pair less often equal than any distribution allows.
    moments = np.full((4, 4), 0.125)
    moments[0], moments[:, 0], moments[range(4), range(4)] = 0.5, 0.5, [1, 0.5, 0.5, 0.5]
    assert broken_splits(moments, np.zeros((0, 3)), 9).tolist() == [[-1, 1, 1, 1]]
    x = np.column_stack([np.ones(8), all_bits(3)])
    assert not len(broken_splits(x.T @ x / 8, np.ones((1, 3)), 9))

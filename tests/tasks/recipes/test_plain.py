import csv
import time
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from bigm.tasks.bounds.certificate import termwise_range
from bigm.tasks.bounds.sdp import lower_bound
from bigm.tasks.errors import InputError
from bigm.tasks.formats.files import read_model
from bigm.tasks.model.arrays import from_arrays
from bigm.tasks.model.encode import encode
from bigm.tasks.model.program import Model, Row, Variable
from bigm.tasks.penalty.terms import Terms, error_bound, error_of
from bigm.tasks.penalty.values import Incumbent
from bigm.tasks.points.incumbent import find_incumbent
from bigm.tasks.recipes.recipe import RECIPES, Ingredients, RecipeSettings
from bigm.tasks.recipes.request import check_request
from hypothesis import assume, given
from hypothesis import strategies as st
from random_models import all_bits, problems

GUARANTEED = ["l1", "qiskit", "sdp", "optimal", "shaped", "shaped-dense"]


def formulate(problem, recipe, incumbent=None, bound=None, time_limit=60, **options):
    incumbent = incumbent or find_incumbent(problem, "exact", 60)
    bound = bound or lower_bound(problem.objective)
    settings = (RECIPES[recipe].settings if "weight" in options else RecipeSettings)(**options)
    given = Ingredients(problem, settings, incumbent, bound, time_limit=time_limit)
    return RECIPES[recipe].formulate(given)


def tables(problem, formulation):
    """f, v and the energy at every point."""
    functions = problem.objective, problem.violation, formulation.qubo(problem)
    return [function.values(all_bits(problem.n)) for function in functions]


def gap(energies):
    above = (energies - energies.min()) / np.ptp(energies)
    return above[above > 1e-10].min()


@pytest.mark.parametrize("recipe", GUARANTEED)
@given(
    problem=problems(min_bits=0),
    delta=st.sampled_from(["auto", 0.5, 1e-3, 40]),
    upper=st.sampled_from(["optimum", "worst", "bound"]),
    ticks=st.sampled_from([0, 2, 4, 999]),
)
def test_guaranteed_recipes_are_exact(recipe, problem, delta, upper, ticks):
    points = all_bits(problem.n)
    worst = problem.objective.values(points)[problem.violation.values(points) == 0].max()
    incumbent = {
        "optimum": None,
        "worst": Incumbent(worst, None, "user", False),
        "bound": Incumbent(termwise_range(problem.objective)[1], None, "bound", False),
    }[upper]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(time, "monotonic", iter(range(10**6)).__next__)
        bound = lower_bound(problem.objective, time_limit=ticks)
    result = formulate(problem, recipe, incumbent, bound, delta=delta)
    f, v, energy = tables(problem, result)
    assert result.guaranteed
    assert energy[v > 0].min(initial=np.inf) >= f[v == 0].min() + result.delta * (1 - 1e-6)
    assert (
        result.energy_floor - 1e-9 <= energy.min() <= energy.max() <= result.energy_ceiling + 1e-9
    )
    assert result.couplers == np.count_nonzero(np.triu(result.qubo(problem).upper_triangle(), 1))


@given(problems(), st.sampled_from([1e-3, 1, 1e3]))
def test_a_fixed_weight_claims_only_its_energy_range(problem, weight):
    result = formulate(problem, "fixed", weight=weight)
    energy = tables(problem, result)[2]
    assert (result.weight, result.guaranteed) == (weight, False)
    assert (
        result.energy_floor - 1e-9 <= energy.min() <= energy.max() <= result.energy_ceiling + 1e-6
    )


@given(problems(), st.sampled_from(["l1", "qiskit", "sdp"]))
def test_observation_3_as_corrected(problem, recipe):
    result = formulate(problem, recipe, delta=0.5)
    f, v, energy = tables(problem, result)
    feasible = f[v == 0]
    excess = result.weight - formulate(problem, "optimal", delta=0.5).weight
    assume(np.ptp(feasible) > 1e-6 and v.any() and excess > 1e-6)
    ratio = gap(energy) / gap(feasible)
    assert energy.min() == pytest.approx(feasible.min())
    assert ratio <= min(1, np.ptp(feasible) / (excess * v.max())) * (1 + 1e-9)


@pytest.mark.parametrize("recipe", ["l1", "sdp", "optimal"])
@given(problem=problems(), factor=st.sampled_from([1e6, 1e-6]))
def test_the_automatic_margin_follows_the_objective(recipe, problem, factor):
    objective = {monomial: value * factor for monomial, value in problem.model.objective.items()}
    scaled = encode(replace(problem.model, objective=objective))
    results = [formulate(each, recipe) for each in (problem, scaled)]
    before, after = tables(problem, results[0])[2], tables(scaled, results[1])[2]
    assume(np.ptp(before) > 0)
    assert results[1].guaranteed
    assert gap(after) == pytest.approx(gap(before), rel=1e-5)


@pytest.mark.parametrize("constant", [0, 7, -1e20, 1e-20])
def test_a_constant_objective_gets_a_margin_that_holds(constant):
    row = Row("one", {(0,): 1, (1,): 1}, 1, 1)
    problem = encode(Model((Variable("x"), Variable("y")), {(): constant}, (row,)))
    result = formulate(problem, "sdp")
    assert result.guaranteed
    assert gap(tables(problem, result)[2]) == 1


@pytest.mark.parametrize("recipe", ["l1", "sdp", "optimal"])
def test_a_step_that_doubles_cannot_hold_is_not_guaranteed(recipe):
    problem = encode(from_arrays(np.diag([1e18, 1, 1e18]), [[1, 1, 1]], [2]))
    result = formulate(problem, recipe)
    assert not result.guaranteed
    assert "double precision cannot hold" in result.note


@given(st.integers(0, 999), st.sampled_from([68000.0, 2.0**40, 1e9 / 3]))
def test_the_rounding_error_covers_exact_arithmetic(seed, weight):
    random = np.random.default_rng(seed)
    rows = random.integers(1, 10**6, (2, 8))
    problem = encode(from_arrays(np.diag(random.normal(size=8)), rows, rows[:, 0]))
    qubo = formulate(problem, "fixed", weight=weight).qubo(problem)
    f, v, stored = (
        np.vectorize(Fraction)(np.append(each.upper_triangle(), each.offset))
        for each in (problem.objective, problem.violation, qubo)
    )
    exact, terms = abs(f + Fraction(weight) * v - stored).sum(), Terms(weight)
    assert exact <= error_of(problem, terms, qubo) <= error_bound(problem, terms)


def test_recipes_say_what_they_lack():
    small = encode(from_arrays(np.eye(2), [[1, 1]], [1]))
    with pytest.raises(InputError, match="needs a weight"):
        check_request("fixed", "auto", 60, None, {})
    with pytest.raises(InputError, match="beyond double precision"):
        formulate(small, "fixed", weight=1e308)
    large = encode(from_arrays(np.eye(40), np.ones((1, 40)), [1]))
    with pytest.raises(InputError, match="at most 32 bits"):
        formulate(large, "optimal", Incumbent(1, None, "user", False))


def published(shared, large):
    with (shared / "reference/published.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if (int(row["n"]) > 25) == large]
    return [(shared / "reference" / row["file"], row) for row in rows]


@pytest.mark.parametrize("stride", [7, pytest.param(1, marks=pytest.mark.long)])
def test_the_published_weights(shared, stride):
    for path, row in published(shared, large=False)[::stride]:
        problem = encode(read_model(path))
        for recipe in ("sdp", "qiskit"):
            weight = formulate(problem, recipe, delta=0.5).weight
            assert weight == pytest.approx(float(row[f"m_{recipe}"]), rel=1e-3), path


@pytest.mark.parametrize("sizes", [(50, 100), pytest.param((200, 300), marks=pytest.mark.long)])
def test_the_published_bounds_on_large_portfolios(shared, sizes):
    for path, row in published(shared, large=True):
        if int(row["n"]) in sizes:
            problem = encode(read_model(path))
            result = formulate(problem, "sdp", find_incumbent(problem, "greedy", 60), delta=0.5)
            implied = result.upper_bound + 0.5 - float(row["m_sdp"])
            assert implied * (1 + 1e-3) <= result.lower_bound <= implied * (1 - 1e-5), path

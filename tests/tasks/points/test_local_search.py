import itertools
from dataclasses import replace

import numpy as np
import pytest
from bigm.tasks import ModelBuilder, clock
from bigm.tasks.instances.everyday import tsp
from bigm.tasks.instances.family import FAMILIES
from bigm.tasks.model.encode import encode
from bigm.tasks.model.points import evaluate, lower
from bigm.tasks.model.row_table import RowTable
from bigm.tasks.points.local_search import LocalSearch
from bigm.tasks.points.local_search_space import Space
from bigm.tasks.points.local_search_tours import Tour
from hypothesis import given, reject
from random_models import models, optimum
from scipy.optimize import Bounds, LinearConstraint, milp


def drawn(family, n, **settings):
    return encode(FAMILIES[family](n=n, **settings).generate(np.random.default_rng(1), None))


@given(models(feasible=False))
def test_small_models_are_solved_or_have_no_point(model):
    try:
        problem = encode(model)
    except ValueError:
        reject()
    bits = LocalSearch(problem).run(effort=0.2)
    if optimum(model) is None:
        assert bits is None
    else:
        assert problem.violation.value(bits) == 0
        assert evaluate(model, lower(problem, bits)) == (pytest.approx(float(optimum(model))), [])


@pytest.mark.parametrize(
    ("family", "n"),
    [("gap", 20), ("setcover", 200), ("setpart", 100), ("mis", 60), ("knapsack", 25)],
)
def test_it_comes_close_to_what_highs_proves(family, n):
    problem = drawn(family, n)
    costs = problem.objective.upper_triangle().diagonal()[: problem.core]
    table = RowTable.of(problem)
    rows = LinearConstraint(table.matrix(), table.lower, table.upper)
    best = milp(costs, constraints=rows, integrality=1, bounds=Bounds(0, 1)).fun
    assert problem.objective.value(LocalSearch(problem).run()) == pytest.approx(best, rel=0.01)


@pytest.mark.parametrize("fixed", [True, False])
def test_a_tour_is_found_from_shuffled_rows_and_bits(fixed):
    random, size, builder = np.random.default_rng(0), 7, ModelBuilder()
    lengths = random.integers(1, 10**6, (size, size)).tolist()
    cells = random.permutation(list(itertools.product(range(size), repeat=2))).tolist()
    x = {(i, t): builder.binary(f"b{k}") for k, (i, t) in enumerate(cells)}
    for k in random.permutation(size):
        builder.add(sum(x[i, k] for i in range(size)) == 1)
        builder.add(sum(x[k, t] for t in range(size)) == 1)
    if fixed:
        builder.add(x[2, 3] == 1)
    pairs = itertools.permutations(range(size), 2)
    builder.minimize(
        sum(lengths[i][j] * x[i, t] * x[j, (t + 1) % size] for i, j in pairs for t in range(size))
    )
    problem = encode(builder.build())
    shortest = min(
        sum(lengths[i][j] for i, j in itertools.pairwise([0, *order, 0]))
        for order in itertools.permutations(range(1, size))
    )
    assert Tour.recognise(Space.of(problem)) is not None
    assert problem.objective.value(LocalSearch(problem).run(effort=0.1)) == shortest


def test_cities_on_a_line_are_visited_out_and_back():
    places = np.random.default_rng(0).permutation(40) * 7
    model = tsp.model(np.abs(places[:, None] - places).tolist())
    problem = encode(model)
    assert problem.objective.value(LocalSearch(problem).run(effort=0.3)) == 2 * 39 * 7
    assert Tour.recognise(Space.of(encode(replace(model, rows=model.rows[2:])))) is None


def test_a_run_is_seeded_and_never_spoils_its_start():
    problem = drawn("qap", 12)
    search = LocalSearch(problem)
    first = search.run(3, 0.05)
    assert (first == search.run(3, 0.05)).all()
    assert (search.run(3, 0) != search.run(4, 0)).any()
    assert problem.objective.value(search.run(5, 0.001, first)) <= problem.objective.value(first)
    assert problem.violation.value(search.run(5, 0, np.ones_like(first))) == 0
    with clock.within(0):
        assert (search.run(5, 1e6, first) == first).all()

import itertools
from dataclasses import replace

import numpy as np
from bigm.tasks.errors import InfeasibleError
from bigm.tasks.model.arrays import from_arrays
from bigm.tasks.model.encode import encode
from bigm.tasks.model.points import lift
from bigm.tasks.model.program import Model, Row, Variable
from bigm.tasks.points.exact_search import is_optimal, settle_feasibility
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from random_models import feasible_points, models, optimum


@settings(max_examples=150)
@given(models(feasible=False), st.sampled_from([1, 1 / 3, 1e11 + 0.1]))
def test_against_brute_force(model, factor):
    model = replace(model, objective={m: c * factor for m, c in model.objective.items()})
    try:
        problem = encode(model)
    except InfeasibleError:
        assume(False)
    points, finding = feasible_points(model), settle_feasibility(problem)
    assert finding.infeasible == (not points)
    assert not points or problem.violation.value(finding.point) == 0
    best = optimum(model)
    for point in sorted(points, key=lambda each: abs(points[each] - best))[:4]:
        assert is_optimal(problem, lift(problem, point)) == (points[point] == best)


def test_rows_that_only_together_have_no_point():
    for seed in range(30):
        rows = np.random.default_rng(seed).integers(1, 30, (2, 10))
        sums = {tuple(rows @ x) for x in itertools.product((0, 1), repeat=10)}
        target = rows.sum(axis=1) // 2
        finding = settle_feasibility(encode(from_arrays(np.eye(10), rows, target)))
        assert finding.infeasible == (tuple(target) not in sums)


def test_a_sum_of_rows_shows_that_forty_pigeons_do_not_fit_39_holes():
    cells = np.arange(40 * 39).reshape(40, 39).tolist()
    rows = [Row("pigeon", {(k,): 1 for k in line}, 1, 1) for line in cells]
    rows += [Row("hole", {(k,): 1 for k in line}, None, 1) for line in zip(*cells, strict=True)]
    variables = tuple(Variable(f"x{k}") for k in range(40 * 39))
    assert settle_feasibility(encode(Model(variables, {}, tuple(rows)))).infeasible

import numpy as np
import pytest
from bigm.tasks.errors import InfeasibleError
from bigm.tasks.model.encode import encode
from bigm.tasks.model.points import evaluate, lift, lower
from hypothesis import given, settings
from random_models import all_bits, feasible_points, models, rational


def assert_faithful(model, max_bits=15):
    """The zeros of v are the feasible points, and there f is the objective."""
    expected = feasible_points(model)
    try:
        problem = encode(model)
    except InfeasibleError:
        assert not expected
        return None
    sign = -1 if model.sense == "max" else 1
    for point, objective in expected.items():
        bits = lift(problem, point)
        assert problem.violation.value(bits) == 0
        assert sign * problem.objective.value(bits) == pytest.approx(float(objective), abs=1e-9)
        assert evaluate(model, lower(problem, bits)) == (float(objective), [])
    assert len({bit.name for bit in problem.bits}) == problem.n
    assert problem.written_norm >= np.abs(problem.objective.w).sum() * (1 - 1e-12)
    if problem.n <= max_bits:
        strings = all_bits(problem.n)
        for part in [problem.violation, *problem.penalties]:
            values = part.values(strings)
            assert (values >= 0).all() and (values % 1 == 0).all()
        zeros = strings[problem.violation.values(strings) == 0]
        for bits, f in zip(zeros, problem.objective.values(zeros), strict=True):
            point = tuple(map(rational, lower(problem, bits)))
            assert sign * f == pytest.approx(float(expected[point]), abs=1e-9)
    return problem


@settings(max_examples=400)
@given(models(feasible=False))
def test_random_models_against_brute_force(model):
    assert_faithful(model)

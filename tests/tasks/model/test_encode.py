import numpy as np
import pytest
from bigm.tasks import clock
from bigm.tasks.errors import InfeasibleError, InputError, OutOfTimeError
from bigm.tasks.model import domains
from bigm.tasks.model.encode import encode
from bigm.tasks.model.points import evaluate, lift, lower
from bigm.tasks.model.program import Model, Row, Variable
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


def pairs(count, lower):
    """Rows of which neither bounds a variable, though each two hold both to 7."""
    variables = tuple(Variable(f"x{k}", lower, None) for k in range(2 * count))
    rows = [Row(f"r{k}", {(k,): 2, (k ^ 1,): -1}, -7, 7) for k in range(2 * count)]
    return Model(variables, {}, tuple(rows))


@pytest.mark.parametrize(
    ("count", "lower"),
    [(3, 0), (400, 0), (3, None), pytest.param(300, None, marks=pytest.mark.long)],
)
def test_bounds_that_need_two_rows_are_found(count, lower):
    ranges = {
        (e.offset, e.offset + sum(weight for _, weight in e.bits))
        for e in encode(pairs(count, lower)).expansions
    }
    assert ranges == {(-7 if lower is None else 0, 7)}


def test_a_search_for_bounds_that_runs_out_says_so(monkeypatch):
    with pytest.raises(OutOfTimeError), clock.within(0):
        encode(pairs(3, 0))
    monkeypatch.setattr(domains, "_TIGHT_PROGRAMS", 1)
    monkeypatch.setattr(domains, "_MAX_PROGRAMS", 0)
    with pytest.raises(InputError, match="stopped after 0 linear programs"):
        encode(pairs(3, None))

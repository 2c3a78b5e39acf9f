import numpy as np
import pytest
from bigm.tasks.errors import InfeasibleError, InputError
from bigm.tasks.model.arrays import from_arrays
from bigm.tasks.model.encode import encode
from bigm.tasks.points.incumbent import find_incumbent
from hypothesis import given
from hypothesis import strategies as st
from random_models import optimum, problems
from targets import choose_model


@given(problems(), st.sampled_from(["solver", "exact"]))
def test_the_optimum_by_brute_force(problem, method):
    found, sign = find_incumbent(problem, method, 10), -1 if problem.model.sense == "max" else 1
    assert found.value == pytest.approx(sign * float(optimum(problem.model)))
    assert (found.optimal, found.source, found.timed_out) == (True, method, False)
    assert problem.violation.value([int(bit) for bit in found.point]) == 0


@given(st.integers(0, 99))
def test_greedy_follows_its_definition(seed):
    units = np.tile([4, 2, 1], 4)
    problem = encode(from_arrays(np.random.default_rng(seed).normal(size=(12, 12)), [units], [7]))

    def bits(holdings):
        return [int(digit) for held in holdings for digit in f"{held:03b}"]

    held = np.zeros(4, int)
    for _ in range(7):
        held = min(held + np.eye(4, dtype=int), key=lambda y: problem.objective.value(bits(y)))
    found = find_incumbent(problem, "greedy", 1)
    assert (found.point, found.optimal) == ("".join(map(str, bits(held))), False)


def test_with_no_point_u_is_a_bound_on_the_objective():
    random = np.random.default_rng(0)
    rows = random.integers(0, 100, (6, 50))
    problem = encode(from_arrays(np.diag(np.arange(50.0)), rows, rows @ random.integers(0, 2, 50)))
    found = find_incumbent(problem, "solver", 0.05)
    assert (found.source, found.point, found.timed_out) == ("bound", None, True)
    assert found.value >= sum(range(50))


def test_refusals():
    for method in ("exact", "solver"):
        with pytest.raises(InfeasibleError):
            find_incumbent(
                encode(from_arrays(np.eye(3), [[1, 1, 0], [0, 1, 1], [1, 0, 1]], [1] * 3)),
                method,
                5,
            )
    with pytest.raises(InputError, match="needs a portfolio"):
        find_incumbent(encode(from_arrays(np.eye(2), [[1, 3]], [1])), "greedy", 1)
    with pytest.raises(InputError, match="at most 32 bits"):
        find_incumbent(encode(choose_model(40)), "exact", 1)

"""U, an upper bound on the optimum, from the best feasible point that can be found."""

import time
from collections.abc import Sequence

import numpy as np

from ..arrays import Bits
from ..bounds.certificate import termwise_range
from ..errors import InfeasibleError, InputError
from ..model.problem import Problem
from ..model.program import Number
from ..model.rounding import value_up
from ..options import suggest
from ..penalty.values import Incumbent
from ..spectrum.values import MAX_BITS
from .greedy import MAX_BUDGET, Portfolio

VERSION = 1
METHODS = ["auto", "exact", "solver", "greedy"]
# "auto" enumerates up to here.
QUICK_BITS = 26
# "auto" stops SCIP after this many nodes without a better point: a proof does not lower U.
PATIENCE = 500


def find_incumbent(problem: Problem, method: str, time_limit: float, seed: int = 0) -> Incumbent:
    """The best feasible point that a method finds, else a certified upper bound on f.

    Raises:
        InfeasibleError: If the search proves that no point is feasible.
        InputError: If the method does not apply to this problem.
    """
    if method not in METHODS:
        raise InputError(f"unknown incumbent {method!r}; {suggest(method, METHODS)}")
    if method == "exact" or (method == "auto" and problem.n <= QUICK_BITS):
        return _enumerated(problem)
    if method == "greedy":
        return _greedy(problem)
    return _searched(problem, method == "auto", time.monotonic() + time_limit, seed)


def given_incumbent(problem: Problem, values: Sequence[Number]) -> Incumbent:
    """U from the user's own point, which has one value for each variable of the model."""
    from ..model.points import evaluate, lift

    if len(values) != len(problem.model.variables):
        raise InputError(
            f"the given point has {len(values)} values and the model has "
            f"{len(problem.model.variables)} variables; give one value for each"
        )
    broken = list(evaluate(problem.model, values)[1])
    if broken:
        more = f" and {len(broken) - 5} more" if len(broken) > 5 else ""
        raise InputError(
            f"the given point is not feasible: it breaks {', '.join(broken[:5])}{more}; "
            "correct it, or leave it out"
        )
    return _at(problem, lift(problem, values), "user")


def _enumerated(problem: Problem) -> Incumbent:
    if problem.n > MAX_BITS:
        raise InputError(
            f"the exact incumbent enumerates, which takes at most {MAX_BITS} bits, and this model "
            f"has {problem.n}; use auto or solver"
        )
    from ..spectrum.scan import feasible_levels

    levels = feasible_levels(problem)
    if levels is None:
        raise InfeasibleError("the model is infeasible: no point meets all its rows")
    return _at(problem, np.array(list(levels.point), np.uint8), "exact", optimal=True)


def _greedy(problem: Problem) -> Incumbent:
    portfolio = Portfolio.recognise(problem)
    if portfolio is None:
        raise InputError(
            "the greedy incumbent needs a portfolio: one row, which sets the sum of assets with "
            f"equally many bits to a budget of at most {MAX_BUDGET}; use auto or solver"
        )
    return _at(problem, portfolio.greedy(), "greedy")


def _searched(problem: Problem, helped: bool, deadline: float, seed: int) -> Incumbent:
    from . import scip

    start = None
    if helped and (portfolio := Portfolio.recognise(problem)):
        start = portfolio.traded(portfolio.greedy(), deadline)
    outcome = scip.solve(problem, start, deadline, seed, PATIENCE if helped else -1)
    found = [
        _at(problem, point, "solver", optimal=outcome.optimal, timed_out=outcome.timed_out)
        for point in (outcome.point, start)
        if point is not None
    ]
    if found:
        return min(found, key=lambda incumbent: incumbent.value)
    if outcome.infeasible:
        raise InfeasibleError("the model is infeasible: no point meets all its rows")
    ceiling = termwise_range(problem.objective)[1]
    return Incumbent(ceiling, None, "bound", optimal=False, timed_out=outcome.timed_out)


def _at(
    problem: Problem, point: Bits, source: str, optimal: bool = False, timed_out: bool = False
) -> Incumbent:
    value = value_up(problem.objective, point)
    return Incumbent(value, "".join(map(str, point.tolist())), source, optimal, timed_out)

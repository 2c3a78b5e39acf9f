"""U, an upper bound on the optimum, from the best feasible point that can be found."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from .. import clock
from ..arrays import Bits
from ..bounds.certificate import termwise_range
from ..errors import InfeasibleError, InputError
from ..model.problem import Problem
from ..model.program import Number
from ..model.rounding import value_up
from ..options import suggest
from ..penalty.values import Doubted, Incumbent
from ..spectrum.levels import feasible_levels
from ..spectrum.ranking import rises
from ..spectrum.values import MAX_ENUMERATED_BITS
from .greedy import MAX_BUDGET, Portfolio

VERSION = 1
METHODS = ["auto", "exact", "solver", "greedy"]
# "auto" enumerates up to here.
QUICK_BITS = 26
# Beyond this many couplers, SCIP does not improve on the local search within seconds.
_SCIP_COUPLERS = 1000
# Where any point will do, the local search eases off past this many bits.
_CAREFUL_BITS = 2000

Care = Literal["any", "best", "proof"]


def find_incumbent(
    problem: Problem, method: str, time_limit: float, seed: int = 0, *, care: Care = "proof"
) -> Incumbent:
    """The best feasible point that a method finds, else a certified upper bound on f.

    Args:
        time_limit: For a search. Enumeration, and the greedy point, heed only the clock.
        care: How far a search goes: to ``any`` good point, to the ``best`` that pays, or on to a
            ``proof`` that it is optimal.

    Raises:
        InfeasibleError: If an exact argument shows that no point is feasible.
        InputError: If the method does not apply to this problem.
    """
    if method not in METHODS:
        raise InputError(f"unknown incumbent {method!r}; {suggest(method, METHODS)}")
    if method == "exact" or (method == "auto" and problem.n <= QUICK_BITS):
        return _enumerated(problem)
    if method == "greedy":
        return _greedy(problem)
    with clock.within(time_limit):
        return _searched(problem, method == "auto", seed, care)


def is_proven_optimal(problem: Problem, point: Bits) -> bool:
    """By enumeration or by branching, in exact arithmetic. False where neither shows it."""
    from .exact_search import is_optimal

    if problem.n > QUICK_BITS:
        return is_optimal(problem, point)
    levels = feasible_levels(problem)
    if levels is None or not levels.certain:
        return False
    return not rises(problem, np.array([list(levels.point), point], np.uint8))[1][1]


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
    if problem.n > MAX_ENUMERATED_BITS:
        raise InputError(
            f"the exact incumbent enumerates, which takes at most {MAX_ENUMERATED_BITS} bits, and "
            f"this model has {problem.n}; use auto or solver"
        )
    levels = feasible_levels(problem)
    if levels is None:
        raise _no_point()
    return _at(problem, np.array(list(levels.point), np.uint8), "exact", optimal=levels.certain)


def _greedy(problem: Problem) -> Incumbent:
    portfolio = Portfolio.recognise(problem)
    if portfolio is None:
        raise InputError(
            "the greedy incumbent needs a portfolio: one row, which sets the sum of assets with "
            f"equally many bits to a budget of at most {MAX_BUDGET}; use auto or solver"
        )
    return _at(problem, portfolio.greedy(), "greedy", timed_out=not clock.left())


def _searched(problem: Problem, helped: bool, seed: int, care: Care) -> Incumbent:
    from . import scip

    effort = min(1.0, _CAREFUL_BITS / problem.n) ** 2 if care == "any" and problem.n else 1.0
    start = _locally_best(problem, seed, effort=effort) if helped else None
    outcome = scip.Outcome(None, timed_out=not clock.left())
    improvable = care != "any" and 0 < len(problem.objective.w) <= problem.n + _SCIP_COUPLERS
    if start is None or improvable:
        # Without a point, some time is kept for an exact argument.
        with clock.within(clock.left() * (0.8 if start is None else 1)):
            outcome = scip.solve(problem, start, seed, patient=not helped)
    points = [point for point in (outcome.point, start) if point is not None]
    if not points:
        from .exact_search import settle_feasibility

        with clock.within(1.0 if outcome.timed_out else clock.left()):
            finding = settle_feasibility(problem)
        if finding.infeasible:
            raise _no_point()
        if finding.point is None:
            kind = Doubted if outcome.believed_infeasible else Incumbent
            return kind(
                termwise_range(problem.objective)[1], None, "bound", False, outcome.timed_out
            )
        polished = _locally_best(problem, seed, finding.point) if helped else None
        points = [finding.point if polished is None else polished]
    best = min(points, key=lambda point: value_up(problem.objective, point))
    found = _at(problem, best, "solver", timed_out=outcome.timed_out)
    if care == "proof" and (outcome.believed_optimal or not len(problem.objective.w)):
        return replace(found, optimal=is_proven_optimal(problem, best))
    return found


def _locally_best(
    problem: Problem, seed: int, start: Bits | None = None, effort: float = 1.0
) -> Bits | None:
    from .local_search import LocalSearch

    if start is None and (portfolio := Portfolio.recognise(problem)):
        start = portfolio.traded(portfolio.greedy())
    with clock.within(0.7 * clock.left()):
        return LocalSearch(problem).run(seed, effort, start)


def _no_point() -> InfeasibleError:
    return InfeasibleError("the model is infeasible: no point meets all its rows")


def _at(
    problem: Problem, point: Bits, source: str, optimal: bool = False, timed_out: bool = False
) -> Incumbent:
    value = value_up(problem.objective, point)
    return Incumbent(value, "".join(map(str, point.tolist())), source, optimal, timed_out)

"""The extreme levels of a problem's feasible points, exactly and in constant memory."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import inf, nextafter
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from ..errors import InfeasibleError
from ..model.problem import Problem
from ..model.quadratic import Quadratic
from .queries import COUNT, FEASIBLE_ONLY, FIRST, LIST, OBJECTIVE, SUM, Query
from .ranking import doubles_suffice, objective_blur, rises
from .values import FeasibleLevels

if TYPE_CHECKING:
    from .tree import Tree


@dataclass(frozen=True)
class _Scanned:
    """A problem's feasible levels, less the objective's offset, which would only blur them."""

    tree: Tree
    levels: FeasibleLevels | None


_scanned: WeakKeyDictionary[Problem, _Scanned] = WeakKeyDictionary()


def feasible_levels(problem: Problem) -> FeasibleLevels | None:
    """The objective over the feasible points, or None if there is none."""
    levels, offset = _scan(problem).levels, problem.objective.offset
    if levels is None:
        return None
    return replace(
        levels,
        optimum=levels.optimum + offset,
        runner_up=None if levels.runner_up is None else levels.runner_up + offset,
        worst=levels.worst + offset,
        mean=levels.mean + offset,
    )


def relative_levels(problem: Problem) -> FeasibleLevels:
    """The feasible levels less the objective's offset, for taking differences."""
    levels = _scan(problem).levels
    if levels is None:
        raise InfeasibleError("the model has no feasible point")
    return levels


def objective_tree(problem: Problem) -> Tree:
    return _scan(problem).tree


def tree_of(problem: Problem, function: Quadratic) -> Tree:
    from .tree import Tree  # Numba takes a third of a second to import.

    return Tree(problem, function)


def _scan(problem: Problem) -> _Scanned:
    if problem not in _scanned:
        tree = tree_of(problem, problem.objective)
        _scanned[problem] = _Scanned(tree, _find_levels(problem, tree))
    return _scanned[problem]


def _find_levels(problem: Problem, tree: Tree) -> FeasibleLevels | None:
    lowest, negated_worst, summed, count = tree.ask(
        [Query(OBJECTIVE), Query(OBJECTIVE, sign=-1), Query(SUM), Query(COUNT)]
    )
    if not count:
        return None
    level, suffice = lowest + objective_blur(problem, lowest), doubles_suffice(problem, lowest)
    queries = [Query(OBJECTIVE, level=level), Query(FIRST, level=level)]
    queries += [] if suffice else [Query(LIST, weight=FEASIBLE_ONLY, level=level)]
    (runner_up, first, *_), close = tree.ask_and_list(queries)
    bits, rise = [int(first) >> bit & 1 for bit in range(problem.n)], inf
    if close is not None:
        best, above = rises(problem, close)
        bits, rise = close[best].tolist(), float(min(filter(None, above), default=inf))
    # The value that anyone gets who evaluates the point, to the last bit.
    optimum = replace(problem.objective, offset=0.0).value(bits)
    runner_up = min(runner_up, max(optimum + rise, nextafter(optimum, inf)))
    found = FeasibleLevels(optimum, "".join(map(str, bits)), None, optimum, optimum, int(count))
    if runner_up < inf:
        rise, worst = min(rise, runner_up - optimum), max(-negated_worst, runner_up)
        found = replace(found, runner_up=runner_up, worst=worst, mean=summed / count, rise=rise)
    return replace(found, certain=suffice or close is not None)

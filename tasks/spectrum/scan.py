"""The extreme levels of a problem and of its QUBOs, exactly and in constant memory."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf, ulp
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from ..errors import InfeasibleError
from ..model.problem import Problem
from ..model.quadratic import Quadratic
from .queries import COUNT, ENERGY, FIRST, OBJECTIVE, RATIO, SUM, Query
from .resolution import resolution
from .values import FeasibleLevels, Spectrum

if TYPE_CHECKING:
    from ..penalty.shape import Shape
    from ..penalty.values import Formulation
    from .tree import Tree

VERSION = 1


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
    return FeasibleLevels(
        optimum=levels.optimum + offset,
        point=levels.point,
        runner_up=None if levels.runner_up is None else levels.runner_up + offset,
        worst=levels.worst + offset,
        mean=levels.mean + offset,
        count=levels.count,
    )


def relative_levels(problem: Problem) -> FeasibleLevels:
    """The feasible levels less the objective's offset, for taking differences."""
    levels = _scan(problem).levels
    if levels is None:
        raise InfeasibleError("the model has no feasible point")
    return levels


def spectra(problem: Problem, formulations: Sequence[Formulation]) -> list[Spectrum]:
    """Each formulation's spectrum. Those without a shape share their passes."""
    offset = problem.objective.offset
    weights = [each.weight for each in formulations if each.shape is None]
    plain = iter(_spectra(problem, None, weights, offset) if weights else [])
    return [
        _spectra(problem, each.shape, [each.weight], offset)[0] if each.shape else next(plain)
        for each in formulations
    ]


def relative_spectrum(problem: Problem, formulation: Formulation) -> Spectrum:
    """A spectrum less the objective's offset, for taking differences."""
    return _spectra(problem, formulation.shape, [formulation.weight], 0.0)[0]


def smallest_weight(problem: Problem, delta: float) -> float:
    """The least M >= 0 that lifts every infeasible point to the optimum plus ``delta``."""
    level = relative_levels(problem).optimum + delta
    return abs(_scan(problem).tree.ask([Query(RATIO, level=level)])[0])


def _tree(problem: Problem, function: Quadratic) -> Tree:
    from .tree import Tree

    return Tree(problem, function)


def _scan(problem: Problem) -> _Scanned:
    if problem not in _scanned:
        tree = _tree(problem, problem.objective)
        _scanned[problem] = _Scanned(tree, _find_levels(problem, tree))
    return _scanned[problem]


def _find_levels(problem: Problem, tree: Tree) -> FeasibleLevels | None:
    lowest, negated_worst, summed, count = tree.ask(
        [Query(OBJECTIVE), Query(OBJECTIVE, sign=-1), Query(SUM), Query(COUNT)]
    )
    if not count:
        return None
    level = lowest + resolution(problem.objective, lowest)
    runner_up, first = tree.ask([Query(OBJECTIVE, level=level), Query(FIRST, level=level)])
    bits = [int(first) >> bit & 1 for bit in range(problem.n)]
    point = "".join(map(str, bits))
    # The value that anyone gets who evaluates the point, to the last bit.
    optimum = replace(problem.objective, offset=0.0).value(bits)
    if runner_up == inf:
        return FeasibleLevels(optimum, point, None, optimum, optimum, int(count))
    return FeasibleLevels(optimum, point, runner_up, -negated_worst, summed / count, int(count))


def _spectra(
    problem: Problem, shape: Shape | None, weights: list[float], offset: float
) -> list[Spectrum]:
    """The spectra for one shape. Only infeasible points are scanned: the others' energy is f."""
    levels, tree = relative_levels(problem), _scan(problem).tree
    function = replace(problem.objective, offset=0.0)
    if shape is not None:
        function += shape.term(problem)
        tree = _tree(problem, function)
    shift = function.offset
    lows = tree.ask([Query(ENERGY, weight=weight) for weight in weights])
    highs = tree.ask([Query(ENERGY, sign=-1, weight=-weight) for weight in weights])
    runner_up = inf if levels.runner_up is None else levels.runner_up

    found = []
    for weight, low, high in zip(weights, lows, highs, strict=True):
        blur = resolution(function, levels.optimum - shift, weight)
        if shape is not None:
            blur += resolution(problem.objective, levels.optimum) + 4 * ulp(shift)
        margin = low + shift - levels.optimum
        if margin > blur:
            e0, e1 = levels.optimum, min(runner_up, low + shift)
        else:
            margin = margin if margin < -blur else 0.0
            e0, e1 = (low + shift, levels.optimum) if margin else (levels.optimum, runner_up)
            above = Query(ENERGY, weight=weight, level=max(low, e0 - shift) + blur)
            e1 = min(e1, tree.ask([above])[0] + shift)
        e_max = e0 if e1 == inf else max(levels.worst, shift - high, e1)
        found.append(
            Spectrum(
                e0=e0 + offset,
                e1=None if e1 == inf else e1 + offset,
                e_max=e_max + offset,
                gap=_gap(e0, e1, e_max),
                optimum=levels.optimum + offset,
                runner_up=None if runner_up == inf else runner_up + offset,
                worst=levels.worst + offset,
                gap_constrained=_gap(levels.optimum, runner_up, levels.worst),
                margin=None if low == inf else margin,
                exact=margin > 0,
            )
        )
    return found


def _gap(lowest: float, second: float, highest: float) -> float | None:
    return None if second == inf else (second - lowest) / (highest - lowest)

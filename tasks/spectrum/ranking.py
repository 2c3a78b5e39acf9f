"""Ranking points whose objectives are too close for double precision."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bits
from ..model.exact_function import ExactFunction, objective_step
from ..model.problem import Problem
from ..penalty.exactness import has_grid
from .resolution import resolution

# Real coefficients that agree in all but their last few of 53 bits were meant to be equal.
_MEANT_BITS = 48


def objective_blur(problem: Problem, level: float) -> float:
    """How far a computed difference of two values of f, up to a level, can be from the model's."""
    return resolution(problem.objective, level) + problem.objective_error


def doubles_suffice(problem: Problem, level: float) -> bool:
    """Whether values of f up to a level that are within `objective_blur` are truly equal."""
    return 3 * objective_blur(problem, level) < objective_step(problem)


def rises(problem: Problem, points: Bits) -> tuple[int, list[Fraction]]:
    """The first point with the least objective, and each one's exact rise from there.

    With no grid, a rise is 0 if rounding the terms in which the two points differ explains it.
    """
    if len(points) == 1:
        return 0, [Fraction()]
    f = ExactFunction.objective_of(problem)
    values = f.scaled_values(points)
    best = values.index(min(values))
    above = [value - values[best] for value in values]
    if not has_grid(problem):
        own, shared = (f.sizes().scaled_values(each) for each in (points, points & points[best]))
        above = [
            rise if rise << _MEANT_BITS > own[k] + own[best] - 2 * shared[k] else 0
            for k, rise in enumerate(above)
        ]
    return best, [Fraction(rise, f.scale) for rise in above]


def ties_with(problem: Problem, optimum: Bits, points: Bits) -> NDArray[np.bool_]:
    """Which of some feasible points are as good as an optimal one."""
    core = slice(problem.core)
    distinct, places = np.unique(points[:, core], axis=0, return_inverse=True)
    if (distinct == optimum[core]).all():
        return np.ones(len(points), np.bool_)
    above = rises(problem, np.vstack([optimum[core], distinct]))[1][1:]
    return np.array([not rise for rise in above], np.bool_)[places.ravel()]

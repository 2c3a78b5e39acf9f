"""delta, the margin by which every infeasible point must miss the optimum."""

from typing import Literal

import numpy as np

from ..model.problem import Problem


def resolve_delta(problem: Problem, delta: float | Literal["auto"]) -> float:
    """The margin as a number. ``"auto"`` is proportional to the objective.

    It is half the smallest coefficient, so 0.5 for an objective that counts in ones, but at least
    a twentieth of the mean coefficient, so that one tiny term cannot close the gap.
    """
    if delta != "auto":
        return float(delta)
    sizes = np.abs(problem.objective.w)
    if not len(sizes):
        return (abs(problem.objective.offset) or 1.0) / 2
    return float(max(sizes.min() / 2, sizes.mean() / 20))

"""The one rule that calls a QUBO exact.

A proof speaks of exact arithmetic: it shows a *margin* by which every infeasible point misses the
optimum. Rounding then moves the difference of any two energies by at most an *error*. The QUBO as
written is exact if the error is below the margin, so that no infeasible point is a minimiser, and
below the objective's step, so that no other feasible point is.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..model.exact_function import objective_step
from ..model.problem import Problem
from ..model.quadratic import Quadratic
from .terms import Terms, error_bound, error_of, ising_fields, written

# An objective whose values are whole multiples of this, or of more, has a grid.
FINEST_GRID = 1e-6
# Any other may be missed by this share of the sum of its coefficients' sizes.
ROUNDING_LEVEL = 1e-9
# The share of delta that rounding may take from a guaranteed margin.
MARGIN_LOSS = 1e-6


@dataclass(frozen=True)
class Ruling:
    """What can be said of a QUBO as written.

    Attributes:
        margin: By how much every infeasible energy is above that of an optimum.
        tolerance: By how much a minimiser may miss the optimum, if it is feasible.
        ordered: Whether that is nothing, or else at rounding level for an objective with no grid.
    """

    margin: float
    error: float
    tolerance: float
    ordered: bool

    @property
    def exact(self) -> bool:
        return self.ordered and self.margin > 0

    def guarantees(self, delta: float) -> bool:
        return self.ordered and self.margin >= delta * (1 - MARGIN_LOSS)


def has_grid(problem: Problem) -> bool:
    return objective_step(problem) >= FINEST_GRID


def rule(problem: Problem, margin: float, error: float) -> Ruling:
    blur = error + problem.objective_error
    margin = margin - error if problem.constraints else math.inf
    if blur < objective_step(problem) * (1 - 1e-9):
        return Ruling(margin, error, 0.0, True)
    level = ROUNDING_LEVEL * float(np.abs(problem.objective.w).sum())
    return Ruling(margin, error, blur, not has_grid(problem) and blur <= level)


def rule_on_terms(problem: Problem, terms: Terms, margin: float, delta: float) -> Ruling:
    """For every form that the QUBO can be written in. Errors are measured only if they matter."""
    # Each field of the Ising form is rounded once more.
    quick = rule(problem, margin, 2 * error_bound(problem, terms))
    if quick.ordered and quick.error <= max(abs(margin - delta), delta * MARGIN_LOSS) / 2:
        return quick
    energy = written(problem, terms)
    return rule(problem, margin, error_of(problem, terms, energy) + ising_fields(energy)[1])


def rule_on_file(problem: Problem, terms: Terms, margin: float, energy: Quadratic) -> Ruling:
    """For terms that someone else rounded."""
    return rule(problem, margin, error_of(problem, terms, energy))


def shortfall(problem: Problem, ruling: Ruling, delta: float) -> str:
    """Why double precision does not hold a QUBO, and what to do about it."""
    if ruling.ordered:
        return (
            f"double precision cannot hold a margin of {delta:g} beside these terms, whose "
            f"rounding may move an energy by {ruling.error:.3g}; raise delta"
        )
    step = f"its step of {objective_step(problem):.3g}" if has_grid(problem) else "rounding level"
    return (
        f"double precision cannot hold this QUBO: rounding may move a minimiser's objective by "
        f"{ruling.tolerance:.3g}, which is beyond {step}; round the objective to fewer digits, "
        "narrow the range of its coefficients, or lower the weight"
    )

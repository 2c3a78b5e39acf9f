"""Stored results that an earlier release proved, judged by today's rule."""

from dataclasses import replace

import numpy as np

from ..model.problem import Problem
from ..penalty.exactness import rule_on_terms
from ..penalty.terms import largest_coefficient
from ..penalty.values import Bound, Formulation, Incumbent
from ..points.incumbent import is_proven_optimal
from ..spectrum.levels import relative_levels
from ..spectrum.ranking import doubles_suffice
from ..spectrum.resolution import resolution
from ..spectrum.values import MAX_ENUMERATED_BITS
from .formulation import by_bound


def recheck(
    problem: Problem, incumbent: Incumbent, formulation: Formulation, bound: Bound | None
) -> Formulation | None:
    """The same QUBO with its tolerance and sizes; None if it must be computed again.

    That is so if its guarantee does not hold, or if it lost one to rounding.
    """
    qubo = formulation.qubo(problem)
    sized = replace(formulation, largest_coefficient=largest_coefficient(qubo), qubo_bits=qubo.n)
    if not formulation.guaranteed:
        return None if "double precision cannot" in (formulation.note or "") else sized
    margin, proof = formulation.delta, "enumeration"
    if formulation.lower_bound is not None:
        margin = by_bound(problem, formulation).margin
        proof = "bound" if formulation.shape is None else "shaped bound"
    ruling = rule_on_terms(problem, formulation.terms, margin, formulation.delta)
    return replace(sized, tolerance=ruling.tolerance, proof=proof) if ruling.exact else None


def incumbent_stands(problem: Problem, incumbent: Incumbent) -> bool:
    """False if it is marked optimal, and no exact argument shows that."""
    if not incumbent.optimal or incumbent.point is None:
        return True
    if incumbent.source == "exact" and scores_stand(problem):
        return True
    return is_proven_optimal(problem, np.array(list(incumbent.point), np.uint8))


def scores_stand(problem: Problem) -> bool:
    """False if counting close values as one level may have hidden the optimum."""
    if doubles_suffice(problem, np.inf):
        return True
    if problem.n > MAX_ENUMERATED_BITS:
        return False
    levels = relative_levels(problem)
    merged = 2 * resolution(problem.objective, levels.optimum)
    return levels.certain and (levels.rise is None or levels.rise > merged)

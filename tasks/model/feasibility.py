"""Which bit strings are feasible, row by row: v has a term for every pair of bits in a row."""

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bits
from .problem import Problem


def feasible_among(problem: Problem, points: Bits) -> NDArray[np.bool_]:
    """Where v vanishes; or, if a row is open, where the constraints hold, whatever the slacks."""
    from scipy.sparse import csr_array

    feasible = np.ones(len(points), dtype=np.bool_)
    if not problem.faithful:
        for row in problem.constraints:
            sums = points[:, row.bits] @ row.coefficients
            feasible &= (row.lower <= sums) & (sums <= row.upper)
        return feasible
    for equation in problem.equations:
        feasible &= points[:, equation.bits] @ equation.coefficients == equation.target
    if problem.penalties:
        # No penalty is ever negative, so their sum vanishes only where they all do.
        terms, x = problem.penalty_terms, points[feasible].astype(np.float64)
        matrix = csr_array((terms.w, (terms.i, terms.j)), shape=(problem.n, problem.n))
        feasible[feasible] = ((x @ matrix) * x).sum(axis=1) == -terms.offsets.sum()
    return feasible

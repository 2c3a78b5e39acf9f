"""The SDP that every engine solves, and what they share.

Minimise <C, Y> over semidefinite Y >= 0 with Y_nn = 1 and Y_in = Y_ii. Y stands for the products
of ``(x, 1)``, so the last row belongs to the constant, and C is 0 there.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .certificate import linear_remainder


@dataclass(frozen=True, eq=False)
class Dual:
    """An engine's answer: the lower triangular factor of a semidefinite dual matrix."""

    factor: Floats
    timed_out: bool = False


def closed(lower: float, upper: float, tolerance: float) -> bool:
    """Whether two bounds on the SDP's value agree, for a C whose largest entry is 1."""
    return upper - lower <= tolerance * max(-lower, 0.01)


def dual_value(cost: Floats, dual: Floats) -> float:
    """What a certificate made from this matrix will prove, but for rounding."""
    rest = cost - dual
    return float(rest[-1, -1] + np.minimum(linear_remainder(rest), 0).sum())

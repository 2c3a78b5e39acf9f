"""When two values of a function are one level."""

import numpy as np

from ..model.quadratic import Quadratic

# A value is a sum nested at most 2 * 32 deep, each step wrong by at most eps / 2 of the norm.
_RELATIVE = 64 * float(np.finfo(np.float64).eps)
# Sums of integers, and of their halves, are exact below this.
_EXACT_BELOW = 2.0**51


def resolution(function: Quadratic, weight: float = 0.0) -> float:
    """How far rounding can part two equal low values of ``function + weight * v``.

    The weight's size plays no part: where a level competes with the optimum, ``weight * v`` is
    within the function's own range. Neither does the offset, which callers leave out of sums.
    """
    norm = float(np.abs(function.w).sum())
    whole = weight % 1 == 0 and not (function.w % 1).any()
    return 0.0 if whole and norm < _EXACT_BELOW else _RELATIVE * norm

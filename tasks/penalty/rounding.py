"""Sums that err in a known direction."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ..model.quadratic import Quadratic

# The spacing of doubles at 1: twice the largest relative error of one operation.
EPSILON = 2.0**-52


def sum_down(terms: Iterable[float]) -> float:
    """The largest double that is at most the exact sum."""
    values = list(terms)
    nearest = math.fsum(values)
    overshot = math.fsum([*values, -nearest]) < 0
    return math.nextafter(nearest, -math.inf) if overshot else nearest


def sum_up(terms: Iterable[float]) -> float:
    """The smallest double that is at least the exact sum."""
    return 0.0 - sum_down(-term for term in terms)


def value_up(function: Quadratic, point: ArrayLike) -> float:
    """The function at a point, rounded up."""
    on = np.asarray(point, dtype=np.bool_)
    return sum_up([function.offset, *function.w[on[function.i] & on[function.j]].tolist()])

"""Sums that err in a known direction."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from .quadratic import Quadratic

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


def product_errors(factor: float, numbers: Floats) -> Floats:
    """Each exact product less the rounded one, by Dekker's splitting into halves of 26 bits."""

    def halves(whole: Floats) -> tuple[Floats, Floats]:
        scaled = whole * (2**27 + 1)
        high = scaled - (scaled - whole)
        return high, whole - high

    (a, b), (c, d) = halves(np.array([factor])), halves(numbers)
    return a * c - factor * numbers + a * d + b * c + b * d

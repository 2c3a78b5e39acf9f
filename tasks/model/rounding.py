"""Sums and products that err in a known direction, or by a known amount."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints
from .quadratic import Quadratic

# The spacing of doubles at 1: twice the largest relative error of one operation.
EPSILON = 2.0**-52


def sum_down(terms: Iterable[float]) -> float:
    """The largest double that is at most the exact sum."""
    values = list(terms)
    nearest = math.fsum(values)
    overshot = math.isfinite(nearest) and math.fsum([*values, -nearest]) < 0
    return math.nextafter(nearest, -math.inf) if overshot else nearest


def sum_up(terms: Iterable[float]) -> float:
    """The smallest double that is at least the exact sum."""
    return 0.0 - sum_down(-term for term in terms)


def value_up(function: Quadratic, point: ArrayLike) -> float:
    """The function at a point, rounded up."""
    on = np.asarray(point, dtype=np.bool_)
    return sum_up([function.offset, *function.w[on[function.i] & on[function.j]].tolist()])


def product_errors(factors: Floats | float, numbers: Floats) -> Floats:
    """Each exact product less the rounded one, by Dekker's splitting into halves of 26 bits."""

    def halves(whole: Floats) -> tuple[Floats, Floats]:
        scaled = whole * (2**27 + 1)
        high = scaled - (scaled - whole)
        return high, whole - high

    (a, b), (c, d) = halves(np.atleast_1d(factors)), halves(numbers)
    return a * c - factors * numbers + a * d + b * c + b * d


def grouped_sums(groups: Ints, values: Floats, count: int) -> tuple[Floats, Floats]:
    """Each group's sum, all but correctly rounded, and a bound on its error.

    The values are split at a place where the high parts add up exactly (Rump, Ogita and Oishi).
    """

    def added(parts: Floats) -> Floats:
        return np.zeros(count) + np.bincount(groups, parts, count)

    sizes = added(np.abs(values))
    widest = math.ldexp(1.0, math.frexp(sizes.max(initial=0))[1] + 2)
    if ((values + widest) - widest == values).all():
        return added(values), np.zeros(count)
    top = np.ldexp(1.0, np.frexp(sizes)[1] + 2)[groups]
    highs = (values + top) - top
    lows = values - highs
    high, low = added(highs), added(lows)
    sums = high + low
    taken = sums - high
    lost = (high - (sums - taken)) + (low - taken)
    return sums, np.abs(lost) + EPSILON * np.bincount(groups, None, count) * added(np.abs(lows))


def short_above(values: Floats | float, digits: int = 12) -> Floats:
    """Each value rounded up to that many binary digits, so that its products are exact."""
    fractions, exponents = np.frexp(values)
    return np.asarray(np.ldexp(np.ceil(fractions * 2**digits), exponents - digits))

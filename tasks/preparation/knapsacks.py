"""A row of large numbers as one of small numbers, with the same points or safely fewer."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import clock
from ..arrays import Ints
from ..errors import InputError
from ..model.expansion import bit_weights
from ..model.limits import MAX_INTEGER

# A row whose sums reach further has a square that doubles do not hold.
LARGE = math.isqrt(MAX_INTEGER // 2)
# The cells of one table of sums.
_MAX_CELLS = 2**24
# The points of a row that are listed to find those nearest to its side.
_FEW_POINTS, _MAX_POINTS = 2**6, 2**22
# How many of those a linear program gets for each term, and the unit of its answer.
_NEAREST, _UNIT = 30, 2**20
# How many values a rounded row can take: at least, for each bit in it, and at most.
_LEVELS = 2**18, 2**12, 2**24


@dataclass(frozen=True)
class Knapsack:
    """``lower <= sum(size * count) <= upper`` in integers, with each count from 0 to its span."""

    sizes: list[int]
    spans: list[int]
    lower: int
    upper: int

    @property
    def total(self) -> int:
        return sum(size * span for size, span in zip(self.sizes, self.spans, strict=True))


def equivalent(knapsack: Knapsack, budget: int) -> Knapsack | None:
    """A row of small sizes with just the same points, if ``budget`` cells of tables find one."""
    capped = _capped(knapsack)
    roomy = _roomiest(capped) if budget >= _MAX_CELLS else None
    found = [_first_rounding(knapsack, capped.sizes, 1, budget)]
    if roomy:
        found.append(_first_rounding(knapsack, roomy, round(max(roomy) / _UNIT), budget))
    return min(filter(None, found), key=lambda short: short.total, default=None)


def _first_rounding(
    knapsack: Knapsack, sizes: list[int], top: int, budget: int
) -> Knapsack | None:
    """Scale the sizes to a largest of ``top``, and on from there, until they keep the points."""
    largest, steps = max(sizes, default=1), sum(span.bit_length() for span in knapsack.spans)
    while 0 < top <= min(largest, LARGE // 4):
        clock.check("shortening the digits of rows")
        tried = [(2 * size * top + largest) // (2 * largest) for size in sizes]
        # A call into NumPy costs as much as a thousand cells.
        cells = steps * (replace(knapsack, sizes=tried).total + 1000)
        if cells > _MAX_CELLS or budget < 0:
            break
        if (found := separation(knapsack, tried)) is not None:
            return found
        budget -= cells
        top += 1 + top // (1 if 200 * cells > min(budget, 4 * _MAX_CELLS) else 24)
    return None


def _roomiest(knapsack: Knapsack) -> list[int] | None:
    """The least sizes that leave a gap of ``_UNIT`` between the points on either side.

    They are only a proposal, by a linear program over the points that are nearest to the side.
    """
    shape = [span + 1 for span in knapsack.spans]
    total = knapsack.total
    sides = [side for side in (knapsack.lower - 1, knapsack.upper) if 0 <= side < total]
    if len(sides) != 1 or not _FEW_POINTS < math.prod(shape) <= _MAX_POINTS:
        return None
    from scipy.optimize import linprog

    gaps = np.array([-sides[0] / total])
    for size, count in zip(knapsack.sizes, shape, strict=True):
        gaps = np.add.outer(gaps, np.arange(count) * (size / total)).ravel()
    kept = min(_NEAREST * len(shape), len(gaps) - 1)
    nearest = np.sort(np.argpartition(abs(gaps), kept)[:kept])
    points = np.transpose(np.unravel_index(nearest, shape))
    over = np.array(points.astype(object) @ np.array(knapsack.sizes, object) > sides[0], bool)
    matrix = np.column_stack([points, -np.ones(kept)]) * np.where(over, -1, 1)[:, None]
    result = linprog([*knapsack.spans, 1], matrix, -over.astype(float))
    return [round(size * _UNIT) for size in result.x[:-1]] if result.success else None


def _capped(knapsack: Knapsack) -> Knapsack:
    """A one-sided row with the same points and no size beyond what matters, as a big M is."""
    total = knapsack.total
    if knapsack.lower <= 0 <= knapsack.upper < total:
        sizes = [min(size, total - knapsack.upper) for size in knapsack.sizes]
        capped = replace(knapsack, sizes=sizes)
        return replace(capped, upper=capped.total - total + knapsack.upper)
    if 0 < knapsack.lower <= total <= knapsack.upper:
        capped = replace(knapsack, sizes=[min(size, knapsack.lower) for size in knapsack.sizes])
        return replace(capped, upper=capped.total)
    return knapsack


def _reach(sizes: list[int], old: Knapsack) -> tuple[Ints, Any, Any]:
    """Each sum that the sizes can make, and the least and the most that the old ones give then."""
    length, beyond = replace(old, sizes=sizes).total + 1, old.total + 1
    kind = np.int64 if beyond < 2**61 else object
    least, most = np.full(length, beyond, kind), np.full(length, -beyond, kind)
    least[0] = most[0] = 0
    reached = 1
    for size, rise, span in sorted(zip(sizes, old.sizes, old.spans, strict=True)):
        for weight in bit_weights(span):
            moved = slice(size * weight, size * weight + reached)
            np.minimum(least[moved], least[:reached] + rise * weight, out=least[moved])
            np.maximum(most[moved], most[:reached] + rise * weight, out=most[moved])
            reached += size * weight
    sums = np.flatnonzero(most >= 0)
    return sums, least[sums], most[sums]


def separation(knapsack: Knapsack, sizes: list[int]) -> Knapsack | None:
    """The row of these sizes that holds at the same points, if there is one."""
    short, beyond = replace(knapsack, sizes=sizes), knapsack.total + 1
    # Python's integers are slow, and the leading bits are enough to rule most sizes out.
    if (shift := beyond.bit_length() - 60) > 1:
        _, least, most = _reach(
            sizes, replace(knapsack, sizes=[s >> shift for s in knapsack.sizes])
        )
        for side in (knapsack.lower, knapsack.upper):
            level = min(max(side, 0), beyond) >> shift
            if ((least + sum(knapsack.spans) < level) & (most > level)).any():
                return None
    sums, least, most = _reach(sizes, knapsack)
    lower, upper = min(knapsack.lower, beyond), max(knapsack.upper, -1)
    inside = (least >= lower) & (most <= upper)
    if not (inside | (most < lower) | (least > upper)).all():
        return None
    held = np.flatnonzero(inside)
    if not len(held):
        return replace(short, lower=short.total + 1, upper=short.total)
    if held[-1] - held[0] >= len(held):
        return None
    return replace(short, lower=int(sums[held[0]]), upper=int(sums[held[-1]]))


def rounded_safely(knapsack: Knapsack, name: str) -> tuple[Knapsack, int]:
    """A row that holds at no new point, and the margin to its sides that is sure to be enough."""
    knapsack = _capped(knapsack)
    count, total = sum(knapsack.spans), knapsack.total
    levels = min(max(_LEVELS[0], _LEVELS[1] * count), _LEVELS[2])
    unit = -(-total // levels)
    # Sizes go up for an upper side and down for a lower one, so a few chosen items lose little.
    sizes = [-(-s // unit) if knapsack.lower <= 0 else s // unit for s in knapsack.sizes]
    short = replace(knapsack, sizes=sizes)
    error = abs(short.total * unit - total)
    lower, upper = max(-(-knapsack.lower // unit), 0), short.total
    if knapsack.upper < total:
        upper = (knapsack.upper - (error if knapsack.lower > 0 else 0)) // unit
    if lower > upper:
        raise InputError(
            f"row {name!r} has too many digits to hold exactly, and too narrow a range to round; "
            "round its coefficients yourself, or give it a tolerance on each side"
        )
    return replace(short, lower=lower, upper=upper), error + unit

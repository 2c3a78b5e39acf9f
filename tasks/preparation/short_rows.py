"""Rows with small whole coefficients, in place of those whose fractions have too many digits."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .. import clock
from ..errors import InputError
from ..model.domains import Interval, domains, range_of
from ..model.expansion import bit_weights
from ..model.formulas import integer_rows
from ..model.gadgets import Band, gadgets_for
from ..model.integer_row import IntegerRow
from ..model.limits import MAX_INTEGER
from ..model.numbers import Exact, exact, scaled_to_integers
from ..model.program import Model, Monomial, Row
from .digits import is_full, loosened, rounding_of
from .wording import listed

# A row whose sums reach further has a square that doubles do not hold.
_LARGE = math.isqrt(MAX_INTEGER // 2)
# Up to here, `assemble` takes a row as it is, in digits with carries.
_MAX_EXACT = 2**58
# The cells of one table of sums, and of all the tables of one model.
_MAX_CELLS, _MODEL_CELLS = 2**24, 2**28
# How many values a rounded row can take: at least, for each bit in it, and at most.
_LEVELS = 2**18, 2**12, 2**24


@dataclass(frozen=True)
class _Knapsack:
    """``lower <= sum(size * count) <= upper`` in integers, with each count from 0 to its span."""

    sizes: list[int]
    spans: list[int]
    lower: int
    upper: int

    @property
    def total(self) -> int:
        return sum(size * span for size, span in zip(self.sizes, self.spans, strict=True))


def with_short_rows(model: Model, exact_digits: bool) -> Model:
    """Rewrite the rows whose fractions make their penalties too large for doubles.

    Unless ``exact_digits``, a point that misses a side by no more than the rounding of the row's
    last digits holds it, as it does for any solver.
    """
    fractional = [k for k, row in enumerate(model.rows) if _has_long_fractions(row)]
    if not fractional:
        return model
    rows = integer_rows(model)
    box: list[Interval] = list(domains(model.variables, list(map(loosened, rows))))
    result = list(model.rows)
    same: list[str] = []
    tied: list[str] = []
    rounded = []
    for number in fractional:
        clock.check("shortening the digits of rows")
        row = _BoxedRow(rows[number], box)
        written, forgiving = row.knapsack(0), row.knapsack(0 if exact_digits else row.rounding)
        short = _equivalent(forgiving, _MODEL_CELLS // len(fractional))
        has_tie = short is not None and _separation(written, short.sizes) != short
        if not has_tie and not row.is_too_large():
            continue
        if short is not None:
            (tied if has_tie else same).append(repr(row.name))
        elif row.is_full or written.total > _MAX_EXACT:
            short, margin = _rounded(forgiving, row.name)
            rounded.append((repr(row.name), margin / row.scale))
        else:
            continue
        result[number] = row.restated(short)
    if not (same or tied or rounded):
        return model
    # The new rows agree with the old ones within the box, which they need not imply.
    variables = tuple(
        replace(v, lower=int(lower), upper=int(upper)) if v.integer else v
        for v, (lower, upper) in zip(model.variables, box, strict=True)
    )
    notes = (*model.notes, *_notes(same, tied, rounded))
    return replace(model, variables=variables, rows=tuple(result), notes=notes)


def _has_long_fractions(row: Row) -> bool:
    fractions = [value for value in row.terms.values() if type(value) is not int and value % 1]
    return bool(fractions) and max(map(abs, scaled_to_integers(row.terms.values())[0])) > 2**16


class _BoxedRow:
    """A row in integers, each term counted from the end of its range at which it is least."""

    def __init__(self, row: Row, box: list[Interval]) -> None:
        self.name, self._row = row.name, row
        terms = {monomial: value for monomial, value in row.terms.items() if value}
        values, self.scale = scaled_to_integers(terms.values())
        ranges = [tuple(map(int, range_of(monomial, box))) for monomial in terms]
        self._least = sum(v * ends[v < 0] for v, ends in zip(values, ranges, strict=True))
        self._parts: list[tuple[Monomial, int, int, int]] = [
            (monomial, value, ends[value < 0], ends[1] - ends[0])
            for monomial, value, ends in zip(terms, values, ranges, strict=True)
            if ends[0] < ends[1]
        ]
        self.is_full = any(map(is_full, terms.values()))
        self.rounding = max(rounding_of(side or 0) for side in (row.lower, row.upper)) + sum(
            rounding_of(value) * max(map(abs, ends))
            for value, ends in zip(terms.values(), ranges, strict=True)
        )

    def knapsack(self, room: Exact) -> _Knapsack:
        row = self._row
        whole = _Knapsack([abs(p[1]) for p in self._parts], [p[3] for p in self._parts], 0, 0)
        lower, upper = 0, whole.total
        if row.lower is not None:
            lower = max(lower, math.ceil((exact(row.lower) - room) * self.scale - self._least))
        if row.upper is not None:
            upper = min(upper, math.floor((exact(row.upper) + room) * self.scale - self._least))
        return replace(whole, lower=lower, upper=upper)

    def is_too_large(self) -> bool:
        """Whether the row needs a slack or a square that doubles do not hold."""
        written = self.knapsack(0)
        sizes = (
            size * weight
            for size, span in zip(written.sizes, written.spans, strict=True)
            for weight in bit_weights(span)
        )
        bits: dict[Monomial, int] = {(k,): size for k, size in enumerate(sizes)}
        row = IntegerRow.of(Row(self.name, bits, written.lower, written.upper))
        return any(
            sum(map(abs, gadget.terms.values())) + abs(gadget.upper) + gadget.span > _LARGE
            for gadget in gadgets_for(row)
            if isinstance(gadget, Band)
        )

    def restated(self, short: _Knapsack) -> Row:
        terms, least = {}, 0
        for (monomial, value, end, _), size in zip(self._parts, short.sizes, strict=True):
            if size:
                terms[monomial] = size if value > 0 else -size
                least += terms[monomial] * end
        lower = short.lower + least if short.lower > 0 else None
        return Row(
            self.name, terms, lower, short.upper + least if short.upper < short.total else None
        )


def _equivalent(knapsack: _Knapsack, budget: int) -> _Knapsack | None:
    """The first rounding of the sizes, from coarse to fine, that keeps just the same points."""
    sizes = _capped(knapsack).sizes
    largest, steps = max(sizes, default=1), sum(span.bit_length() for span in knapsack.spans)
    top = 1
    while top <= min(largest, _LARGE // 4):
        clock.check("shortening the digits of rows")
        tried = [(2 * size * top + largest) // (2 * largest) for size in sizes]
        # A call into NumPy costs as much as a thousand cells.
        cells = steps * (replace(knapsack, sizes=tried).total + 1000)
        if cells > _MAX_CELLS or budget < 0:
            break
        if (found := _separation(knapsack, tried)) is not None:
            return found
        budget -= cells
        top += 1 + top // (1 if 200 * cells > budget else 24)
    return None


def _capped(knapsack: _Knapsack) -> _Knapsack:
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


def _separation(knapsack: _Knapsack, sizes: list[int]) -> _Knapsack | None:
    """The row of these sizes that holds at the same points, if there is one.

    For each sum of the new sizes, a table holds the least and the most that the old ones give.
    """
    short, beyond = replace(knapsack, sizes=sizes), knapsack.total + 1
    kind = np.int64 if beyond < 2**61 else object
    least, most = np.full(short.total + 1, beyond, kind), np.full(short.total + 1, -beyond, kind)
    least[0] = most[0] = 0
    reached = 1
    for new, old, span in sorted(zip(sizes, knapsack.sizes, knapsack.spans, strict=True)):
        for weight in bit_weights(span):
            moved = slice(new * weight, new * weight + reached)
            np.minimum(least[moved], least[:reached] + old * weight, out=least[moved])
            np.maximum(most[moved], most[:reached] + old * weight, out=most[moved])
            reached += new * weight
    sums = np.flatnonzero(most >= 0)
    least, most = least[sums], most[sums]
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


def _rounded(knapsack: _Knapsack, name: str) -> tuple[_Knapsack, int]:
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


def _notes(same: list[str], tied: list[str], rounded: list[tuple[str, float]]) -> Iterator[str]:
    if same:
        yield (
            "rows with many digits became small whole ones, proven to hold at the same points: "
            + listed(same)
        )
    if tied:
        yield (
            "rows with many digits became small whole ones, which also hold where only the "
            f"rounding of the last digits broke them (--exact-digits forbids that): {listed(tied)}"
        )
    if rounded:
        margins = listed(f"{name} by {1.06 * margin:.2g}" for name, margin in rounded)
        yield (
            "rows with too many digits were rounded to the safe side. Every solution holds them, "
            "but the claim covers only the rounded model, which may lack points that come nearer "
            f"to a side than this: {margins}"
        )

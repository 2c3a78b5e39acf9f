"""Rows with small whole coefficients, in place of those whose fractions have too many digits."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from .. import clock
from ..model.domains import Interval, domains, range_of
from ..model.expansion import bit_weights
from ..model.formulas import integer_rows
from ..model.gadgets import Band, gadgets_for
from ..model.integer_row import IntegerRow
from ..model.numbers import Exact, exact, scaled_to_integers
from ..model.program import Model, Monomial, Row
from .digits import is_full, loosened, rounding_of
from .knapsacks import LARGE, Knapsack, equivalent, rounded_safely, separation
from .wording import CLAIM, listed

# Up to here, `assemble` takes a row as it is, in digits with carries.
_MAX_EXACT = 2**58
# The cells of all the tables of sums for one model, though each row gets at least these.
_MODEL_CELLS, _ROW_CELLS = 2**28, 2**21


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
        short = equivalent(forgiving, max(_MODEL_CELLS // len(fractional), _ROW_CELLS))
        has_tie = short is not None and separation(written, short.sizes) != short
        if not has_tie and not row.is_too_large():
            continue
        if short is not None:
            (tied if has_tie else same).append(repr(row.name))
        elif row.is_full or written.total > _MAX_EXACT:
            short, margin = rounded_safely(forgiving, row.name)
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

    def knapsack(self, room: Exact) -> Knapsack:
        row = self._row
        whole = Knapsack([abs(p[1]) for p in self._parts], [p[3] for p in self._parts], 0, 0)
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
            sum(map(abs, gadget.terms.values())) + abs(gadget.upper) + gadget.span > LARGE
            for gadget in gadgets_for(row)
            if isinstance(gadget, Band)
        )

    def restated(self, short: Knapsack) -> Row:
        terms, least = {}, 0
        for (monomial, value, end, _), size in zip(self._parts, short.sizes, strict=True):
            if size:
                terms[monomial] = size if value > 0 else -size
                least += terms[monomial] * end
        lower = short.lower + least if short.lower > 0 else None
        return Row(
            self.name, terms, lower, short.upper + least if short.upper < short.total else None
        )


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
            f"but {CLAIM} covers only the rounded model, which may lack points that come nearer "
            f"to a side than this: {margins}"
        )

"""The numbers that were meant, where a tool has rounded them: 2/3 for 0.666666666667."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Context, Decimal
from fractions import Fraction
from itertools import chain

import numpy as np

from .. import clock
from ..model.integer_row import IntegerRow
from ..model.numbers import Exact, exact, simplest
from ..model.program import Model, Number, Polynomial, Row
from ..model.term_arrays import coefficients
from .wording import listed, spelt

# OR-Tools writes six significant digits. Fewer were typed by a person.
LONG = 6
# From here on, the last digits are a tool's, whatever they are.
FULL = 10
# From here on, a number shows the errors of arithmetic in doubles.
_NOISY = 15
# How far such errors go, relative to the number, after a subtraction that cancels some digits.
_NOISE = Fraction(1, 10**12)
# The chance that arbitrary digits lie as near to a number as simple as the one proposed. A sure
# match stands alone; a likely one needs most of the long numbers around it to match too.
_SURE, _LIKELY = 1e-6, 1e-3
# An objective with this many long numbers that match nothing is measured data.
_ENOUGH_MISSES = 50


@dataclass(frozen=True)
class _Match:
    value: Exact
    chance: float


def recover_numbers(model: Model) -> Model:
    """The model with the short fraction or decimal that each rounded number stands for."""
    bounds = (end for v in model.variables for end in (v.lower, v.upper))
    numbers = chain(bounds, chain.from_iterable(map(_numbers, model.rows)))
    fractions = [value for value in numbers if value and type(value) is not int]
    found = _matches(fractions)
    # One cost in a million would match by chance, and none of them decides what is feasible.
    costs = _matches(coefficients(model.objective), patience=_ENOUGH_MISSES)
    changes = dict(costs)

    def mended(value: Number | None, known: Mapping[Number, Exact]) -> Number | None:
        if value is None or value not in known:
            return value
        changes[value] = known[value]
        return simplest(known[value])

    def terms(polynomial: Polynomial, known: Mapping[Number, Exact]) -> Polynomial:
        return {m: number for m, value in polynomial.items() if (number := mended(value, known))}

    def row_of(row: Row) -> Row:
        if not any(
            value in found or (value and -1e-12 < value < 1e-12) for value in _numbers(row)
        ):
            return row
        known = {v: found[v] for v in _numbers(row) if v in found} | _residues(row)
        lower, upper = mended(row.lower, known), mended(row.upper, known)
        return replace(row, terms=terms(row.terms, known), lower=lower, upper=upper)

    rows = tuple(map(row_of, model.rows)) if fractions else model.rows
    variables = tuple(
        replace(v, lower=mended(v.lower, found), upper=mended(v.upper, found))
        if v.lower in found or v.upper in found
        else v
        for v in model.variables
    )
    if not changes:
        return model
    examples = listed((f"{_decimal(old):g} as {spelt(new)}" for old, new in changes.items()), 3)
    note = f"rounded numbers were read as meant: {examples}; --exact-digits keeps them as written"
    return replace(
        model,
        variables=variables,
        objective=terms(model.objective, costs) if costs else model.objective,
        rows=rows,
        notes=(*model.notes, note),
    )


def meant(value: Number) -> Exact:
    """What a number that stands alone was meant to be."""
    return _matches([value]).get(value, exact(value))


def rounding_of(value: Number) -> Exact:
    """How far a number that has all of a tool's digits may lie from the one that it stands for."""
    digits = _decimal(value)
    if digits is None or not is_full(value):
        return 0
    # Tools keep at least 12 digits or 12 decimals, but drop the zeros at their end.
    coarsest = Fraction(10) ** max(digits.adjusted() - 11, -12)
    return max(min(_last_place(digits), coarsest) / 2, Fraction(math.ulp(float(value))))


def loosened(row: Row) -> IntegerRow:
    """The row with room for the rounding of its last digits, for finding ranges."""
    if not any(is_full(value) for value in row.terms.values() if type(value) is not int):
        return IntegerRow.of(row)
    room = _largest(_numbers(row)) / 10**7
    lower = None if row.lower is None else exact(row.lower) - room
    upper = None if row.upper is None else exact(row.upper) + room
    return IntegerRow.of(Row(row.name, row.terms, lower, upper))


def is_full(value: Number) -> bool:
    """Whether a number has more digits than a person would type. Large sums of money do not."""
    digits = _decimal(value)
    if digits is None:
        return False
    return len(digits.as_tuple().digits) >= FULL and int(digits.as_tuple().exponent) <= -6


def _numbers(row: Row) -> Iterator[Number]:
    yield from row.terms.values()
    yield from (side for side in (row.lower, row.upper) if side is not None)


def _largest(values: Iterable[Number]) -> Fraction:
    return Fraction(exact(max((max(value, -value) for value in values), default=0)))


def _residues(row: Row) -> dict[Number, Exact]:
    """What a sum such as 0.1 + 0.2 - 0.3 leaves in place of 0."""
    floor = min(_largest(row.terms.values()), Fraction(1)) * _NOISE
    return {
        value: 0
        for value in _numbers(row)
        # Cancellation leaves a few bits at most.
        if -floor < value < floor and is_full(value) and _has_few_bits(float(value))
    }


def _has_few_bits(value: float) -> bool:
    scaled = math.frexp(value)[0] * 2**12
    return abs(scaled - round(scaled)) < 1e-7


def _matches(values: Iterable[Number | None], patience: float = math.inf) -> dict[Number, Exact]:
    found: dict[Number, _Match] = {}
    misses = 0
    for count, value in enumerate(dict.fromkeys(v for v in values if v and type(v) is not int)):
        if not count % 1024:
            clock.check("looking for rounded numbers")
        digits = _decimal(value)
        if digits is None or len(digits.as_tuple().digits) < LONG:
            continue
        match = min(_candidates(value, digits), key=lambda m: m.chance, default=None)
        if match is not None and match.chance <= _LIKELY:
            found[value] = match
        elif (misses := misses + 1) > patience + len(found):
            return {}
    limit = _LIKELY if len(found) > misses else _SURE
    return {
        value: match.value
        for value, match in found.items()
        if match.chance <= limit and match.value != exact(value)
    }


def _candidates(value: Number, digits: Decimal) -> Iterator[_Match]:
    written, count = Fraction(digits), len(digits.as_tuple().digits)
    unit = _last_place(digits)
    noisy = count >= _NOISY and isinstance(value, float)
    single = count >= FULL and 1e-30 < abs(written) < 1e30 and _is_single(written, unit)
    # Fixed MPS cuts digits off where others round them.
    reach = max(unit if count >= FULL - 1 else unit / 2, abs(written) * _NOISE * noisy)
    for radius in (reach, abs(written) / 2**24)[: 1 + single]:
        fraction = _simplest_within(written, radius)
        # 1.999999999 is below 2 on purpose.
        if fraction is not None and (abs(fraction - written) < radius or radius < unit):
            miss = max(abs(fraction - written), unit / 2)
            yield _Match(fraction, float(2 * miss * fraction.denominator**2))
        if noisy or single:
            for kept in range(1, count - 3):
                short = Context(kept).plus(digits)
                if abs(Fraction(short) - written) <= radius:
                    miss = max(abs(Fraction(short) - written), unit / 2)
                    yield _Match(
                        Fraction(short), float(2 * miss / min(_last_place(short), Fraction(1)))
                    )
                    break


def _is_single(written: Fraction, unit: Fraction) -> bool:
    """Whether the digits are those of a single-precision number, as 0.10000000149 is."""
    nearest = float(np.float32(float(written)))
    return nearest == float(written) or abs(Fraction(nearest) - written) <= min(
        unit / 2, abs(written) / 10**11
    )


def _simplest_within(centre: Fraction, radius: Fraction) -> Fraction | None:
    """The first convergent of the continued fraction that comes near enough, if it is likely."""
    top, bottom = centre.as_integer_ratio()
    a, b = top, bottom
    p, q, last_p, last_q = 1, 0, 0, 1
    while b:
        whole, a, b = a // b, b, a % b
        p, q, last_p, last_q = whole * p + last_p, whole * q + last_q, p, q
        if abs(top * q - p * bottom) * radius.denominator <= radius.numerator * q * bottom:
            return Fraction(p, q)
    return None


def _decimal(value: Number) -> Decimal | None:
    """The digits of a number that is not whole, unless they go on for ever."""
    if isinstance(value, float):
        return None if value.is_integer() else Decimal(repr(float(value)))
    if value.denominator == 1 or 10**60 % value.denominator:
        return None
    return Context(400).divide(value.numerator, value.denominator)


def _last_place(digits: Decimal) -> Fraction:
    return Fraction(10) ** int(digits.as_tuple().exponent)

"""Rows with whole coefficients and no common factor."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import compress

from ..errors import InfeasibleError
from .numbers import exact, scaled_to_integers
from .program import Monomial, Row

Terms = dict[Monomial, int]


@dataclass(frozen=True)
class IntegerRow:
    """``lower <= terms <= upper`` without a constant term; a bound of None is infinite."""

    name: str
    terms: Terms
    lower: int | None
    upper: int | None

    @classmethod
    def of(cls, row: Row) -> IntegerRow:
        """The row that holds at the same integer points, its first coefficient positive."""
        values, scale = scaled_to_integers(row.terms.values())
        terms = dict(sorted(compress(zip(row.terms, values, strict=True), values)))
        constant = terms.pop((), 0)
        factor = math.gcd(*terms.values()) or 1
        lower, upper = row.lower, row.upper
        if next(iter(terms.values()), 1) < 0:
            factor, lower, upper = -factor, upper, lower
        return cls(
            row.name,
            terms if factor == 1 else {m: value // factor for m, value in terms.items()},
            None if lower is None else -((constant - exact(lower) * scale) // factor),
            None if upper is None else (exact(upper) * scale - constant) // factor,
        )

    def clipped(self, least: int, most: int) -> tuple[int, int]:
        """The part of a range of values that the row allows."""
        lower = least if self.lower is None else max(least, self.lower)
        upper = most if self.upper is None else min(most, self.upper)
        if lower > upper:
            raise never_holds(self.name)
        return lower, upper


def never_holds(name: str) -> InfeasibleError:
    return InfeasibleError(
        f"the model is infeasible: row {name!r} cannot hold together with the bounds and the "
        "other rows; correct or remove it"
    )

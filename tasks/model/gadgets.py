"""For a row of bits, the penalty that needs the fewest slack bits.

Here a product of bits counts as one more bit. Nothing relies on how the two are related.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import dataclass
from itertools import accumulate

from .expansion import bit_weights
from .integer_row import IntegerRow, Terms, never_holds
from .program import Monomial

# A product of bits if the flag is set, else one minus that product.
Literal = tuple[Monomial, bool]

# The size in bits of all the tables that finding one row's attainable sums may go through.
_MAX_SUBSET_WORK = 2**26


@dataclass(frozen=True)
class Band:
    """``upper - span <= terms <= upper``, held by ``r = terms + slack - upper``."""

    name: str
    terms: Terms
    upper: int
    span: int

    @property
    def slack_weights(self) -> list[int]:
        return bit_weights(self.span)[is_narrow(self.span) :]


def is_narrow(span: int) -> bool:
    """Whether a band's penalty is r(r + 1)/2, which allows r = -1 and so saves a slack bit.

    A wide slack keeps that bit: it is one of many, and a shaped penalty needs r = 0.
    """
    return 1 <= span <= 3


@dataclass(frozen=True)
class Banned:
    """Literals that must be 0. The penalty is their sum."""

    name: str
    literals: list[Literal]


@dataclass(frozen=True)
class Conflicts:
    """Literal k excludes the next ``counts[k]`` ones. The penalty is the sum of those products.

    It is 0 just where the literals' ``sizes`` add up to at most ``room``.
    """

    name: str
    literals: list[Literal]
    counts: list[int]
    sizes: list[int]
    room: int


Gadget = Band | Banned | Conflicts


def gadgets_for(row: IntegerRow) -> list[Gadget]:
    """Gadgets that all hold exactly where the row does; none if it always holds."""
    least, most = extremes(row.terms)
    lower, upper = row.clipped(least, most)
    sizes = [abs(value) for value in row.terms.values()]
    upper = least + _largest_sum(sizes, upper - least)
    lower = most - _largest_sum(sizes, most - lower)
    if lower > upper:
        raise never_holds(row.name)
    negated = {monomial: -value for monomial, value in row.terms.items()}
    sides = [
        *_at_most(row.name, row.terms, upper - least),
        *_at_most(row.name, negated, most - lower),
    ]
    both = Band(row.name, row.terms, upper, upper - lower)
    apart = sum(len(side.slack_weights) for side in sides if isinstance(side, Band))
    return [both] if least < lower and upper < most and len(both.slack_weights) <= apart else sides


def extremes(terms: Terms) -> tuple[int, int]:
    """Bounds on a polynomial of bits without a constant."""
    least = sum(value for value in terms.values() if value < 0)
    return least, sum(terms.values()) - least


def _at_most(name: str, terms: Terms, room: int) -> list[Gadget]:
    """Gadgets for a knapsack: the terms may rise by ``room`` above their least value."""
    weights = {(monomial, value > 0): abs(value) for monomial, value in terms.items()}
    banned = [literal for literal, weight in weights.items() if weight > room]
    gadgets: list[Gadget] = [Banned(name, banned)] if banned else []
    literals = sorted((x for x in weights if weights[x] <= room), key=lambda x: -weights[x])
    sizes = [weights[literal] for literal in literals]
    if sum(sizes) <= room:
        return gadgets
    sizes, room = _shrunk(sizes, room)
    if (counts := _conflict_counts(sizes, room)) is not None:
        return [*gadgets, Conflicts(name, literals, counts, sizes, room)]
    signed = {m: size if on else -size for (m, on), size in zip(literals, sizes, strict=True)}
    return [*gadgets, Band(name, signed, extremes(signed)[0] + room, room)]


def _shrunk(sizes: list[int], room: int) -> tuple[list[int], int]:
    """A knapsack with smaller numbers in which the same subsets fit."""
    while True:
        # An item whose absence alone makes the rest fit need not be any larger than that takes.
        excess = sum(sizes) - _largest_sum(sizes, room)
        capped = [min(size, excess) for size in sizes]
        factor = math.gcd(*capped)
        room = (sum(capped) - excess) // factor
        if factor == 1 and capped == sizes:
            return sizes, room
        sizes = [size // factor for size in capped]


def _conflict_counts(sizes: list[int], room: int) -> list[int] | None:
    """How many later items each excludes, if every subset without such a pair fits.

    The sizes descend.
    """
    tails = [*accumulate(reversed(sizes), initial=0)][::-1]
    counts = []
    for k, size in enumerate(sizes):
        first_to_fit = bisect_left(sizes, size - room, lo=k + 1, key=lambda other: -other)
        if size + tails[first_to_fit] > room:
            return None
        counts.append(first_to_fit - k - 1)
    return counts


def _largest_sum(sizes: list[int], limit: int) -> int:
    """The largest sum of a subset up to ``limit``, or ``limit`` if that is costly to find."""
    if limit == sum(sizes) or limit * len(sizes) > _MAX_SUBSET_WORK:
        return limit
    sums, mask = 1, (2 << limit) - 1
    for size in sizes:
        if size <= limit:
            sums |= (sums << size) & mask
    return sums.bit_length() - 1

"""Integers as weighted bits, and polynomials of integers as polynomials of bits."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from .. import clock
from .integer_row import Terms
from .problem import Expansion
from .program import Monomial


def bit_weights(span: int) -> list[int]:
    """The fewest weights whose subsets add up to each of 0..span, and to nothing more."""
    powers = [1 << k for k in range(span.bit_length() - 1)]
    return [*powers, span - sum(powers)] if span else []


def bits_for(value: int, weighted: Iterable[tuple[int, int]]) -> list[int]:
    """Which of the ``(bit, weight)`` pairs to set so that they come closest from below."""
    chosen = []
    for bit, weight in sorted(weighted, key=lambda pair: -pair[1]):
        if weight <= value:
            chosen.append(bit)
            value -= weight
    return chosen


def expanded_size(terms: Iterable[Monomial], expansions: Sequence[Expansion]) -> int:
    """At least the number of terms that `expand` makes, found without making them."""

    def size(variable: int, power: int) -> int:
        expansion = expansions[variable]
        count = len(expansion.bits)
        subsets = sum(math.comb(count, k) for k in range(1, min(count, power) + 1))
        return subsets + bool(expansion.offset)

    return sum(
        size(monomial[0], 1)
        if len(monomial) == 1
        else math.prod(size(*factor) for factor in Counter(monomial).items())
        for monomial in terms
    )


def expand(terms: Terms, expansions: Sequence[Expansion], keep_squares: bool = False) -> Terms:
    """Put each variable's bits in its place. A bit's square is the bit, unless kept apart."""
    total: Terms = defaultdict(int)
    for count, (monomial, coefficient) in enumerate(terms.items()):
        if len(monomial) > 2 or not count % 64:
            clock.check("expanding the integers into bits")
        merge = tuple if keep_squares and len(monomial) == 2 else set
        product: Terms = {(): coefficient}
        for variable in monomial:
            expansion = expansions[variable]
            factors, product = product, defaultdict(int)
            for bits, value in factors.items():
                if expansion.offset:
                    product[bits] += value * int(expansion.offset)
                for bit, weight in expansion.bits:
                    product[tuple(sorted(merge((*bits, bit))))] += value * weight
        for bits, value in product.items():
            total[bits] += value
    return {bits: value for bits, value in total.items() if value}

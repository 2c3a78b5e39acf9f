"""An equation of large numbers as several of small ones, which are joined by carries."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Ints
from .expansion import bit_weights
from .integer_row import never_holds
from .problem import Equation, Slack, Style


def digit_count(coefficients: Ints, width: int) -> int:
    return max(1, -(-int(np.abs(coefficients).max(initial=0)).bit_length() // width))


def in_digits(name: str, equation: Equation, style: Style, first_bit: int) -> Iterator[Slack]:
    """An equation for each digit from the lowest, with the new bits of its outgoing carry.

    Digit d's residual times ``2^(d * width)`` adds up to the whole residual, whatever the carries.
    So the equation holds if they all do, and where it holds, its carries are in their range.
    """
    base, rest, target = 1 << style.width, equation.coefficients, int(equation.target)
    carry: tuple[tuple[int, int], ...] = ()
    for left in reversed(range(digit_count(rest, style.width))):
        digits = _lowest_digits(rest, base) if left else rest
        rest = (rest - digits) // base
        row = dict(zip(equation.bits.tolist(), digits.tolist(), strict=True))
        row |= {bit: -weight for bit, weight in carry}
        if not left:
            yield Slack(_equation(row, target), ())
            return
        least = sum(value for value in row.values() if value < 0)
        most = sum(row.values()) - least
        # The sum is the target's digit plus some multiple of the base. The carry counts down.
        top = most - (most - target) % base
        if top < least:
            raise never_holds(name)
        carry = tuple(enumerate(_carry_weights((top - least) // base, style.units), first_bit))
        first_bit += len(carry)
        outgoing = tuple((bit, base * weight) for bit, weight in carry)
        yield Slack(_equation(row | dict(outgoing), top), outgoing)
        target = (target - top) // base


def _lowest_digits(numbers: Ints, base: int) -> Ints:
    """Digits of either sign, which are smaller, and in base 2 fewer, than the usual ones."""
    digits = numbers % base
    down = numbers % 4 == 3 if base == 2 else digits > base // 2
    return np.asarray(digits - base * down)


def _carry_weights(span: int, units: int) -> list[int]:
    """Bits of weight 1 let a carry follow a single flip."""
    weights = [1] * min(units, span)
    if not weights:
        return bit_weights(span)
    while (left := span - sum(weights)) > 0:
        weights.append(min(left, 2 * weights[-1]))
    return weights


def _equation(row: dict[int, int], target: int) -> Equation:
    kept = np.array([pair for pair in row.items() if pair[1]], np.int64).reshape(-1, 2)
    return Equation(kept[:, 0], kept[:, 1], target)

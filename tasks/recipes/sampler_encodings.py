"""Ways to hold rows in which a sampler that flips one bit at a time is not locked in.

With a binary slack, a flip that keeps its row feasible still costs the square of its coefficient,
until the slack has followed. So the row freezes long before the objective is felt.
"""

import numpy as np

from ..model.encodings import MAX_GUIDE_REACH, is_cover, reach
from ..model.gadgets import is_narrow
from ..model.problem import Constraint, Encoding, Problem, Style

# The QUBO may grow to these sizes.
_MAX_BITS = 30_000
_MAX_TERMS = 2_000_000
_UNARY = 10**6
# The width of a digit and the bits of weight 1 in each carry, from the best to the smallest.
_DIGITS = ((1, _UNARY), (2, _UNARY), (1, 8), (3, 8))


def sampler_encoding(problem: Problem) -> Encoding:
    """Witnesses for long covers, and guided digits for knapsacks, as far as the sizes allow."""
    bands = {k: row for k, row in enumerate(problem.constraints) if row.gadget == "band"}
    covers = [k for k, r in bands.items() if is_cover(r) and not is_narrow(r.upper - r.lower)]
    knapsacks = {k: row for k, row in bands.items() if _is_knapsack(row)}
    encoding, bits = {}, problem.n + sum(len(bands[k].bits) for k in covers)
    if bits <= _MAX_BITS:
        encoding = dict.fromkeys(covers, Style("witnesses"))
    for width, units in _DIGITS:
        sizes = [_added(row, width, units) for row in knapsacks.values()]
        more_bits, more_terms = np.sum(sizes, axis=0) if sizes else (0, 0)
        if bits + more_bits <= _MAX_BITS and problem.term_count + more_terms <= _MAX_TERMS:
            return encoding | {
                k: Style(
                    "digits", width, min(units, 2 * len(row.bits)), reach(row) <= MAX_GUIDE_REACH
                )
                for k, row in knapsacks.items()
            }
    return encoding


def _is_knapsack(row: Constraint) -> bool:
    """Powers of two alone are the bits of integers, which are digits already."""
    sizes = np.abs(row.coefficients)
    return bool(sizes.max() > 3 and (sizes & sizes - 1).any())


def _added(row: Constraint, width: int, units: int) -> tuple[float, float]:
    """About how many bits and terms its digits take. A carry spans a third of the row's bits."""
    size = len(row.bits)
    digits = max(int(np.abs(row.coefficients).max()), row.upper - row.lower).bit_length() / width
    carry = min(size / 3, units + size.bit_length())
    return digits * carry, digits * (size * (1 / 3 if width == 1 else 1) + 2 * carry) ** 2 / 2

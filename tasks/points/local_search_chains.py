"""Annealing over feasible points. A move flips one bit, then mends each row that broke.

On one-hot rows such a chain is a reassignment, on a permutation an exchange, on a knapsack a
swap, and on capacities an ejection chain, though no structure is ever looked for.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Bits, Floats, Ints
from ..jit import jit
from .local_search_space import Lists, Rows, Space, State
from .local_search_steps import Random, below, breach, shift_slopes, uniform

_LONGEST = 24


class Chains(NamedTuple):
    """Room for the move under way.

    Attributes:
        rises: The latest changes of f that went uphill, from which the temperature follows.
        figures: f here, the least f so far, and the number of rises so far.
    """

    flipped: Ints
    taken: Bits
    pending: Ints
    rises: Floats
    figures: Floats


def new_chains(space: Space, value: float) -> Chains:
    widest = int(np.diff(space.rows.of_bit.start).max())
    return Chains(
        np.zeros(_LONGEST, np.int64),
        np.zeros(space.n, np.uint8),
        np.zeros(_LONGEST * widest + 1, np.int64),
        np.zeros(256),
        np.array([value, value, 0.0]),
    )


@jit(_nrt=False)
def _change(couplers: Lists, chains: Chains, state: State, length: int, bit: int) -> float:
    """What one more flip adds to f. The slopes do not know of the chain yet."""
    slope = state.slope[bit]
    for k in range(length if len(couplers.item) else 0):
        other = chains.flipped[k]
        low, high = couplers.start[other], couplers.start[other + 1]
        end = high
        while low < high:
            middle = (low + high) >> 1
            if couplers.item[middle] < bit:
                low = middle + 1
            else:
                high = middle
        if low < end and couplers.item[low] == bit:
            slope += couplers.value[low] * (2.0 * state.x[other] - 1)
    return float(slope * (1 - 2.0 * state.x[bit]))


@jit(_nrt=False)
def _mend(
    rows: Rows, chains: Chains, state: State, row: int, price: float, random: Random
) -> tuple[int, int]:
    """A flip that helps a broken row, or -1, and the work done.

    It is the best by its slope plus ``price`` times what it does to all breaches, with noise so
    that chains vary.
    """
    members, of_bit = rows.members, rows.of_bit
    first, count = members.start[row], members.start[row + 1] - members.start[row]
    rise = state.sums[row] < rows.lower[row]
    chosen, least, work, entry = -1, np.inf, count // 2, first + below(random, count)
    for _ in range(count):
        entry = entry + 1 if entry + 1 < first + count else first
        bit = members.item[entry]
        sign = 1 - 2.0 * state.x[bit]
        if (sign * members.value[entry] > 0) != rise or chains.taken[bit]:
            continue
        harm = 0.0
        for place in range(of_bit.start[bit], of_bit.start[bit + 1]):
            other = of_bit.item[place]
            total = state.sums[other]
            before = breach(rows, other, total)
            after = breach(rows, other, total + sign * of_bit.value[place])
            harm += rows.unit[other] * (after - before) + 0.5 * ((after > 0) - (before > 0))
        work += 2 + 2 * (of_bit.start[bit + 1] - of_bit.start[bit])
        cost = sign * state.slope[bit] + price * (harm + 0.3 * uniform(random))
        if cost < least:
            chosen, least = bit, cost
    return chosen, work


@jit(_nrt=False)
def _refill(rows: Rows, chains: Chains, state: State, row: int) -> tuple[int, int]:
    """The flip in a row that lowers f most and breaks nothing, or -1, and the work done."""
    members, of_bit = rows.members, rows.of_bit
    chosen, least, work = -1, 0.0, 0
    for entry in range(members.start[row], members.start[row + 1]):
        bit = members.item[entry]
        sign = 1 - 2.0 * state.x[bit]
        work += 1
        if sign * state.slope[bit] >= least or chains.taken[bit]:
            continue
        for place in range(of_bit.start[bit], of_bit.start[bit + 1]):
            other = of_bit.item[place]
            work += 2
            if breach(rows, other, state.sums[other] + sign * of_bit.value[place]) > 0:
                break
        else:
            chosen, least = bit, sign * state.slope[bit]
    return chosen, work


@jit(_nrt=False)
def anneal_chains(
    rows: Rows,
    couplers: Lists,
    chains: Chains,
    state: State,
    best: Bits,
    random: Random,
    work: int,
    temperature: float,
    price: float,
) -> None:
    """Walk on from a feasible point, keeping the best one met in ``best``."""
    x, of_bit, figures, n = state.x, rows.of_bit, chains.figures, len(state.x)
    while work > 0:
        bit = below(random, n)
        here = price * math.exp(4 * uniform(random) - 1)
        length, pending, change, loose = 0, 0, 0.0, -1
        while bit >= 0 and length < _LONGEST:
            change += _change(couplers, chains, state, length, bit)
            for entry in range(of_bit.start[bit], of_bit.start[bit + 1]):
                row = of_bit.item[entry]
                state.sums[row] += (1 - 2.0 * x[bit]) * of_bit.value[entry]
                if breach(rows, row, state.sums[row]) > 0:
                    chains.pending[pending] = row
                    pending += 1
                elif rows.lower[row] < rows.upper[row] and (loose < 0 or uniform(random) < 0.5):
                    loose = row
            work -= 16 + 2 * (of_bit.start[bit + 1] - of_bit.start[bit])
            work -= 8 * length if len(couplers.item) else 0
            x[bit] ^= 1
            chains.taken[bit], chains.flipped[length] = 1, bit
            length += 1
            # Clashes go first: once they are gone, it shows which holes one flip can fill.
            kept, row = 0, -1
            for k in range(pending):
                other = chains.pending[k]
                if breach(rows, other, state.sums[other]) > 0:
                    chains.pending[kept] = other
                    kept += 1
                    if row < 0 or state.sums[other] > rows.upper[other]:
                        row = other
            work -= pending
            pending, bit = kept, -1
            if pending:
                bit, spent = _mend(rows, chains, state, row, here, random)
                work -= spent
            elif loose >= 0 and change > 0:
                bit, spent = _refill(rows, chains, state, loose)
                work -= spent
        if not pending and change > 0:
            chains.rises[int(figures[2]) % len(chains.rises)] = change
            figures[2] += 1
        accepted = not pending and change <= -temperature * math.log(1 - uniform(random))
        for k in range(length):
            bit = chains.flipped[k]
            sign = 2.0 * x[bit] - 1
            chains.taken[bit] = 0
            if accepted:
                work -= shift_slopes(couplers, state, bit, sign)
                continue
            x[bit] ^= 1
            for entry in range(of_bit.start[bit], of_bit.start[bit + 1]):
                state.sums[of_bit.item[entry]] -= sign * of_bit.value[entry]
        if accepted:
            figures[0] += change
            if figures[0] < figures[1]:
                figures[1] = figures[0]
                for k in range(n):
                    best[k] = x[k]
                work -= n // 16

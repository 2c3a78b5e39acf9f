"""Single flips under weights that grow on whatever stays broken.

The objective counts as one more row, which asks for a better point than the best so far.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Bits, Floats, Ints
from ..jit import jit
from .local_search_space import Lists, Rows, Space, State
from .local_search_steps import Random, below, breach, shift_slopes, uniform

_SAMPLE = 30
_STEP, _BROKEN, _HOPEFUL = range(3)
_VALUE, _BEST, _PRICE, _PRICE_STEP = range(4)


class Weights(NamedTuple):
    """What the search keeps between calls.

    Attributes:
        harm: What flipping each bit adds to the weighted breaches.
        broken: The broken rows; ``place`` is where each is among them, or -1.
        hopeful: Bits whose flip may pay; ``listed`` marks them.
        rests_until: The step before which a bit may not flip back.
    """

    weight: Floats
    harm: Floats
    broken: Ints
    place: Ints
    hopeful: Ints
    listed: Bits
    rests_until: Ints
    counts: Ints
    figures: Floats


def new_weights(space: Space, state: State) -> Weights:
    rows, members = space.rows, space.rows.members
    owner = np.repeat(np.arange(len(rows.lower)), np.diff(members.start))
    now = np.maximum(rows.lower - state.sums, state.sums - rows.upper).clip(0)
    moved = state.sums[owner] + members.value * (1.0 - 2.0 * state.x[members.item])
    after = np.maximum(rows.lower[owner] - moved, moved - rows.upper[owner]).clip(0)
    harm = np.bincount(members.item, (after - now[owner]) * rows.unit[owner], space.n)
    broken = np.argsort(now == 0, kind="stable")
    place = np.where(now > 0, np.argsort(broken), -1)
    value = float((space.linear + state.slope)[state.x == 1].sum() / 2)
    return Weights(
        rows.unit.copy(),
        harm.astype(np.float64),
        broken,
        place,
        np.arange(space.n),
        np.ones(space.n, np.uint8),
        np.zeros(space.n, np.int64),
        np.array([0, np.count_nonzero(now), space.n], np.int64),
        np.array([value, np.inf, 0.0, 0.0]),
    )


def set_price(weights: Weights, step: float) -> None:
    """Let the objective count, with a weight that grows by ``step`` at a time."""
    weights.figures[_PRICE] = weights.figures[_PRICE_STEP] = step


@jit(_nrt=False)
def _note(weights: Weights, state: State, bit: int) -> float:
    """What a flip costs. A bit whose flip pays is listed as hopeful."""
    cost = weights.harm[bit] + weights.figures[_PRICE] * state.slope[bit] * (
        1 - 2.0 * state.x[bit]
    )
    if cost < 0 and not weights.listed[bit]:
        weights.listed[bit] = 1
        weights.hopeful[weights.counts[_HOPEFUL]] = bit
        weights.counts[_HOPEFUL] += 1
    return float(cost)


@jit(_nrt=False)
def _count_row(rows: Rows, weights: Weights, state: State, row: int, weight: float) -> int:
    """Add a row's part to the harm of its bits, and return the work done."""
    total, members = state.sums[row], rows.members
    if rows.lower[row] + rows.reach[row] <= total <= rows.upper[row] - rows.reach[row]:
        return 1
    now = breach(rows, row, total)
    for entry in range(members.start[row], members.start[row + 1]):
        bit = members.item[entry]
        moved = total + members.value[entry] * (1 - 2.0 * state.x[bit])
        weights.harm[bit] += weight * (breach(rows, row, moved) - now)
    return int(members.start[row + 1] - members.start[row]) + 2


@jit(_nrt=False)
def _note_all(lists: Lists, owner: int, weights: Weights, state: State) -> int:
    for entry in range(lists.start[owner], lists.start[owner + 1]):
        _note(weights, state, lists.item[entry])
    return int(lists.start[owner + 1] - lists.start[owner])


@jit(_nrt=False)
def _flip(rows: Rows, couplers: Lists, weights: Weights, state: State, bit: int) -> int:
    sign, of_bit, work = 1 - 2.0 * state.x[bit], rows.of_bit, 0
    weights.figures[_VALUE] += sign * state.slope[bit]
    for entry in range(of_bit.start[bit], of_bit.start[bit + 1]):
        row = of_bit.item[entry]
        work += _count_row(rows, weights, state, row, -weights.weight[row])
    state.x[bit] ^= 1
    work += shift_slopes(couplers, state, bit, sign)
    for entry in range(of_bit.start[bit], of_bit.start[bit + 1]):
        row = of_bit.item[entry]
        state.sums[row] += sign * of_bit.value[entry]
        work += _count_row(rows, weights, state, row, weights.weight[row])
        work += _note_all(rows.members, row, weights, state)
        broken, place = breach(rows, row, state.sums[row]) > 0, weights.place[row]
        if broken and place < 0:
            weights.place[row] = weights.counts[_BROKEN]
            weights.broken[weights.counts[_BROKEN]] = row
            weights.counts[_BROKEN] += 1
        elif place >= 0 and not broken:
            weights.counts[_BROKEN] -= 1
            last = weights.broken[weights.counts[_BROKEN]]
            weights.broken[place], weights.place[last] = last, place
            weights.place[row] = -1
    return work + _note_all(couplers, bit, weights, state)


@jit(_nrt=False)
def _paying_flip(weights: Weights, state: State, random: Random) -> int:
    """The best of a sample of the flips that pay, or -1."""
    chosen, least, tried = -1, 0.0, 0
    left = weights.counts[_HOPEFUL]
    while left and tried < _SAMPLE:
        # Those looked at move to the end, so that none is drawn twice.
        place = below(random, left)
        left -= 1
        bit = weights.hopeful[place]
        weights.hopeful[place], weights.hopeful[left] = weights.hopeful[left], bit
        cost = _note(weights, state, bit)
        if cost > -1e-9:
            weights.counts[_HOPEFUL] -= 1
            weights.hopeful[left] = weights.hopeful[weights.counts[_HOPEFUL]]
            weights.listed[bit] = 0
        elif weights.rests_until[bit] <= weights.counts[_STEP]:
            tried += 1
            cost += 1e-12 * weights.rests_until[bit]
            if chosen < 0 or cost < least:
                chosen, least = bit, cost
    return chosen


@jit(_nrt=False)
def _forced_flip(rows: Rows, weights: Weights, state: State, row: int, random: Random) -> int:
    """The cheapest flip that helps a row or, for row -1, the objective. -1 if there is none."""
    members = rows.members
    first, end = (members.start[row], members.start[row + 1]) if row >= 0 else (0, len(state.x))
    rise = row >= 0 and state.sums[row] < rows.lower[row]
    chosen, least = -1, np.inf
    for entry in range(first, end):
        bit = members.item[entry] if row >= 0 else entry
        change = (members.value[entry] if row >= 0 else state.slope[bit]) * (
            1 - 2.0 * state.x[bit]
        )
        if change > 0 if rise else change < 0:
            rest = weights.rests_until[bit]
            cost = _note(weights, state, bit) + 1e-9 * (rest + uniform(random))
            if rest > weights.counts[_STEP]:
                cost += 1e12
            if cost < least:
                chosen, least = bit, cost
    return chosen


@jit(_nrt=False)
def weighted_search(
    rows: Rows,
    couplers: Lists,
    weights: Weights,
    state: State,
    best: Bits,
    random: Random,
    work: int,
) -> int:
    """Search on, keeping the best feasible point met in ``best``. Returns the work left.

    While the objective has no price, the first feasible point ends the search.
    """
    counts, figures, n = weights.counts, weights.figures, len(state.x)
    while work > 0:
        counts[_STEP] += 1
        work -= 60
        bit = _paying_flip(weights, state, random)
        if not counts[_BROKEN] and figures[_VALUE] < figures[_BEST]:
            figures[_BEST] = figures[_VALUE]
            for k in range(n):
                best[k] = state.x[k]
            work -= n // 16
            if not figures[_PRICE]:
                break
        if bit < 0:
            row = -1
            for k in range(counts[_BROKEN]):
                row = weights.broken[k]
                weights.weight[row] += rows.unit[row]
                work -= _count_row(rows, weights, state, row, rows.unit[row])
                work -= _note_all(rows.members, row, weights, state)
            if row >= 0:
                row = weights.broken[below(random, counts[_BROKEN])]
            if row < 0 or (figures[_VALUE] >= figures[_BEST] and uniform(random) < 0.5):
                figures[_PRICE] += figures[_PRICE_STEP]
                row = -1
                work -= n
            bit = _forced_flip(rows, weights, state, row, random)
            if bit < 0:
                bit = below(random, n)
        work -= _flip(rows, couplers, weights, state, bit)
        weights.rests_until[bit] = counts[_STEP] + 2 + below(random, 3)
    return work

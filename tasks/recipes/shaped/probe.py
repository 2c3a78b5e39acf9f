"""A short tabu search for the low points of a draft QUBO, feasible and not."""

import numpy as np

from ...arrays import Bits, Floats, Ints
from ...jit import jit

# Each kind of point is kept in a hash table of this size, where the lower of two rivals stays.
_SLOTS = 1024
_RESTARTS = 100
_MOVES_PER_BIT = 8


def low_points(energy: Floats, violation: Floats, rng: np.random.Generator) -> tuple[Bits, Bits]:
    """Distinct feasible points and distinct infeasible ones, the lowest first.

    Both functions are symmetric matrices over ``(1, x)``. Every walk starts at random, and the
    work grows as the square of the number of bits.
    """
    n = len(energy) - 1
    starts = (rng.random((_RESTARTS, n)) < rng.random((_RESTARTS, 1))).astype(np.uint8)
    tenures = rng.integers(2, 5 + n // 4, (_RESTARTS, _MOVES_PER_BIT * n))
    keys = rng.integers(0, _SLOTS, n)
    levels, points = _walk(np.stack([energy, violation]), starts, tenures, keys, _SLOTS)
    feasible, infeasible = (
        kept[np.argsort(level, kind="stable")[: np.isfinite(level).sum()]]
        for level, kept in zip(levels, points, strict=True)
    )
    return feasible, infeasible


@jit
def _walk(
    functions: Floats, starts: Bits, tenures: Ints, keys: Ints, slots: int
) -> tuple[Floats, Bits]:
    """Take the best flip that is not barred, and note every neighbour on the way."""
    n = len(keys)
    levels, points = np.full((2, slots), np.inf), np.zeros((2, slots, n), np.uint8)
    # For the energy and for v: the value, and what setting each bit adds, given the others.
    values, gains = np.zeros(2), np.zeros((2, n))
    for restart in range(len(starts)):
        x, barred, key = np.zeros(n, np.uint8), np.zeros(n, np.int64), 0
        for k in range(2):
            values[k] = functions[k, 0, 0]
            for i in range(n):
                gains[k, i] = 2 * functions[k, 0, i + 1] + functions[k, i + 1, i + 1]
        for i in range(n):
            if starts[restart, i]:
                _flip(functions, x, values, gains, i)
                key ^= keys[i]
        for move in range(tenures.shape[1]):
            chosen, lowest = move % n, np.inf
            for i in range(n):
                sign = 1.0 - 2.0 * x[i]
                level = values[0] + sign * gains[0, i]
                if level < lowest and barred[i] <= move:
                    chosen, lowest = i, level
                kind, slot = int(values[1] + sign * gains[1, i] > 0.5), key ^ keys[i]
                if level < levels[kind, slot]:
                    levels[kind, slot] = level
                    for j in range(n):
                        points[kind, slot, j] = x[j]
                    points[kind, slot, i] = 1 - x[i]
            _flip(functions, x, values, gains, chosen)
            key ^= keys[chosen]
            barred[chosen] = move + tenures[restart, move]
    return levels, points


@jit
def _flip(functions: Floats, x: Bits, values: Floats, gains: Floats, bit: int) -> None:
    sign = 1.0 - 2.0 * x[bit]
    x[bit] = 1 - x[bit]
    for k in range(2):
        own = gains[k, bit]
        values[k] += sign * own
        for i in range(len(x)):
            gains[k, i] += 2 * sign * functions[k, bit + 1, i + 1]
        gains[k, bit] = own

"""The kernel that lists a problem's feasible points below a value, in whole numbers alone."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bits, Floats, Ints
from ..jit import jit

UNFINISHED = -1
_FREE = 2


class Lists(NamedTuple):
    """A sparse matrix: line k has ``values`` at ``items``, from ``starts[k]`` on."""

    starts: Ints
    items: Ints
    values: Ints


class System(NamedTuple):
    """``sides[:, r]`` are row r's lower and upper side, its least and most, and largest entry."""

    rows: Lists
    columns: Lists
    sides: Ints
    linear: Ints
    couplers: Lists


@jit
def branch(system: System, limit: int, blame: Floats, found: Bits, work: int) -> int:
    """How many feasible points have an objective of at most ``limit``; they are put in ``found``.

    Returns UNFINISHED if the work or ``found`` runs out. ``blame`` counts each bit's part in dead
    ends, which orders the branching, and is kept from call to call.
    """
    rows, columns, sides, couplers = system.rows, system.columns, system.sides, system.couplers
    n, count = len(system.linear), 0
    x, reach = np.full(n, _FREE, np.uint8), sides[2:4].copy()
    # Twice what setting a free bit adds at least, with half of each negative coupler to another.
    gains, twice = 2 * system.linear, 0
    for i in range(n):
        for e in range(couplers.starts[i], couplers.starts[i + 1]):
            gains[i] += min(couplers.values[e], 0)
    trail, untried = np.zeros(n, np.int64), np.zeros(n, np.bool_)
    depth = settled = 0
    dead = False
    for r in range(sides.shape[1]):
        dead |= reach[0, r] > sides[1, r] or reach[1, r] < sides[0, r]

    while work > 0:
        while settled < depth and not dead:
            i, settled = trail[settled], settled + 1
            for e in range(columns.starts[i], columns.starts[i + 1]):
                r = columns.items[e]
                room = min(sides[1, r] - reach[0, r], reach[1, r] - sides[0, r])
                work -= 1 + (rows.starts[r + 1] - rows.starts[r]) * (room < sides[4, r])
                for k in range(rows.starts[r], rows.starts[r + 1] if room < sides[4, r] else 0):
                    j, a = rows.items[k], rows.values[k]
                    if room < 0:
                        blame[j] += abs(a) / sides[4, r]
                    elif x[j] == _FREE:
                        low = abs(a) > sides[1, r] - reach[0, r]
                        if low or abs(a) > reach[1, r] - sides[0, r]:
                            twice += _move(system, x, reach, gains, j, int(low != (a > 0)), 1)
                            trail[depth], untried[depth], depth = j, False, depth + 1
                if room < 0:
                    dead = True
                    break

        chosen, bound = -1, twice
        for i in range(0 if dead else n):
            if x[i] == _FREE:
                bound += min(gains[i], 0)
                if chosen < 0 or blame[i] > blame[chosen]:
                    chosen = i
        work -= n + 1
        dead |= bound > 2 * limit
        if not dead and chosen < 0:
            if count == len(found):
                return UNFINISHED
            found[count], count, dead = x, count + 1, True
        value = int(chosen >= 0 and gains[chosen] < 0)
        if dead:
            while True:
                if depth == 0:
                    return count
                depth -= 1
                chosen, value = trail[depth], 1 - int(x[trail[depth]])
                twice += _move(system, x, reach, gains, chosen, 1 - value, -1)
                if untried[depth]:
                    break
            settled = depth
        twice += _move(system, x, reach, gains, chosen, value, 1)
        trail[depth], untried[depth], depth, dead = chosen, not dead, depth + 1, False
    return UNFINISHED


@jit
def _move(system: System, x: Bits, reach: Ints, gains: Ints, i: int, value: int, sign: int) -> int:
    """Set a bit, or with a sign of -1 free it again. Returns the change in twice the objective."""
    columns, couplers = system.columns, system.couplers
    for e in range(columns.starts[i], columns.starts[i + 1]):
        a = columns.values[e]
        reach[0, columns.items[e]] += sign * (a * value - min(a, 0))
        reach[1, columns.items[e]] += sign * (a * value - max(a, 0))
    added = system.linear[i]
    for e in range(couplers.starts[i], couplers.starts[i + 1]):
        j, w = couplers.items[e], couplers.values[e]
        gains[j] += sign * (2 * w * value - min(w, 0))
        added += w * (x[j] == 1)
    x[i] = value if sign > 0 else _FREE
    return int(2 * sign * value * added)

"""The kernel that answers queries about f and v over all bit strings.

It fixes bits depth first, from the highest down, and evaluates the last eight as one block of
vectors. A branch is left out only where bounds prove that it changes no answer. A point's value
depends on its bits alone, so the answers are those of a full scan, whatever the order.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from ..jit import jit
from ..simd import LANES, least, load, minimum, splat, store, total, where_above
from .queries import ENERGY, FIRST, LIST, OBJECTIVE, RATIO, SUM

BLOCK_BITS = 8
BLOCK = 1 << BLOCK_BITS

# The functions that the walk follows. INDEX is the bit string read as a number.
F, V, INDEX = range(3)


@jit(_nrt=False)
def walk(
    couplings: Floats,
    blocks: Floats,
    centres: Floats,
    ranges: Floats,
    columns: Floats,
    reach: Floats,
    lanes: Floats,
    queries: Floats,
    prefix: int,
    prefix_bits: int,
    fields: Floats,
    constants: Floats,
    residuals: Floats,
    values: Floats,
    branches: Ints,
    answers: Floats,
    listed: Floats,
) -> None:
    """Update ``answers`` with the points whose highest bits spell ``prefix``.

    ``tree.Tree`` describes the first six arrays. ``lanes`` holds the bits of 0..7, and a query
    is a row of kind, sign, weight and level. ``fields``, ``constants`` and ``residuals`` hold,
    for each number k of free bits, the linear terms, constants and residuals that the fixed bits
    leave; the caller fills in k = n. ``values`` and ``branches`` are scratch space. One query may
    be a list, which ends once it has filled ``listed``.
    """
    n, width, rows = couplings.shape[0], couplings.shape[2], columns.shape[1]
    zero, infinite = splat(0.0), splat(np.inf)
    k = n
    while True:
        # Bounds on f and v over the k free bits.
        f_low = f_high = v_low = v_high = 0.0
        for g in range(INDEX):
            down = up = zero
            for i in range(0, k, LANES):
                slope = load(fields, (3 * k + g) * width + i)
                slope = slope + load(centres, (2 * k + g) * width + i)
                slope = where_above(splat(float(k - i)), load(lanes, 3 * LANES), slope, zero)
                down = down + minimum(slope, zero)
                up = up + where_above(slope, zero, slope, zero)
            f_low, f_high = v_low, v_high
            v_low = constants[k, g] + total(down) + ranges[k, g, 0]
            v_high = constants[k, g] + total(up) + ranges[k, g, 1]
        squares = zero
        for i in range(0, rows, LANES):
            residual = load(residuals, k * rows + i)
            over = minimum(zero - residual - load(reach, 2 * k * rows + i), zero)
            under = minimum(residual + load(reach, (2 * k + 1) * rows + i), zero)
            squares = squares + over * over + under * under
        if total(squares) > v_low:
            v_low = total(squares)
        least_violation = v_low if v_low > 1.0 else 1.0

        wanted = False
        for q in range(queries.shape[0]):
            kind, sign, weight, level = queries[q, 0], queries[q, 1], queries[q, 2], queries[q, 3]
            low = f_low if sign > 0.0 else -f_high
            if kind == LIST:
                if low + weight * v_low > level or answers[q] >= listed.shape[0]:
                    continue
            elif v_high < 1.0 if kind <= RATIO else v_low > 0.0:
                continue
            if kind == ENERGY:
                low += weight * (least_violation if weight > 0.0 else v_high)
            elif kind == RATIO:
                low = (low - level) / least_violation
            elif kind == FIRST:
                low = np.inf if low > level else constants[k, INDEX]
            if kind < SUM and low >= answers[q]:
                continue

            if k == BLOCK_BITS and not wanted:
                for g in range(3):
                    start = splat(constants[k, g])
                    for bit in range(3):
                        start = start + splat(fields[k, g, bit]) * load(lanes, bit * LANES)
                    store(values, g * BLOCK, start)
                    for bit in range(3, BLOCK_BITS):
                        step = splat(fields[k, g, bit])
                        for i in range(g * BLOCK, g * BLOCK + (1 << bit), LANES):
                            store(values, i + (1 << bit), load(values, i) + step)
            wanted = True
            if k > BLOCK_BITS:
                break

            if kind == LIST:
                for i in range(BLOCK):
                    energy = sign * (values[i] + blocks[F, i])
                    energy += weight * (values[BLOCK + i] + blocks[V, i])
                    if energy <= level and answers[q] < listed.shape[0]:
                        listed[int(answers[q])] = values[INDEX * BLOCK + i]
                        answers[q] += 1.0
                continue

            lowest, added, floor = splat(answers[q]), zero, splat(level)
            for i in range(0, BLOCK, LANES):
                f = splat(sign) * (load(values, i) + load(blocks, i))
                v = load(values, BLOCK + i) + load(blocks, BLOCK + i)
                if kind == ENERGY:
                    f = f + splat(weight) * v
                    f = where_above(v, zero, where_above(f, floor, f, infinite), infinite)
                elif kind == RATIO:
                    f = where_above(v, zero, (f - floor) / v, infinite)
                elif kind == OBJECTIVE:
                    f = where_above(v, zero, infinite, where_above(f, floor, f, infinite))
                elif kind == FIRST:
                    f = where_above(f, floor, infinite, load(values, INDEX * BLOCK + i))
                    f = where_above(v, zero, infinite, f)
                else:
                    added = added + where_above(v, zero, zero, f if kind == SUM else splat(1.0))
                lowest = minimum(f, lowest)
            answers[q] = least(lowest) if kind < SUM else answers[q] + total(added)

        # Take the next branch. branches[k] is the value of bit k still to be tried, or -1.
        if wanted and k > BLOCK_BITS:
            k -= 1
            if k >= n - prefix_bits:
                value = (prefix >> (k - n + prefix_bits)) & 1
                branches[k] = -1
            else:
                # The side that the first query favours: a good answer early prunes more.
                pull = queries[0, 1] * (fields[k + 1, F, k] + centres[k + 1, F, k])
                pull += queries[0, 2] * (fields[k + 1, V, k] + centres[k + 1, V, k])
                value = 1 if pull < 0.0 else 0
                branches[k] = 1 - value
        else:
            while k < n and branches[k] < 0:
                k += 1
            if k == n:
                return
            value = branches[k]
            branches[k] = -1
        x = float(value)
        for g in range(3):
            constants[k, g] = constants[k + 1, g] + x * fields[k + 1, g, k]
            for i in range((3 * k + g) * width, (3 * k + g) * width + k, LANES):
                store(fields, i, load(fields, i + 3 * width) + splat(x) * load(couplings, i))
        for i in range(k * rows, (k + 1) * rows, LANES):
            store(residuals, i, load(residuals, i + rows) + splat(x) * load(columns, i))

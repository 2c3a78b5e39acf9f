"""The repair argument for single rows: what a row must charge, so that one flip pays for itself.

A flip is *safe* if it takes no other row further from holding. Where a row is broken, more of its
literals are on than there is room for, so one of them is among the cheap, safe ones to turn off.
If the row charges more than that flip can cost, the flip lowers the energy. Safe flips never undo
each other, so they end at a point where every such row holds.
"""

import numpy as np

from ..arrays import Floats, Ints, Mask
from ..model.problem import Problem
from ..model.quadratic import Quadratic
from ..model.rounding import EPSILON
from ..model.row_table import RowTable


def flip_costs(f: Quadratic) -> tuple[Floats, Floats, Floats]:
    """The most that turning each bit on, or off, can add to f, and how far rounding may err."""
    pair = f.i != f.j
    linear = np.zeros(f.n) + np.bincount(f.i[~pair], f.w[~pair], f.n)
    bits, w = np.append(f.i[pair], f.j[pair]), np.tile(f.w[pair], 2)
    rises, falls = (np.bincount(bits, np.maximum(each, 0), f.n) for each in (w, -w))
    errors = EPSILON * (np.bincount(bits, None, f.n) + 8) * (np.abs(linear) + rises + falls)
    return linear + rises, falls - linear, errors + 1e-290


def row_needs(
    problem: Problem, repaired: Mask, slopes: Floats | None = None
) -> tuple[Floats, Floats, Floats]:
    """For each row, what it must charge for being too high, and too low, and the error in that.

    A side that cannot be broken needs minus infinity, and one with no such argument infinity.

    Args:
        repaired: The rows that are repaired too, which may limit what a flip can meet.
        slopes: What turning each bit on, and off, may cost besides.
    """
    table, n = RowTable.of(problem), problem.core
    on, off, errors = (each[:n] for each in flip_costs(problem.objective))
    on = on - _crowded_out(problem.objective, table, repaired)
    if slopes is not None:
        on, off = on + np.maximum(slopes[0], 0), off + np.maximum(slopes[1], 0)
        errors = errors + 4 * EPSILON * np.abs(slopes).max(axis=0)

    capped, floored = table.upper < table.most, table.lower > table.least
    rows, bits, positive = table.rows, table.bits, table.values > 0
    hurt_by_on = np.where(positive, capped[rows], floored[rows])
    hurt_by_off = np.where(positive, floored[rows], capped[rows])
    # A row's own other side is safe from a flip too small to jump across it.
    jumps = np.abs(table.values) > (table.upper - table.lower + 1)[rows]
    on_costs, off_costs = (
        np.where(np.bincount(bits, hurt, n)[bits] > (hurt & ~jumps), np.inf, costs[bits])
        for hurt, costs in ((hurt_by_on, on), (hurt_by_off, off))
    )
    high = _thresholds(table, np.where(positive, off_costs, on_costs), table.upper - table.least)
    low = _thresholds(table, np.where(positive, on_costs, off_costs), table.most - table.lower)
    high[~_steady(problem)] = np.inf
    row_errors = np.zeros(len(table))
    np.maximum.at(row_errors, rows, errors[bits])
    return high, low, row_errors


def _steady(problem: Problem) -> Mask:
    """The rows whose penalty falls by a whole unit with each flip that the argument may choose.

    Digits do not: an overflow of 3 costs more than one of 4. Nor does a product that must be 1.
    """
    steady = [
        row.gadget != "product"
        and not (row.gadget == "banned" and row.upper < -1 and len(row.bits) > 1)
        for row in problem.constraints
    ]
    for number, style in problem.encoding.items():
        steady[number] = style.kind == "witnesses"
    return np.array(steady, np.bool_)


def _thresholds(table: RowTable, costs: Floats, rooms: Ints) -> Floats:
    """For each row, the cost at which its dearest literals first fail to fit."""
    order = np.lexsort((-costs, table.rows))
    # The running total may wrap around, which its differences survive.
    totals = np.append(0, np.abs(table.values)[order].cumsum())
    too_many = totals[1:] - totals[table.starts[:-1]][table.rows] > rooms[table.rows]
    needs = np.full(len(table), -np.inf)
    np.maximum.at(needs, table.rows[too_many], costs[order][too_many])
    return needs


def _crowded_out(f: Quadratic, table: RowTable, repaired: Mask) -> Floats:
    """The positive couplers that a bit of a cardinality row cannot all meet when it is turned on.

    Rows ``sum(x) = k`` lose their surplus first, and are filled afterwards.
    """
    lengths = np.diff(table.starts)
    counting = repaired & (table.lower == table.upper) & (table.least == 0)
    counting &= (table.most == lengths) & (table.lower > 0) & (table.upper < lengths)
    group = np.full(f.n, -1)
    group[table.bits[counting[table.rows]]] = table.rows[counting[table.rows]]
    kept = (f.i != f.j) & (f.w > 0) & (group[f.i] >= 0) & (group[f.j] >= 0)
    bits, w = np.append(f.i[kept], f.j[kept]), np.tile(f.w[kept], 2)
    groups = group[np.append(f.j[kept], f.i[kept])]
    keys = bits * len(table) + groups
    order = np.lexsort((-w, keys))
    bits, w, groups, keys = bits[order], w[order], groups[order], keys[order]
    ranks = np.arange(len(keys)) - np.searchsorted(keys, keys)
    beyond = ranks >= table.upper[groups] - (groups == group[bits])
    return np.zeros(table.width) + np.bincount(bits[beyond], w[beyond], table.width)

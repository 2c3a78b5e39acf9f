"""What a hole must cost where each choice needs something opened: a colour, a depot, a machine.

Every bit is a *choice* in one one-hot row, or an *opener*. The other rows are conflicts, which tie
choices into groups with at most one opener each. Costs are linear, and none is negative.

From an infeasible point, drop choices until only holes are left. Each hole has then been paid for,
by its own price or by a conflict's. Fill it with a choice that has no rival, or one of an empty
group, and open that group. If no group is empty, all are open, and f already has their costs.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, Mask
from ..model.problem import Problem
from ..model.rounding import EPSILON
from ..model.row_table import RowTable


@dataclass(frozen=True, eq=False)
class Openings:
    """Attributes:
    lines: The one-hot rows; ``signs`` is -1 for those that are written negated.
    fills: For each, the most that a fill costs, if there is one.
    floors: For each, the least that f is if there is none; infinite if there always is.
    conflict, line: Each pair of a conflict and a line that share a bit.
    """

    lines: Ints
    signs: Ints
    fills: Floats
    floors: Floats
    conflict: Ints
    line: Ints
    offset: float

    def needs(self, upper_bound: float) -> Floats:
        """What each line's hole must be paid, before the margin."""
        needs = np.minimum(
            np.maximum(self.fills, upper_bound - self.floors), upper_bound - self.offset
        )
        return np.asarray(np.maximum(needs, 0))

    def margin(self, weights: Floats, multipliers: Floats, upper_bound: float) -> float:
        """Of a weight and a multiplier for each constraint."""
        own, tilts = weights[self.lines], multipliers[self.lines] * self.signs
        paid, clashes = own - tilts, own + tilts
        np.minimum.at(paid, self.line, weights[self.conflict])
        size = abs(upper_bound) + abs(self.offset) + (own + np.abs(tilts)).max()
        least = min(clashes.min(), (paid - self.needs(upper_bound)).min())
        return float(least - 8 * EPSILON * size)


def openings(problem: Problem) -> Openings | None:
    """The structure, if it is all of the problem."""
    f, table, n = problem.objective, RowTable.of(problem), problem.core
    conflicts = np.array([row.gadget == "conflicts" for row in problem.constraints], np.bool_)
    if f.couplers or (f.w < 0).any() or problem.n > n or problem.encoding or not conflicts.any():
        return None
    rows, bits, values, tied = table.rows, table.bits, table.values, conflicts[table.rows]
    one_hot = (table.lower == table.upper)[rows] & (values == table.upper[rows]) & (values**2 == 1)
    uses = np.bincount(bits[~tied], None, n)
    choice = uses == 1
    if not (one_hot | tied).all() or (uses > 1).any() or choice.all() or not choice.any():
        return None
    group = _groups(n, rows[tied], bits[tied])
    if ((values > 0) != choice[bits])[tied].any() or np.bincount(group[~choice]).max() > 1:
        return None
    # What each row has room for once its group is open.
    room = table.upper - table.least
    if (table.upper < 0)[conflicts].any() or (values > room[rows])[tied].any():
        return None

    lines, line_of = np.flatnonzero(~conflicts), np.zeros(n, np.int64)
    line_of[bits[~tied]] = np.searchsorted(lines, rows[~tied])
    costs = np.bincount(f.i, f.w, n).astype(np.float64)
    fees = np.bincount(group[~choice], costs[~choice], group.max() + 1)
    prices = (costs + fees[group]) * (1 + 2 * EPSILON)

    def in_any(entries: Mask) -> Mask:
        return np.bincount(bits[tied & entries], None, n) > 0

    free = choice & ~in_any((table.most > room)[rows])
    linked = in_any(values > table.upper[rows])
    dearest, cheapest = np.zeros(len(lines)), np.full(len(lines), np.inf)
    np.maximum.at(dearest, line_of[choice], prices[choice])
    np.minimum.at(cheapest, line_of[free], prices[free])

    # A group that can be in use while closed adds nothing to a floor.
    fees[group[choice & ~linked]] = 0
    line, met = np.unique([line_of[choice], group[choice]], axis=1)
    opened = np.bincount(line, fees[met], len(lines)) * (1 - EPSILON * (len(fees) + 4))
    floors = np.where(cheapest < np.inf, np.inf, np.nextafter(f.offset + opened, -np.inf))
    shared = tied & choice[bits]
    fills = np.minimum(dearest, cheapest)
    return Openings(
        lines, table.upper[lines], fills, floors, rows[shared], line_of[bits[shared]], f.offset
    )


def _groups(n: int, rows: Ints, bits: Ints) -> Ints:
    """A number for each bit, which those in one row share. A row's entries are adjacent."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    same = rows[1:] == rows[:-1]
    links = coo_array((np.ones(same.sum()), (bits[1:][same], bits[:-1][same])), shape=(n, n))
    return np.asarray(connected_components(links, directed=False)[1], np.int64)

"""Grids of bits with at most one in each row and column, and the repair argument for them.

A *clash* is a line with two bits or more, and a *hole* one with none that needs one. Dropping a
bit from a clash may open a hole in its other line, so a clash must cost more than a hole. Once no
clash is left, a hole in a row meets a free column, and filling that cell meets at most one bit in
each other line, which is why it costs little.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from ..arrays import Floats, Ints
from ..model.problem import Problem
from ..model.quadratic import Quadratic
from ..model.rounding import EPSILON
from ..model.row_table import RowTable
from .moves import flip_costs

_grids: WeakKeyDictionary[Problem, list[Grid]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Grid:
    """Bits that are in no constraint but their row and their column. Every row needs a bit.

    Attributes:
        lines: The constraints of the rows, and then of the columns.
        signs: -1 for a line that is written ``-sum(x) = -1``.
        needed: Whether each line must have a bit. Columns need one only in a square.
    """

    f: Quadratic
    cells: Ints
    lines: Ints
    signs: Floats
    needed: Floats

    @cached_property
    def drops(self) -> Floats:
        """The most that turning each cell off can add to f."""
        return flip_costs(self.f)[1][self.cells]

    @cached_property
    def fills(self) -> Floats:
        """The most that turning each cell on can add to f, where the grid has no clash."""
        i, _, w = self._inner
        rises = np.bincount(i, np.maximum(w, 0), self.cells.size)
        u, v = self.potentials(-np.maximum(w, 0))
        matched = np.maximum(-u, 0).sum(axis=1) + np.maximum(-v, 0).sum(axis=1)
        spared = rises - np.minimum(matched, rises) + self._within_lines
        return np.asarray(flip_costs(self.f)[0][self.cells] - spared.reshape(self.cells.shape))

    @cached_property
    def error(self) -> float:
        """How far rounding can move a drop or a fill."""
        sizes = float(flip_costs(self.f)[2][self.cells].max())
        return sizes * (4 + len(self.lines))

    @property
    def couplers(self) -> Floats:
        """Those between cells that share no line, each listed from both of its ends."""
        return self._inner[2]

    def potentials(self, costs: Floats) -> tuple[Floats, Floats]:
        """For each cell, potentials of the other lines under costs that replace `couplers`."""
        (height, width), (i, j, _) = self.cells.shape, self._inner
        u, v = np.zeros((self.cells.size, height)), np.zeros((self.cells.size, width))
        if costs.any():
            from .matching import neighbour_potentials

            starts = np.searchsorted(i, np.arange(self.cells.size + 1))
            neighbour_potentials(starts, *np.divmod(j, width), costs, u, v)
        return u, v

    def clashes_for(self, holes: Floats) -> Floats:
        """What each line must charge for a clash, given what each charges for a hole."""
        height = len(self.cells)
        in_rows = (self.drops + holes[None, height:]).max(axis=1)
        return np.append(in_rows, (self.drops + holes[:height, None]).max(axis=0))

    def fill_margin(self, holes: Floats) -> float:
        height = len(self.cells)
        return float((holes[:height, None] + holes[None, height:] - self.fills).min())

    def least_holes(self, delta: float) -> Floats:
        """Prices that pay for every fill, charged to the rows or to the columns."""
        height, width = self.cells.shape
        by_rows = np.append(self.fills.max(axis=1) + delta, np.zeros(width))
        by_columns = np.append(np.zeros(height), self.fills.max(axis=0) + delta)
        return by_columns if self.needed.all() and by_columns.sum() < by_rows.sum() else by_rows

    def prices(self, weights: Floats, multipliers: Floats) -> tuple[Floats, Floats]:
        """Each line's price of a hole and of a clash, from those of all constraints."""
        weight, multiplier = weights[self.lines], multipliers[self.lines] * self.signs
        return (weight - multiplier) * self.needed, weight + multiplier

    def drop_margin(self, holes: Floats, clashes: Floats) -> float:
        sizes = float(np.abs(holes).max() + np.abs(clashes).max())
        return float((clashes - self.clashes_for(holes)).min()) - 8 * EPSILON * sizes - self.error

    @cached_property
    def _couplers(self) -> tuple[Ints, Ints, Floats, Floats]:
        f, width = self.f, self.cells.shape[1]
        place = np.full(f.n, -1)
        place[self.cells.ravel()] = np.arange(self.cells.size)
        kept = (f.i != f.j) & (place[f.i] >= 0) & (place[f.j] >= 0)
        a, b = place[f.i[kept]], place[f.j[kept]]
        i, j, w = np.append(a, b), np.append(b, a), np.tile(f.w[kept], 2)
        apart = (i // width != j // width) & (i % width != j % width)
        within = np.bincount(i[~apart], np.maximum(w[~apart], 0), self.cells.size)
        order = np.flatnonzero(apart)[np.argsort(i[apart], kind="stable")]
        return i[order], j[order], w[order], np.zeros(self.cells.size) + within

    @property
    def _inner(self) -> tuple[Ints, Ints, Floats]:
        return self._couplers[:3]

    @property
    def _within_lines(self) -> Floats:
        return self._couplers[3]


def grids(problem: Problem) -> list[Grid]:
    """The problem's grids, found from its rows alone."""
    if problem not in _grids:
        _grids[problem] = _find(problem)
    return _grids[problem]


def _find(problem: Problem) -> list[Grid]:
    table = RowTable.of(problem)
    lengths, fixed = np.diff(table.starts), table.lower == table.upper
    plain = (table.most == lengths) & (table.least == 0) & (table.upper == 1)
    negated = (table.least == -lengths) & (table.most == 0) & (table.upper == -1) & fixed
    usual = [
        k not in problem.encoding and row.gadget == ("band" if is_fixed else "conflicts")
        for k, (row, is_fixed) in enumerate(zip(problem.constraints, fixed, strict=True))
    ]
    is_line = (plain | negated) & (lengths > 1) & np.array(usual, np.bool_)
    twice = np.bincount(table.bits, None, table.width) == 2
    twice &= np.bincount(table.bits, is_line[table.rows], table.width) == 2
    if not (twice.any() and (is_line & fixed).any()):
        return []

    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    listed = np.flatnonzero(twice[table.bits])
    entries = listed[np.argsort(table.bits[listed], kind="stable")].reshape(-1, 2)
    bits, ends = table.bits[entries[:, 0]], table.rows[entries]
    graph = csr_array((np.ones(len(bits)), ends.T), shape=(len(table), len(table)))
    labels = connected_components(graph, directed=False)[1][ends[:, 0]]
    order = np.argsort(labels, kind="stable")
    found = []
    for part in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
        if laid := _laid_out(bits[part], ends[part], lengths, fixed):
            cells, lines = laid
            signs = np.where(negated[lines], -1.0, 1.0)
            found.append(Grid(problem.objective, cells, lines, signs, fixed[lines] * 1.0))
    return found


def _laid_out(bits: Ints, ends: Ints, lengths: Ints, fixed: Floats) -> tuple[Ints, Ints] | None:
    """The cells and lines, if these bits, each given with its two constraints, make a grid."""
    first = ends[0, 0]
    columns = np.setdiff1d(ends[(ends == first).any(axis=1)], [first])
    rows = np.setdiff1d(ends, columns)
    if len(rows) > len(columns) or not fixed[rows].all():
        rows, columns = columns, rows
    in_rows = np.isin(ends, rows)
    if not (
        len(rows) <= len(columns)
        and len(bits) == len(rows) * len(columns)
        and (in_rows.sum(axis=1) == 1).all()
        and fixed[rows].all()
        and (len(rows) == len(columns) or not fixed[columns].any())
        and (lengths[rows] == len(columns)).all()
        and (lengths[columns] == len(rows)).all()
    ):
        return None
    cells = np.full((len(rows), len(columns)), -1)
    cells[np.searchsorted(rows, ends[in_rows]), np.searchsorted(columns, ends[~in_rows])] = bits
    return (cells, np.append(rows, columns)) if cells.min() >= 0 else None

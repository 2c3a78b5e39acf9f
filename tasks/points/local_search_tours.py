"""Tours: permutations whose costs link only neighbouring places, the same way at each place."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import depth_first_order

from ..arrays import Bits, Floats, Ints
from ..jit import jit
from .local_search_space import Space
from .local_search_steps import Random, below, uniform


@dataclass(frozen=True, eq=False)
class Tour:
    """A guess at f as the length of a round trip. The caller judges its points by f itself.

    Attributes:
        cells: The bit that puts each city at each place.
        lengths: Between cities. Where the places make an open path, one more city closes it.
    """

    cells: Ints
    lengths: Floats

    @classmethod
    def recognise(cls, space: Space) -> Tour | None:
        grid = _permutation(space)
        if grid is None or len(grid) < 5:
            return None
        return cls._along(space, grid) or cls._along(space, grid.T)

    @classmethod
    def _along(cls, space: Space, grid: Ints) -> Tour | None:
        size = len(grid)
        place = np.empty(space.n, np.int64)
        place[grid] = np.arange(size)
        linked = np.zeros((size, size), np.bool_)
        linked[place.repeat(np.diff(space.couplers.start)), place[space.couplers.item]] = True
        np.fill_diagonal(linked, False)
        degrees = linked.sum(axis=1)
        order = depth_first_order(sparse.csr_array(linked), int(degrees.argmin()))[0]
        if degrees.max() > 2 or len(order) < size:
            return None
        cells = grid[:, order]
        lengths = space.pairs[cells[:, 0]][:, cells[:, 1]].toarray()
        if degrees.min() == 1:
            lengths = np.pad(lengths, (0, 1))
            lengths[size, :size], lengths[:size, size] = space.linear[cells[:, [0, -1]].T]
        return cls(cells, np.ascontiguousarray(lengths))

    def order(self, x: Bits) -> Ints:
        return np.append(
            x[self.cells].argmax(axis=0), np.arange(len(self.cells), len(self.lengths))
        )

    def point(self, order: Ints) -> Bits:
        size = len(self.cells)
        x = np.zeros(size * size, np.uint8)
        x[self.cells[order[:size], np.arange(size)]] = 1
        return x

    @property
    def step(self) -> float:
        """How much longer the way to one of a city's next few neighbours is than the shortest."""
        ways = np.sort(self.lengths + np.diag(np.full(len(self.lengths), np.inf)))
        return float((ways[:, 3] - ways[:, 0]).mean() or np.ptp(self.lengths))


def _permutation(space: Space) -> Ints | None:
    """The bits as a square, if the rows say that each line and column of it has a single 1."""
    rows, size = space.rows, math.isqrt(space.n)
    if (
        (size * size, 2 * size) != (space.n, len(rows.lower))
        or (np.diff(rows.of_bit.start) != 2).any()
        or (rows.members.value != 1).any()
        or (rows.lower != 1).any()
        or (rows.upper != 1).any()
    ):
        return None
    meetings = (space.matrix @ space.matrix.T).toarray()
    columns = meetings[0] == 1
    if columns.sum() != size or (meetings[np.ix_(~columns, columns)] != 1).any():
        return None
    rank = np.where(columns, columns.cumsum(), (~columns).cumsum()) - 1
    owners = rows.of_bit.item.reshape(-1, 2)
    owners = np.where(columns[owners[:, :1]], owners[:, ::-1], owners)
    grid = np.empty((size, size), np.int64)
    grid[rank[owners[:, 0]], rank[owners[:, 1]]] = np.arange(space.n)
    return grid


@jit(_nrt=False)
def _reverse(order: Ints, first: int, last: int) -> None:
    while first < last:
        order[first], order[last] = order[last], order[first]
        first, last = first + 1, last - 1


@jit(_nrt=False)
def anneal_tour(
    lengths: Floats, symmetric: bool, order: Ints, random: Random, work: int, temperature: float
) -> None:
    """Reverse stretches of the tour, and exchange neighbouring ones. The last city stays."""
    size = len(order)
    for _ in range(work // 12):
        i, k = below(random, size - 1), below(random, size - 1)
        i, k = min(i, k), max(i, k)
        if i == k:
            continue
        before, first, last, after = order[i - 1], order[i], order[k], order[k + 1]
        change = -lengths[before, first] - lengths[last, after]
        j, kind = -1, uniform(random)
        if symmetric and kind < 0.5:
            change += lengths[before, last] + lengths[first, after]
        else:
            reach = below(random, min(k - i, 3) if kind > 0.2 else k - i)
            j = i + reach if uniform(random) < 0.5 else k - 1 - reach
            change += lengths[before, order[j + 1]] + lengths[last, first]
            change += lengths[order[j], after] - lengths[order[j], order[j + 1]]
        if change < 12 * temperature and change <= -temperature * math.log(1 - uniform(random)):
            if j >= 0:
                _reverse(order, i, j)
                _reverse(order, j + 1, k)
            _reverse(order, i, k)

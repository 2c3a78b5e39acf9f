"""What a hole must cost in a quadratic assignment, from Gilmore and Lawler's bound.

Each cell takes half of each of its couplers, and potentials of the other lines stay below those
halves. Without clashes, f is then at least the bound less what each hole's line would have added.
So two holes need only charge that, and the distance from the bound to U.
"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from ..arrays import Floats
from ..model.problem import Problem
from ..model.rounding import EPSILON, sum_down
from .permutations import Grid, grids


@dataclass(frozen=True, eq=False)
class HoleBound:
    """With no clash, f is at least ``value`` less the ``savings`` of the lines that have holes."""

    value: float
    savings: Floats

    def margin(self, holes: Floats, upper_bound: float) -> float:
        """Holes come in pairs, of a row and a column."""
        rows, columns = np.split(holes - self.savings, 2)
        error = 4 * EPSILON * float(np.abs(holes).max() + np.abs(self.savings).max())
        pair = float(rows.min() + columns.min()) - error
        return sum_down([self.value, pair, -upper_bound]) if pair >= 0 else -np.inf

    def least_holes(self, upper_bound: float, delta: float) -> Floats:
        return self.savings + max(upper_bound - self.value + delta, delta) / 2


_bounds: WeakKeyDictionary[Grid, HoleBound] = WeakKeyDictionary()


def whole_grid(problem: Problem) -> Grid | None:
    """The square grid that is all of the problem, if there is one."""
    found = grids(problem)
    whole = len(found) == 1 and found[0].cells.size == problem.n and found[0].needed.all()
    return found[0] if whole else None


def hole_bound(grid: Grid) -> HoleBound:
    if grid not in _bounds:
        u, v = grid.potentials(grid.couplers / 2)
        # A constant may move from one side's potentials to the other's. Evening them out helps
        # where costs are dense.
        size = len(grid.cells)
        shift = ((v.sum(axis=1) - u.sum(axis=1)) / (2 * size - 2))[:, None]
        row, column = (np.eye(size)[each] == 0 for each in np.divmod(np.arange(size**2), size))
        both = [_bound(grid, u, v), _bound(grid, u + shift * row, v - shift * column)]
        _bounds[grid] = min(both, key=lambda each: each.savings.sum() / size - each.value)
    return _bounds[grid]


def _bound(grid: Grid, u: Floats, v: Floats) -> HoleBound:
    from .matching import potentials

    f, shape = grid.f, grid.cells.shape
    linear = np.bincount(f.i[f.i == f.j], f.w[f.i == f.j], f.n)[grid.cells]

    def of(costs: Floats) -> Floats:
        found = np.zeros((2, len(costs)))
        potentials(np.ascontiguousarray(costs), found[0], found[1])
        return found.ravel()

    own = of(linear + (u.sum(axis=1) + v.sum(axis=1)).reshape(shape))
    lines = np.maximum(np.hstack([u, v]), 0).T
    lost = np.array([np.maximum(-of(-line.reshape(shape)), 0).sum() for line in lines])
    # Fewer than 8 n roundings lead to any number here, and each of n cells adds up as many.
    sizes = np.abs(u).sum(axis=1).max() + np.abs(v).sum(axis=1).max() + np.abs(linear).max()
    sizes += np.abs(own).max() + lost.max() + np.abs(grid.couplers).max(initial=0)
    allowance = 16 * EPSILON * len(own) ** 2 * float(sizes) + 1e-290
    return HoleBound(sum_down([f.offset, -allowance, *own.tolist()]), own + lost)

"""A quadratic function of bits."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints

# Up to here, adding terms up in a full table is quicker than sorting them.
_TABLE_BITS = 48


def numbered(cells: Ints) -> tuple[Ints, Ints]:
    """The distinct values in order, and the place of each given one among them."""
    # Unlike np.unique, a stable sort merges runs that are in order already, in linear time.
    order = np.argsort(cells, kind="stable")
    ordered = cells[order]
    first = np.ones(len(cells), np.bool_)
    np.not_equal(ordered[1:], ordered[:-1], out=first[1:])
    distinct, places = ordered[first], ordered
    first[:1] = False
    places[order] = np.cumsum(first)
    return distinct, places


@dataclass(frozen=True, eq=False)
class Quadratic:
    """``offset + sum(w * x[i] * x[j])`` over ``n`` bits.

    Terms are sorted, distinct and not zero, with ``i <= j``; ``i == j`` is a linear term.
    """

    n: int
    offset: float
    i: Ints
    j: Ints
    w: Floats

    @classmethod
    def from_terms(
        cls, n: int, i: ArrayLike, j: ArrayLike, w: ArrayLike, offset: float = 0.0
    ) -> Quadratic:
        """Add up terms given in any order, with repeats."""
        first, second = np.asarray(i, dtype=np.int64), np.asarray(j, dtype=np.int64)
        cells = np.minimum(first, second) * n + np.maximum(first, second)
        return cls._from_cells(n, cells, np.asarray(w, dtype=np.float64), offset)

    @classmethod
    def _from_cells(cls, n: int, cells: Ints, w: Floats, offset: float) -> Quadratic:
        distinct = None
        if n > _TABLE_BITS:
            distinct, cells = numbered(cells)
        sums = np.bincount(cells, w)
        del cells
        (kept,) = sums.nonzero()
        rows, columns = np.divmod(kept if distinct is None else distinct[kept], max(n, 1))
        return cls(n, float(offset), rows, columns, sums[kept].astype(np.float64, copy=False))

    @classmethod
    def from_matrix(cls, matrix: ArrayLike, offset: float = 0.0) -> Quadratic:
        """The function ``x' matrix x + offset``."""
        square = np.asarray(matrix, dtype=np.float64)
        i, j = np.nonzero(square)
        return cls.from_terms(len(square), i, j, square[i, j], offset)

    @property
    def couplers(self) -> int:
        return int(np.count_nonzero(self.i != self.j))

    @property
    def norm(self) -> float:
        """The sum of the sizes of all terms, the offset included."""
        return float(np.abs(self.w).sum()) + abs(self.offset)

    def upper_triangle(self) -> Floats:
        """The dense coefficients, with the linear terms on the diagonal."""
        matrix = np.zeros((self.n, self.n))
        matrix[self.i, self.j] = self.w
        return matrix

    def values(self, points: ArrayLike) -> Floats:
        """The value at each row of a 0/1 matrix."""
        from scipy.sparse import csr_array

        x = np.asarray(points, dtype=np.float64)
        matrix = csr_array((self.w, (self.i, self.j)), shape=(self.n, self.n))
        return np.asarray(((x @ matrix) * x).sum(axis=1) + self.offset)

    def value(self, point: ArrayLike) -> float:
        x = np.asarray(point, dtype=np.bool_)
        return float(self.w[x[self.i] & x[self.j]].sum() + self.offset)

    def __add__(self, other: Quadratic) -> Quadratic:
        return Quadratic.total(self.n, [self, other])

    def __mul__(self, factor: float) -> Quadratic:
        w = self.w * factor
        kept = slice(None) if w.all() else w != 0
        return Quadratic(self.n, float(self.offset * factor), self.i[kept], self.j[kept], w[kept])

    @classmethod
    def total(cls, n: int, parts: list[Quadratic]) -> Quadratic:
        """The sum of any number of functions."""
        if not parts:
            return cls.from_terms(n, [], [], [])
        if len(parts) == 1:
            return cls(n, float(parts[0].offset), parts[0].i, parts[0].j, parts[0].w)
        cells = np.concatenate([part.i * n + part.j for part in parts])
        w = np.concatenate([part.w for part in parts])
        return cls._from_cells(n, cells, w, sum(part.offset for part in parts))

"""A problem as the local search sees it: its free bits, in arrays that kernels can read."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Bits, Floats, Ints
from ..model.problem import Problem
from ..model.row_table import RowTable

_PROPAGATION_ROUNDS = 8


class Lists(NamedTuple):
    """List k is ``item[start[k]:start[k + 1]]``, sorted, with a value for each entry."""

    start: Ints
    item: Ints
    value: Floats


class Rows(NamedTuple):
    """``unit`` is one over a row's mean coefficient, and ``reach`` its largest."""

    members: Lists
    of_bit: Lists
    lower: Floats
    upper: Floats
    unit: Floats
    reach: Floats


class State(NamedTuple):
    """A point, what setting each bit adds to f there, and the sums of the rows."""

    x: Bits
    slope: Floats
    sums: Floats


@dataclass(frozen=True, eq=False)
class Space:
    """The variable and product bits that no row fixes. Here f has no constant.

    Attributes:
        fixed: All variable and product bits, with the fixed ones at their values.
        free: Where the others are among them.
        pairs: f's couplers, as a symmetric matrix.
    """

    fixed: Bits
    free: Ints
    linear: Floats
    pairs: Any
    matrix: Any
    couplers: Lists
    rows: Rows

    @classmethod
    def of(cls, problem: Problem) -> Space:
        table = RowTable.of(problem)
        matrix = table.matrix()
        lower, upper = table.lower.astype(np.float64), table.upper.astype(np.float64)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        least, most = _propagated(matrix, lower, upper)
        free = np.flatnonzero(least < most)
        lower, upper = lower - matrix @ least, upper - matrix @ least
        matrix = matrix[:, free]
        binding = (matrix.minimum(0).sum(axis=1) < lower) | (matrix.maximum(0).sum(axis=1) > upper)
        matrix, lower, upper = matrix[np.flatnonzero(binding)], lower[binding], upper[binding]
        f, shape = problem.objective, (problem.core, problem.core)
        alone = f.i == f.j
        pairs = sparse.csr_array((f.w[~alone], (f.i[~alone], f.j[~alone])), shape=shape)
        pairs = pairs + pairs.T
        linear = np.bincount(f.i[alone], f.w[alone], problem.core) + pairs @ least
        if len(free) < problem.core:
            pairs = pairs[free][:, free]
        members = _lists(matrix)
        lengths = np.diff(members.start)
        unit = lengths / np.maximum(abs(matrix).sum(axis=1), 1)
        reach = np.zeros(len(lengths))
        np.maximum.at(reach, np.repeat(np.arange(len(lengths)), lengths), np.abs(members.value))
        rows = Rows(members, _lists(matrix.T), lower, upper, unit, reach)
        return cls(least.astype(np.uint8), free, linear[free], pairs, matrix, _lists(pairs), rows)

    @property
    def n(self) -> int:
        return len(self.free)

    def state(self, x: Bits) -> State:
        point = x.astype(np.float64)
        return State(x.copy(), self.linear + self.pairs @ point, self.matrix @ point)

    def value(self, x: Bits) -> float:
        """f, or infinity where a row is broken."""
        _, slope, sums = self.state(x)
        if (sums < self.rows.lower).any() or (sums > self.rows.upper).any():
            return np.inf
        return float((self.linear + slope)[x == 1].sum() / 2)


def _propagated(matrix: Any, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Bounds on the bits. Fixing those that single rows force lays bare what structure is left."""
    least, most = np.zeros(matrix.shape[1]), np.ones(matrix.shape[1])
    rising, falling, entries = matrix.maximum(0), matrix.minimum(0), matrix.tocoo()
    row, bit, size = entries.row, entries.col, np.abs(entries.data)
    for _ in range(_PROPAGATION_ROUNDS):
        no_rise = size > (upper - rising @ least - falling @ most)[row]
        no_fall = size > (rising @ most + falling @ least - lower)[row]
        forced = (no_rise | no_fall) & (least < most)[bit]
        if not forced.any():
            break
        least[bit[forced]] = (no_fall == (entries.data > 0))[forced]
        most[bit[forced]] = least[bit[forced]]
    return least, most


def _lists(matrix: Any) -> Lists:
    rows = sparse.csr_array(matrix)
    rows.sort_indices()
    return Lists(
        rows.indptr.astype(np.int64), rows.indices.astype(np.int64), rows.data.astype(np.float64)
    )

"""A problem laid out for the walk over its bit strings."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..jit import spread
from ..model.problem import Problem
from ..model.quadratic import Quadratic
from ..simd import LANES
from .queries import RATIO, SUM, Query
from .rounding import resolution
from .values import MAX_BITS
from .walk import BLOCK, BLOCK_BITS, INDEX, F, V, walk

# Larger walks are cut into parts for threads. The cut depends on n alone, so sums do too.
_PART_BITS = 25

_POINTS = ((np.arange(BLOCK)[:, None] >> np.arange(BLOCK_BITS)) & 1).astype(np.float64)
# Rows 0 to 2 hold the bits of each lane's number, and row 3 the number.
_LANES = np.vstack([_POINTS[:LANES, :3].T, np.arange(LANES)]).copy(order="C")


class Tree:
    """A function without its offset, beside a problem's violation.

    Bits are reordered so that those which weigh most in v are fixed first, and padded to fill a
    block. With k bits free, a function is a constant, plus linear terms, plus the couplings among
    those bits. Moving ``centres[k]`` from the couplings to the linear terms leaves
    ``-sum(w * (x[i] != x[j])) / 2``, which lies within ``ranges[k]``. The free bits' part of each
    equation lies within ``reach[k]``.
    """

    def __init__(self, problem: Problem, function: Quadratic) -> None:
        if problem.n > MAX_BITS:
            raise InputError(f"enumeration takes at most {MAX_BITS} bits, not {problem.n}")
        violation = problem.violation
        n = max(problem.n, BLOCK_BITS)
        self._copies = 1 << (n - problem.n)
        width = _whole_vectors(n)

        sizes = np.abs(violation.w)
        load = np.bincount(violation.i, sizes, n) + np.bincount(violation.j, sizes, n)
        place = np.argsort(np.argsort(load, kind="stable"))

        self._couplings = np.zeros((n, 3, width))
        self._fields = np.zeros((n + 1, 3, width))
        for g, part in ((F, function), (V, violation)):
            i, j = place[part.i], place[part.j]
            self._couplings[np.maximum(i, j), g, np.minimum(i, j)] = part.w
        diagonal = np.arange(n)
        self._fields[n, :, :n] = self._couplings[diagonal, :, diagonal].T
        self._couplings[diagonal, :, diagonal] = 0
        self._fields[n, INDEX, place[: problem.n]] = 2.0 ** np.arange(problem.n)
        self._constants = np.zeros((n + 1, 3))
        self._constants[n, V] = violation.offset

        self._bound_couplings(4 * np.array([resolution(function), resolution(violation)]))

        rows = _whole_vectors(len(problem.equations))
        self._columns = np.zeros((n, rows))
        self._residuals = np.zeros((n + 1, rows))
        for row, equation in enumerate(problem.equations):
            np.add.at(self._columns[:, row], place[equation.bits], equation.coefficients)
            self._residuals[n, row] = -equation.target
        self._reach = np.zeros((n + 1, 2, rows))
        self._reach[1:, 0] = np.minimum(self._columns, 0).cumsum(axis=0)
        self._reach[1:, 1] = np.maximum(self._columns, 0).cumsum(axis=0)

    def _bound_couplings(self, slack: Floats) -> None:
        """Fill in blocks, centres and ranges. The ranges are widened by the rounding ``slack``."""
        pairs = self._couplings[:, :INDEX]
        n, _, width = pairs.shape
        self._centres = np.zeros((n + 1, 2, width))
        self._centres[1:] = pairs.cumsum(axis=0) / 2
        own = (pairs.sum(axis=2) / 2).T
        self._centres[:, :, :n] += own * (np.arange(n + 1)[:, None, None] > np.arange(n))

        self._blocks = np.zeros((2, BLOCK))
        for bit in range(1, BLOCK_BITS):
            added = (pairs[bit, :, :bit, None] * _POINTS[: 1 << bit, :bit].T).sum(axis=1)
            self._blocks[:, 1 << bit : 2 << bit] = self._blocks[:, : 1 << bit] + added
        centred = self._blocks - self._centres[BLOCK_BITS, :, :BLOCK_BITS] @ _POINTS.T

        steps = np.zeros((n + 1, 2, 2))
        steps[BLOCK_BITS, :, 0] = centred.min(axis=1) - slack
        steps[BLOCK_BITS, :, 1] = centred.max(axis=1) + slack
        steps[BLOCK_BITS + 1 :, :, 0] = np.maximum(pairs[BLOCK_BITS:], 0).sum(axis=2) / -2
        steps[BLOCK_BITS + 1 :, :, 1] = np.minimum(pairs[BLOCK_BITS:], 0).sum(axis=2) / -2
        self._ranges = steps.cumsum(axis=0)

    def ask(self, queries: Sequence[Query]) -> list[float]:
        """Answer all the queries in one pass. The least of no points is infinite."""
        table = np.array(queries, dtype=np.float64)
        kinds = table[:, 0]
        adds = kinds >= SUM
        known = np.where(adds | (kinds == RATIO), 0.0, np.inf)
        n = len(self._couplings)
        prefix_bits = max(0, n - _PART_BITS)

        def answer(prefix: int) -> Floats:
            answers = known.copy()
            walk(
                self._couplings,
                self._blocks,
                self._centres,
                self._ranges,
                self._columns,
                self._reach,
                _LANES,
                table,
                prefix,
                prefix_bits,
                self._fields.copy(),
                self._constants.copy(),
                self._residuals.copy(),
                np.empty(3 * BLOCK),
                np.empty(n, dtype=np.int64),
                answers,
            )
            # Later parts prune by this. An update lost to another thread costs only time.
            np.minimum(known, answers, out=known, where=~adds)
            return answers

        parts = np.array(spread(answer, range(1 << prefix_bits)))
        merged = np.where(adds, parts.sum(axis=0) / self._copies, parts.min(axis=0))
        return [float(value) for value in merged]


def _whole_vectors(size: int) -> int:
    return -(-size // LANES) * LANES

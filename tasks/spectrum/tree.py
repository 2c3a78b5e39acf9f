"""A problem laid out for the walk over its bit strings."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import clock
from ..arrays import Bits, Floats
from ..errors import InputError, OutOfTimeError
from ..jit import jit, spread
from ..model.problem import Problem
from ..model.quadratic import Quadratic
from ..simd import LANES
from .queries import LIST, RATIO, SUM, Query
from .resolution import resolution
from .values import MAX_ENUMERATED_BITS
from .walk import BLOCK, BLOCK_BITS, INDEX, F, V, walk

# Larger walks are cut into parts for threads. The cut depends on n alone, so sums do too.
_PART_BITS = 25
# Carries follow from the other bits, so a few more of them cost the walk little.
_CARRY_BITS = 12
_LONGEST_LIST = 2**17

# Rows 0 to 2 hold the bits of each lane's number, and row 3 the number.
_LANES = np.vstack([np.arange(LANES) >> np.arange(3)[:, None] & 1, np.arange(float(LANES))])


class Tree:
    """A function without its offset, beside a problem's violation.

    Bits are reordered so that those which weigh most in v are fixed first, and padded to fill a
    block. With k bits free, a function is a constant, plus linear terms, plus the couplings among
    those bits. Moving ``centres[k]`` from the couplings to the linear terms leaves
    ``-sum(w * (x[i] != x[j])) / 2``, which lies within ``ranges[k]``. The free bits' part of each
    equation lies within ``reach[k]``.
    """

    def __init__(self, problem: Problem, function: Quadratic) -> None:
        if problem.n > MAX_ENUMERATED_BITS + (_CARRY_BITS if problem.encoding else 0):
            raise InputError(
                f"enumeration takes at most {MAX_ENUMERATED_BITS} bits, not {problem.n}"
            )
        self._bits = problem.n
        violation = problem.violation
        n = max(problem.n, BLOCK_BITS)
        self._copies = 1 << (n - problem.n)
        width = _whole_vectors(n)

        sizes = np.abs(violation.w)
        load = np.bincount(violation.i, sizes, n) + np.bincount(violation.j, sizes, n)
        place = load.argsort(kind="stable").argsort()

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

        self._blocks, self._centres = np.zeros((2, BLOCK)), np.zeros((n + 1, 2, width))
        self._ranges = np.zeros((n + 1, 2, 2))
        slack = 4 * np.array([resolution(function), resolution(violation)])
        _bound_couplings(self._couplings, slack, self._blocks, self._centres, self._ranges)

        rows = _whole_vectors(len(problem.equations))
        self._columns = np.zeros((n, rows))
        self._residuals = np.zeros((n + 1, rows))
        for row, equation in enumerate(problem.equations):
            self._columns[:, row] = np.bincount(place[equation.bits], equation.coefficients, n)
            self._residuals[n, row] = -equation.target
        self._reach = np.zeros((n + 1, 2, rows))
        self._reach[1:, 0] = np.minimum(self._columns, 0).cumsum(axis=0)
        self._reach[1:, 1] = np.maximum(self._columns, 0).cumsum(axis=0)

    def ask(self, queries: Sequence[Query]) -> list[float]:
        """Answer all the queries in one pass. The least of no points is infinite."""
        return self.ask_and_list(queries)[0]

    def ask_and_list(self, queries: Sequence[Query]) -> tuple[list[float], Bits | None]:
        """The answers, and the points that a list among the queries found, unless too many."""
        table = np.array(queries, dtype=np.float64)
        kinds = table[:, 0]
        adds = kinds >= SUM
        known = np.where(adds | (kinds == RATIO), 0.0, np.inf)
        n = len(self._couplings)
        prefix_bits = max(0, n - _PART_BITS)

        lists, found = kinds == LIST, list[Floats]()
        deadline = clock.now() + clock.left()

        def answer(prefix: int) -> Floats:
            if prefix and clock.now() > deadline:
                raise OutOfTimeError("the time ran out while enumerating; raise the time limit")
            answers = known.copy()
            listed = np.empty(max(0, _LONGEST_LIST - sum(map(len, found))) if lists.any() else 0)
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
                listed,
            )
            found.append(listed[: int(answers[lists].sum())].copy())
            # Later parts prune by this. An update lost to another thread costs only time.
            np.minimum(known, answers, out=known, where=~adds)
            return answers

        if prefix_bits:
            parts = np.array(spread(answer, range(1 << prefix_bits)))
            merged = np.where(adds, parts.sum(axis=0), parts.min(axis=0))
        else:
            merged = answer(0)
        answers = list((merged / np.where(adds, self._copies, 1)).tolist())
        if not 0 < sum(map(len, found)) < _LONGEST_LIST:
            return answers, None
        indices = np.unique(np.concatenate(found)).astype(np.int64)
        return answers, (indices[:, None] >> np.arange(self._bits) & 1).astype(np.uint8)


@jit(_nrt=False)
def _bound_couplings(
    pairs: Floats, slack: Floats, blocks: Floats, centres: Floats, ranges: Floats
) -> None:
    """Fill in blocks, centres and ranges. The ranges are widened by the rounding ``slack``."""
    n = pairs.shape[0]
    for g in range(INDEX):
        for k in range(n):
            rising = falling = 0.0
            for i in range(k):
                half = pairs[k, g, i] / 2
                centres[k + 1, g, i] = centres[k, g, i] + half
                centres[k + 1, g, k] += half
                rising, falling = rising + max(half, 0.0), falling + min(half, 0.0)
            if k < BLOCK_BITS:
                for point in range(1 << k):
                    value = blocks[g, point]
                    for i in range(k):
                        value += pairs[k, g, i] * (point >> i & 1)
                    blocks[g, point + (1 << k)] = value
            else:
                ranges[k + 1, g, 0] = ranges[k, g, 0] - rising
                ranges[k + 1, g, 1] = ranges[k, g, 1] - falling
            if k + 1 == BLOCK_BITS:
                low = high = 0.0
                for point in range(BLOCK):
                    value = blocks[g, point]
                    for i in range(BLOCK_BITS):
                        value -= centres[k + 1, g, i] * (point >> i & 1)
                    low, high = min(low, value), max(high, value)
                ranges[k + 1, g, 0], ranges[k + 1, g, 1] = low - slack[g], high + slack[g]


def _whole_vectors(size: int) -> int:
    return -(-size // LANES) * LANES

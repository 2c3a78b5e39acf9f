"""The points that a solve has met: the sampler's reads, and what polishing made of them."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bits
from ...model.problem import Problem
from ...model.row_table import RowTable


@dataclass(eq=False)
class Point:
    """Variable and product bits.

    Attributes:
        value: f, whether or not rows are broken.
        broken: How many constraints are.
        count: How often the sampler returned it.
        source: If the sampler never did, the sample that polishing began from, if any.
    """

    bits: Bits
    value: float
    broken: int
    count: int = 0
    source: Point | None = None


class Pool:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._table = problem, RowTable.of(problem)
        self._matrix = self._table.matrix()
        self._objective = replace(problem.objective, n=problem.core)
        self._points: dict[bytes, Point] = {}
        self._breaches = np.zeros(len(self._table), np.int64)
        self.calls = self.reads = self.feasible_reads = 0
        # The least f among the feasible reads, and among all feasible points.
        self.best_sampled = self.best = math.inf

    def add_reads(self, reads: Bits) -> None:
        self.calls += 1
        for point in self._entered(reads, sampled=True):
            point.count += 1
            self.reads += 1
            if not point.broken:
                self.feasible_reads += 1
                self.best_sampled = min(self.best_sampled, point.value)

    def add_polished(self, bits: Bits, source: Point | None) -> None:
        (point,) = self._entered(bits[None, : self._problem.core], sampled=False)
        if not point.count and point.source is None:
            point.source = source

    def ranked(self) -> list[Point]:
        """The best first. Of equally good points, a sample comes before a polished one."""
        return sorted(self._points.values(), key=lambda p: (p.broken, p.value, -p.count))

    def most_broken(self) -> dict[str, int]:
        """For each row that a read broke, how many did, the commonest first."""
        counts: Counter[str] = Counter()
        for number in np.flatnonzero(self._breaches):
            name = self._problem.constraints[number].name
            counts[name] = max(counts[name], int(self._breaches[number]))
        return dict(counts.most_common())

    def _entered(self, rows: Bits, sampled: bool) -> list[Point]:
        sums = rows @ self._matrix.T
        broken = (sums < self._table.lower) | (sums > self._table.upper)
        self._breaches += sampled * broken.sum(axis=0)
        values = self._objective.values(rows)
        self.best = min(self.best, values[~broken.any(axis=1)].min(initial=math.inf))
        return [
            self._points.setdefault(bits.tobytes(), Point(bits.copy(), float(value), int(count)))
            for bits, value, count in zip(rows, values, broken.sum(axis=1), strict=True)
        ]

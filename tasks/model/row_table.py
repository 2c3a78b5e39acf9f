"""A problem's constraints as one sparse matrix."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..arrays import Floats, Ints
from .problem import Problem

_tables: WeakKeyDictionary[Problem, RowTable] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class RowTable:
    """Entry e is the coefficient ``values[e]`` of ``bits[e]`` in ``rows[e]``, in the rows' order.

    Attributes:
        starts: Each row's first entry, and then the number of entries.
        least: The least that each row's sum can be; ``most`` likewise.
    """

    width: int
    starts: Ints
    rows: Ints
    bits: Ints
    values: Ints
    lower: Ints
    upper: Ints
    least: Ints
    most: Ints

    @classmethod
    def of(cls, problem: Problem) -> RowTable:
        if problem not in _tables:
            each, none = problem.constraints, np.zeros(0, np.int64)
            lengths = np.array([len(row.bits) for row in each], np.int64)
            rows = np.arange(len(each)).repeat(lengths)
            values = np.concatenate([none, *(row.coefficients for row in each)])
            least, most = np.zeros((2, len(each)), np.int64)
            np.add.at(least, rows, np.minimum(values, 0))
            np.add.at(most, rows, np.maximum(values, 0))
            _tables[problem] = cls(
                problem.core,
                np.append(0, lengths.cumsum()),
                rows,
                np.concatenate([none, *(row.bits for row in each)]),
                values,
                np.array([row.lower for row in each], np.int64),
                np.array([row.upper for row in each], np.int64),
                least,
                most,
            )
        return _tables[problem]

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def largest(self) -> Floats:
        """The size of each row's largest coefficient."""
        sizes = np.zeros(len(self))
        np.maximum.at(sizes, self.rows, np.abs(self.values))
        return sizes

    def matrix(self) -> Any:
        from scipy.sparse import csr_array

        entries = self.values.astype(np.float64), self.bits.copy(), self.starts.copy()
        return csr_array(entries, shape=(len(self), self.width))

    def sides(self, multipliers: Floats) -> Floats:
        """The side that each multiplier prices: the upper one if it is positive."""
        return np.where(multipliers > 0, self.upper, self.lower).astype(np.float64)

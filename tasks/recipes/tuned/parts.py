"""The parts of a penalty that get prices, and where those prices start."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import lsqr

from ...arrays import Floats, Ints
from ...bounds.linear import linear_multipliers
from ...model.encodings import reencoded
from ...model.problem import Encoding, Problem, Style
from ...model.quadratic import Quadratic
from ...model.row_table import RowTable

Flags = NDArray[np.bool_]


def without_slack(problem: Problem) -> Encoding:
    """Open every inequality that has slack bits."""
    return {
        number: Style("open")
        for number, row in enumerate(problem.constraints)
        if len(row.helpers) and row.lower < row.upper
    }


@dataclass(frozen=True, eq=False)
class Parts:
    """A posed problem's equations, and then its other penalties. Arrays have an entry for each.

    Attributes:
        posed: The problem in this encoding.
        holds: Which constraints each part holds, as a sparse matrix.
        residuals: The equations' left sides, as a sparse matrix.
        unit: An equation's mean coefficient, by which its residual is measured.
        side: For an open row with one side, 1 if that is its upper one, else -1. Otherwise 0.
        span: For an open row with two sides, the distance between them. Otherwise 0.
        group: Parts of one form share a number.
    """

    posed: Problem
    encoding: Encoding
    holds: Any
    residuals: Any
    targets: Floats
    unit: Floats
    side: Floats
    span: Floats
    group: Ints

    @classmethod
    def of(cls, problem: Problem, encoding: Encoding) -> Parts:
        posed, table = reencoded(problem, encoding), RowTable.of(problem)
        count = len(posed.equations)
        size = count + len(posed.penalties)
        pairs = [
            (part, number)
            for number, row in enumerate(posed.constraints)
            for part in (row.equations if row.penalty is None else [count + row.penalty])
        ]
        part, number = np.array(pairs, np.int64).reshape(-1, 2).T
        holds = sparse.csr_array((np.ones(len(part)), (part, number)), shape=(size, len(table)))
        opened = np.array([k in encoding for k in number.tolist()], np.bool_)
        capped, floored = (table.upper < table.most)[number], (table.lower > table.least)[number]
        side, span, unit, form = np.zeros(size), np.zeros(size), np.ones(size), np.zeros(size)
        side[part] = opened * (1.0 * capped - floored)
        span[part] = (opened & capped & floored) * (table.upper - table.lower)[number]
        unit[:count] = [np.abs(row.coefficients).mean() for row in posed.equations]
        form[part] = (table.least[number] < 0) + 2 * opened + 4 * capped + 8 * floored
        form += 16 * (unit > 1) + 32 * (np.arange(size) < count)
        residuals = sparse.lil_array((count, posed.n))
        for k, row in enumerate(posed.equations):
            residuals[k, row.bits] = row.coefficients
        targets = np.array([row.target for row in posed.equations], np.float64)
        group = np.unique(form, return_inverse=True)[1]
        return cls(posed, encoding, holds, residuals.tocsr(), targets, unit, side, span, group)

    def __len__(self) -> int:
        return len(self.unit)

    @property
    def squared(self) -> Flags:
        return np.arange(len(self)) < len(self.targets)


@dataclass(frozen=True, eq=False)
class Relaxation:
    """What the linear relaxation says, with f made linear at the middle of the equalities.

    Attributes:
        duals: One for each constraint.
        scale: The mean slope of f along the bits that the relaxation may set, and that have one.
        flat: The constraints along whose bits f has no slope.
    """

    duals: Floats
    scale: float
    flat: Flags

    @classmethod
    def of(cls, problem: Problem, seconds: float) -> Relaxation:
        table, f, n = RowTable.of(problem), problem.objective, problem.core
        matrix, middle = table.matrix(), np.full(n, 0.5)
        if len(equal := np.flatnonzero(table.lower == table.upper)):
            missing = table.upper[equal] - matrix[equal] @ middle
            middle = np.clip(middle + lsqr(matrix[equal], missing)[0], 0, 1)
        pair = f.i != f.j
        slopes = np.bincount(f.i, f.w * np.where(pair, middle[f.j], 1), n)
        slopes = slopes + np.bincount(f.j, f.w * pair * middle[f.i], n)
        linear = Quadratic.from_terms(n, np.arange(n), np.arange(n), slopes)
        duals = linear_multipliers(linear, table, seconds).values
        reduced, sizes = slopes + matrix.T @ duals, np.abs(slopes)
        used = reduced <= max(reduced.min(), 0) + 1e-4 * sizes.max()
        pools = sizes[used], sizes, np.abs(f.w), np.ones(1)
        scale = next(float(each[each > 0].mean()) for each in pools if each.any())
        return cls(duals, scale, abs(matrix) @ sizes == 0)

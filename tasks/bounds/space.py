"""The coordinates in which ADMM runs, and its projection onto the linear constraints."""

from typing import Any

import numpy as np
from scipy.linalg import blas, lapack

from ..arrays import Floats

ROW_STEPS = 20


def first_scale(cost: Floats) -> Floats:
    """Strongly coupled bits are shrunk, which evens out the dual's diagonal."""
    strength = np.linalg.norm(cost[:-1, :-1] - np.diag(cost.diagonal()[:-1]), axis=1)
    return np.append(np.maximum(strength / (strength.mean() or 1), 1e-3) ** -0.5, 0.45)


def balanced_scale(scale: Floats, primal: Floats, dual: Floats) -> Floats:
    """A scale in which each bit's primal and dual entries are more alike in size."""

    def relative(sizes: Floats) -> Floats:
        return np.asarray(sizes[:-1] / (sizes[:-1].mean() or 1) + 0.2)

    ratios = relative(primal.diagonal() / scale**2) / relative(abs(dual.diagonal()) * scale**2)
    powers = 0.35 * np.log(ratios)
    return np.asarray(scale * np.append(np.exp(powers - powers.mean()), 1.2))


class Space:
    """Scaled symmetric matrices, each held as a triangle in LAPACK's packed order."""

    def __init__(self, scale: Floats) -> None:
        self.n = n = len(scale) - 1
        self.scale, self.stretch = scale, np.outer(scale, scale)
        self._diagonal = np.cumsum(np.arange(1, n + 1)) - 1
        self._slope = scale[:n] / scale[n]
        # A bit's mean stands once on the diagonal, and twice on the edge.
        self._give = 1 / (1 + 2 * self._slope**2)

    def pack(self, matrix: Floats) -> Floats:
        return np.asarray(lapack.dtrttp(matrix)[0])

    def square(self, root: Floats) -> Floats:
        return self.pack(blas.dsyrk(1, root.T, trans=1))

    def half(self, vector: Floats) -> Floats:
        """The upper triangle."""
        return np.asarray(lapack.dtpttr(self.n + 1, vector)[0])

    def unpack(self, vector: Floats) -> Floats:
        half = self.half(vector)
        matrix = np.add(half, half.T, order="C")
        np.fill_diagonal(matrix, half.diagonal())
        return np.asarray(matrix)

    def onto_constraints(self, vector: Floats) -> Floats:
        """In place."""
        edge, slope = slice(-self.n - 1, -1), self._slope
        shared = self._means((vector[self._diagonal] + 2 * slope * vector[edge]) * self._give)
        np.maximum(vector, 0, out=vector)
        vector[self._diagonal], vector[edge] = shared, slope * shared
        vector[-1] = 1 / self.stretch[-1, -1]
        return vector

    def _means(self, wanted: Floats) -> Floats:
        """The nearest allowed values of the scaled diagonal."""
        return np.maximum(wanted, 0)


class RowSpace(Space):
    """One whose diagonal also meets linear rows, by a few steps on their ``prices`` each time."""

    def __init__(self, scale: Floats, matrix: Any, lower: Floats, upper: Floats) -> None:
        super().__init__(scale)
        self._rows = matrix.multiply(self.stretch.diagonal()[:-1]).tocsr()
        self._pushes = self._rows.multiply(self._give).T.tocsr()
        self._steps = 1 / np.maximum(abs(self._rows) @ abs(self._pushes).sum(axis=1), 1e-30)
        self._sides, self.prices = (lower, upper), np.zeros(len(lower))

    def _means(self, wanted: Floats) -> Floats:
        for _ in range(ROW_STEPS):
            means = np.maximum(wanted - self._pushes @ self.prices, 0)
            sums = self.prices / self._steps + self._rows @ means
            self.prices = self._steps * (sums - np.clip(sums, *self._sides))
        return np.asarray(means)

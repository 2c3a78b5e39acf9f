"""The SDP of hundreds of bits, by ADMM between the semidefinite cone and the linear constraints.

Each step takes one eigendecomposition, and splits its point Z into a primal part Y and a dual part
S = Y - Z, both semidefinite. So every step holds a certificate. The method stops when a feasible
matrix made from Y shows that the bound is close to the SDP's value.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.linalg import lapack

from .. import clock
from ..arrays import Floats
from .certificate import triangular_factor
from .relaxation import Dual, closed, dual_value

TOLERANCE = 3e-4
MAX_STEPS = 3000
CHECK_EVERY = 10
REBALANCE_EVERY = 40
MEMORY = 10
# With rows, it stops once this many checks in a row have gained less than the tolerance.
PATIENCE = 6
ROW_STEPS = 20


def solve(cost: Floats, deadline: float) -> Dual:
    best, lower, upper, late = (
        np.zeros_like(cost),
        dual_value(cost, np.zeros_like(cost)),
        0.0,
        False,
    )
    for primal, dual, _, late in _iterates(cost, _Space(cost), deadline):
        if (value := dual_value(cost, dual)) > lower:
            best, lower = dual, value
        upper = min(upper, _primal_value(cost, primal))
        if closed(lower, upper, TOLERANCE):
            late = False
            break
    return Dual(triangular_factor(best), late)


def solve_with_rows(
    cost: Floats, matrix: Any, lower: Floats, upper: Floats, deadline: float
) -> tuple[Dual, Floats]:
    """The same SDP with ``lower <= matrix x <= upper``, and a multiplier for each of those rows.

    The dual is that of the cost with the rows priced in.
    """
    space = _RowSpace(cost, matrix, lower, upper)
    best, bounds, late = (np.zeros_like(cost), np.zeros(len(lower))), [-np.inf], False
    for _, dual, weight, late in _iterates(cost, space, deadline):  # noqa: B007
        prices = space.prices * weight
        priced = cost + np.diag(np.append(matrix.T @ prices, 0))
        sides = np.where(prices > 0, upper, np.where(prices < 0, lower, 0))
        if (value := dual_value(priced, dual) - prices @ sides) > bounds[-1]:
            best = dual, prices
        bounds.append(max(value, bounds[-1]))
        if len(bounds) > 3 * PATIENCE and closed(bounds[-PATIENCE], bounds[-1], TOLERANCE):
            break
    return Dual(triangular_factor(best[0]), late), best[1]


def _iterates(
    cost: Floats, space: "_Space", deadline: float
) -> Iterator[tuple[Floats, Floats, float, bool]]:
    """Every few steps: the primal and dual matrices, the weight, and whether the time is up."""
    pull = space.pack(cost * space.stretch)
    weight = float(0.06 * np.linalg.norm(pull) / np.sqrt(len(cost)))
    point = space.onto_constraints(np.zeros_like(pull))
    mixer = _Anderson(len(point))
    rank, earlier = 1, None
    for step in range(1, MAX_STEPS + 1):
        primal, rank = space.onto_cone(point, rank)
        dual = primal - point
        late = clock.now() > deadline
        if late or step % CHECK_EVERY == 0:
            candidate = space.unpack(dual) * weight / space.stretch
            yield space.unpack(primal) * space.stretch, candidate, weight, late
            if late:
                return
        if step % REBALANCE_EVERY == 0:
            # The weight follows how far the dual moves for each unit that the primal does.
            now = primal, dual * weight
            if earlier is not None:
                moved = [np.linalg.norm(a - b) + 1e-300 for a, b in zip(now, earlier, strict=True)]
                change = np.clip(np.sqrt(moved[1] / moved[0] / weight), 0.25, 4)
                if not 0.67 < change < 1.5:
                    weight, dual = weight * change, dual / change
                    point = primal - dual
                    mixer.forget()
            earlier = now
        residual = space.onto_constraints(primal + dual - pull / weight) - primal
        point = mixer.next(point + residual, residual)


class _Space:
    """Scaled symmetric matrices, held as their lower triangles in a way that keeps lengths."""

    def __init__(self, cost: Floats) -> None:
        # Strongly coupled bits are shrunk, which evens out the dual's diagonal.
        self.n = n = len(cost) - 1
        strength = np.linalg.norm(cost[:n, :n] - np.diag(cost.diagonal()[:n]), axis=1)
        scale = np.append(np.maximum(strength / (strength.mean() or 1), 1e-3) ** -0.5, 0.45)
        self.stretch = np.outer(scale, scale)
        self._lower = np.tri(n + 1, dtype=np.bool_)
        self._metric = np.where(np.eye(n + 1), 1, np.sqrt(2))[self._lower]
        self._diagonal = np.cumsum(np.arange(1, n + 1)) - 1
        self._slope = np.sqrt(2) * scale[:n] / scale[n]

    def pack(self, matrix: Floats) -> Floats:
        return matrix[self._lower] * self._metric

    def unpack(self, vector: Floats) -> Floats:
        half = self._half(vector)
        return np.where(self._lower, half, half.T)

    def onto_constraints(self, vector: Floats) -> Floats:
        edge, slope = slice(-self.n - 1, -1), self._slope
        shared = self._means((vector[self._diagonal] + slope * vector[edge]) / (1 + slope**2))
        nearest = np.maximum(vector, 0)
        nearest[self._diagonal], nearest[edge] = shared, slope * shared
        nearest[-1] = 1 / self.stretch[-1, -1]
        return nearest

    def onto_cone(self, vector: Floats, expected_rank: int) -> tuple[Floats, int]:
        """The nearest semidefinite matrix and its rank."""
        matrix, failed = self._half(vector).T, True
        if 6 * expected_rank < self.n:
            values, vectors, rank, _, failed = lapack.dsyevr(
                matrix, range="V", vl=0, vu=np.inf, lwork=64 * len(matrix)
            )
            values, vectors = values[:rank], vectors[:, :rank]
        if failed:
            values, vectors = np.linalg.eigh(matrix, "U")
            values, vectors = values[values > 0], vectors[:, values > 0]
        root = vectors * np.sqrt(values)
        return self.pack(root @ root.T), len(values)

    def _means(self, wanted: Floats) -> Floats:
        """The nearest allowed values of the scaled diagonal."""
        return np.maximum(wanted, 0)

    def _half(self, vector: Floats) -> Floats:
        matrix = np.zeros(self._lower.shape)
        matrix[self._lower] = vector / self._metric
        return matrix


class _RowSpace(_Space):
    """One whose diagonal also meets linear rows, by a few steps on their ``prices`` each time."""

    def __init__(self, cost: Floats, matrix: Any, lower: Floats, upper: Floats) -> None:
        super().__init__(cost)
        self._rows = matrix.multiply(self.stretch.diagonal()[:-1]).tocsr()
        self._pushes = self._rows.multiply(1 / (1 + self._slope**2)).T.tocsr()
        self._steps = 1 / np.maximum(abs(self._rows) @ abs(self._pushes).sum(axis=1), 1e-30)
        self._sides, self.prices = (lower, upper), np.zeros(len(lower))

    def _means(self, wanted: Floats) -> Floats:
        for _ in range(ROW_STEPS):
            means = np.maximum(wanted - self._pushes @ self.prices, 0)
            sums = self.prices / self._steps + self._rows @ means
            self.prices = self._steps * (sums - np.clip(sums, *self._sides))
        return means


class _Anderson:
    """Speeds up a fixed-point iteration by mixing its last steps to cancel their residuals."""

    def __init__(self, size: int) -> None:
        self._images, self._residuals = np.zeros((2, MEMORY, size))
        self._gram = np.zeros((MEMORY, MEMORY))
        self.forget()

    def forget(self) -> None:
        self._count = 0
        self._last: tuple[Floats, Floats, float] | None = None

    def next(self, image: Floats, residual: Floats) -> Floats:
        last, size = self._last, float(np.linalg.norm(residual))
        self._last = image, residual, size
        if last is None:
            return image
        if self._count and not size <= 2 * last[2]:
            self.forget()
            return last[0]
        slot, used = self._count % MEMORY, min(self._count + 1, MEMORY)
        self._count += 1
        self._images[slot], self._residuals[slot] = image - last[0], residual - last[1]
        history, gram = self._residuals[:used], self._gram[:used, :used]
        gram[slot] = gram[:, slot] = history @ history[slot]
        damping = (1e-8 * gram.trace() + 1e-300) * np.eye(used)
        return image - np.linalg.solve(gram + damping, history @ residual) @ self._images[:used]


def _primal_value(cost: Floats, primal: Floats) -> float:
    """The cost of a feasible matrix near a semidefinite one, or of its rounding to bits."""
    if not primal[-1, -1] > 0:
        return 0.0
    inner, products = cost[:-1, :-1], primal[:-1, :-1] / primal[-1, -1]
    means = np.maximum(primal[-1, :-1] / primal[-1, -1], 0)
    # Raising an entry to 0 keeps the matrix semidefinite if both its diagonal entries rise too.
    clipped = np.maximum(products, 0)
    squares = products.diagonal() + (clipped - products).sum(axis=1)
    # Then each row shrinks until its diagonal entry is at most its mean, and is raised to that.
    shrink = np.divide(means, squares, out=np.ones_like(means), where=squares > means)
    clipped *= np.outer(shrink, shrink)
    np.fill_diagonal(clipped, shrink * means)
    bits = np.round(np.minimum(means, 1))
    return float(min(np.vdot(inner, clipped), bits @ inner @ bits))

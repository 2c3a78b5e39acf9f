"""The SDP of a few dozen bits, by a primal-dual interior-point method.

At 24 bits ADMM takes from 60 to over 800 steps to reach 1e-6, and this about 13. Both iterates
stay feasible, so their gap is the true one. Steps follow the HKM direction, with Mehrotra's
predictor and corrector.
"""

from functools import cache

import numpy as np
from scipy.linalg import blas, lapack

from .. import clock
from ..arrays import Floats, Ints
from ..jit import jit
from .relaxation import Dual, closed

TOLERANCE = 1e-7
MAX_STEPS = 60


class Constraints:
    """The left sides: first each Y_ij >= 0, then each Y_ii - Y_in = 0, and last Y_nn = 1.

    Side k is ``vectors[u[k]] @ Y @ vectors[v[k]]``.
    """

    def __init__(self, n: int) -> None:
        i, j = np.triu_indices(n, 1)
        bits, unit = np.arange(n), np.eye(n + 1)
        self.pairs, self.count = len(i), len(i) + n + 1
        self.vectors = np.vstack([unit, unit[:n] - unit[n]])
        self.u = np.concatenate([i, bits, [n]])
        self.v = np.concatenate([j, bits + n + 1, [n]])
        # Every entry of Y is in exactly one side, with some weight.
        self._side = np.zeros((n + 1, n + 1), np.int64)
        self._side[i, j] = self._side[j, i] = np.arange(len(i))
        self._side[n] = self._side[:, n] = self._side[np.diag_indices(n + 1)] = range(
            len(i), self.count
        )
        self._weight = np.full((n + 1, n + 1), 0.5)
        self._weight[n] = self._weight[:, n] = -0.5
        np.fill_diagonal(self._weight, 1)

    def of(self, matrix: Floats) -> Floats:
        """The sides' values at the symmetric part of a matrix."""
        return np.asarray(np.bincount(self._side.ravel(), (matrix * self._weight).ravel()))

    def combined(self, multipliers: Floats) -> Floats:
        """The adjoint of ``of``."""
        return np.asarray(multipliers.take(self._side) * self._weight)


_constraints = cache(Constraints)


def solve(cost: Floats, deadline: float) -> Dual:
    sides = _constraints(len(cost) - 1)
    primal, multipliers = _start(cost, sides)
    system, factor = np.zeros((sides.count, sides.count)), np.zeros_like(cost)
    for _ in range(MAX_STEPS):
        dual = cost - sides.combined(multipliers)
        root, failed = lapack.dpotrf(dual, lower=True)
        if failed or not np.isfinite(root[-1, -1]):
            break
        factor = root
        if closed(multipliers[-1] + root[-1, -1] ** 2, float(np.vdot(cost, primal)), TOLERANCE):
            break
        if clock.now() > deadline:
            return Dual(factor, timed_out=True)
        moved = _step(sides, primal, multipliers, dual, root, system)
        if moved is None:
            break
        primal, multipliers = moved
    return Dual(factor)


def _start(cost: Floats, sides: Constraints) -> tuple[Floats, Floats]:
    """The moments of independent bits, and multipliers that make the dual matrix definite."""
    n = len(cost) - 1
    mean = np.append(np.full(n, 0.5), 1)
    primal = np.outer(mean, mean) + np.diag(mean * (1 - mean))
    sizes = np.abs(cost[:n]).sum(axis=1)
    price = sizes.mean() / (2 * n)
    diagonal = 1.1 * (sizes + price * n / 2)
    multipliers = np.concatenate([np.full(sides.pairs, price), -diagonal, [0]])
    dual = cost - sides.combined(multipliers)
    edge = dual[n, :n]
    multipliers[-1] = -edge @ np.linalg.solve(dual[:n, :n], edge) - diagonal.mean() / 4
    return primal, multipliers


def _step(
    sides: Constraints,
    primal: Floats,
    multipliers: Floats,
    dual: Floats,
    root: Floats,
    system: Floats,
) -> tuple[Floats, Floats] | None:
    """The next iterates, or None where rounding leaves no way on."""
    pairs, vectors = sides.pairs, sides.vectors
    inverse_root = lapack.dtrtri(root, lower=True)[0]
    inverse = inverse_root.T @ inverse_root
    slack, price = sides.of(primal)[:pairs], multipliers[:pairs]
    newton_matrix(
        vectors @ primal @ vectors.T, vectors @ inverse @ vectors.T, sides.u, sides.v, system
    )
    system.ravel()[:: sides.count + 1][:pairs] += slack / price
    cholesky, failed = lapack.dpotrf(system.T, lower=True, overwrite_a=True, clean=False)
    if failed:
        return None

    def direction(aim: Floats, aim_pairs: Floats | float) -> tuple[Floats, Floats, Floats]:
        right = -sides.of(aim)
        right[:pairs] += aim_pairs
        right[-1] += 1
        half = blas.dtrsv(cholesky, right, lower=True)
        d_multipliers = blas.dtrsv(cholesky, half, lower=True, trans=1)
        d_dual = -sides.combined(d_multipliers)
        d_primal = aim - primal - primal @ d_dual @ inverse
        return (d_primal + d_primal.T) / 2, d_dual, d_multipliers

    d_primal, d_dual, d_multipliers = direction(np.zeros_like(primal), 0.0)
    d_slack, d_price = sides.of(d_primal)[:pairs], d_multipliers[:pairs]
    a, b = reach(primal, d_primal, slack, d_slack), reach(dual, d_dual, price, d_price)
    gap = np.vdot(primal, dual) + slack @ price
    left = float(np.vdot(primal + a * d_primal, dual + b * d_dual))
    left += float((slack + a * d_slack) @ (price + b * d_price))
    centre = (left / gap) ** 2 * gap / sides.count

    d_primal, d_dual, d_multipliers = direction(
        (centre * np.eye(len(primal)) - d_primal @ d_dual) @ inverse,
        (centre - d_slack * d_price) / price,
    )
    a = reach(primal, d_primal, slack, sides.of(d_primal)[:pairs])
    b = reach(dual, d_dual, price, d_multipliers[:pairs])
    if a == b == 0:
        return None
    caution = 0.9 + 0.09 * min(a, b)
    return primal + caution * a * d_primal, multipliers + caution * b * d_multipliers


@jit
def newton_matrix(y: Floats, w: Floats, u: Ints, v: Ints, out: Floats) -> None:
    """Fill the upper triangle with ``trace(A_k Y A_l W)``, where ``A = (u v' + v u') / 2``."""
    size, count = len(y), len(u)
    yu, yv = np.empty((size, count)), np.empty((size, count))
    wu, wv = np.empty((size, count)), np.empty((size, count))
    for row in range(size):
        for k in range(count):
            yu[row, k], yv[row, k] = y[row, u[k]], y[row, v[k]]
            wu[row, k], wv[row, k] = w[row, u[k]], w[row, v[k]]
    for k in range(count):
        a, b = u[k], v[k]
        for m in range(np.uint64(k), np.uint64(count)):  # Unsigned indices let this vectorise.
            out[k, m] = (
                yu[b, m] * wv[a, m]
                + yv[b, m] * wu[a, m]
                + yu[a, m] * wv[b, m]
                + yv[a, m] * wu[b, m]
            ) / 4


@jit(fastmath={"reassoc", "contract"})
def reach(matrix: Floats, d_matrix: Floats, vector: Floats, d_vector: Floats) -> float:
    """Nearly the longest step, up to 1, that keeps a matrix definite and a vector non-negative.

    It bisects with Cholesky factorisations, which is quicker here than one LAPACK eigenvalue call.
    """
    high = 1.0
    for k in range(len(vector)):
        if vector[k] + high * d_vector[k] < 0:
            high = -vector[k] / d_vector[k]
    size = len(matrix)
    root = np.empty((size, size))
    low, step = 0.0, high
    while high - low > high / 128 and high > 1e-9:
        definite = True
        for column in range(size):
            scale = 0.0
            for row in range(column, size):
                rest = matrix[row, column] + step * d_matrix[row, column]
                for k in range(column):
                    rest -= root[row, k] * root[column, k]
                if row == column:
                    definite = rest > 0
                    scale = 1 / np.sqrt(rest)
                root[row, column] = rest * scale
            if not definite:
                break
        if definite:
            low = step
        else:
            high = step
        step = (low + high) / 2
    return low

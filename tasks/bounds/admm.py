"""The SDP of hundreds of bits, by ADMM between the semidefinite cone and the linear constraints.

Each step splits its point Z into a primal part Y and a dual part S = Y - Z. Most steps only follow
Y's few eigenvectors. After a full decomposition S is semidefinite too, and so is a certificate.
It stops when a feasible matrix made from Y shows that the bound is close to the SDP's value.
"""

from typing import Any

import numpy as np
from scipy.linalg import lapack

from .. import clock
from ..arrays import Floats
from .anderson import Anderson
from .certificate import triangular_factor
from .cone import Cone
from .relaxation import Dual, closed, dual_value
from .space import RowSpace, Space, balanced_scale, first_scale

TOLERANCE = 3e-4
MAX_STEPS = 3000
CHECK_EVERY = 10
REBALANCE_EVERY = 40
RESCALE_AT = (30, 120)
FIRST_STEPS = 30
LONGEST_FOLLOWING = 64
# With rows, it stops once this many checks in a row have gained less than the tolerance.
PATIENCE = 6


def solve(cost: Floats, deadline: float) -> Dual:
    best = np.zeros_like(cost)
    lower, upper = dual_value(cost, best), 0.0
    run = _Run(cost, Space(first_scale(cost)), deadline)
    while not run.over:
        if run.step in RESCALE_AT:
            run.rescale()
        run.advance()
        upper = min(upper, _primal_value(cost, run.primal()))
        # Until it is settled, the dual only estimates the bound.
        if run.over or closed(dual_value(cost, run.dual()), upper, TOLERANCE):
            run.settle()
        if run.settled and (value := dual_value(cost, dual := run.dual())) > lower:
            best, lower = dual, value
        if closed(lower, upper, TOLERANCE):
            return Dual(_factor(best))
    return Dual(_factor(best), run.late)


def solve_with_rows(
    cost: Floats, matrix: Any, lower: Floats, upper: Floats, deadline: float
) -> tuple[Dual, Floats]:
    """The same SDP with ``lower <= matrix x <= upper``, and a multiplier for each of those rows.

    The dual is that of the cost with the rows priced in.
    """
    space = RowSpace(first_scale(cost), matrix, lower, upper)
    best, bounds = (np.zeros_like(cost), np.zeros(len(lower))), [-np.inf]
    run = _Run(cost, space, deadline)
    while not run.over:
        run.advance()
        run.settle()
        dual, prices = run.dual(), space.prices * run.weight
        priced = cost + np.diag(np.append(matrix.T @ prices, 0))
        sides = np.where(prices > 0, upper, np.where(prices < 0, lower, 0))
        if (value := dual_value(priced, dual) - float(prices @ sides)) > bounds[-1]:
            best = dual, prices
        bounds.append(max(value, bounds[-1]))
        if len(bounds) > 3 * PATIENCE and closed(bounds[-PATIENCE], bounds[-1], TOLERANCE):
            break
    return Dual(_factor(best[0]), run.late), best[1]


class _Run:
    """The iteration. It is ``settled`` while its point is split by a full decomposition."""

    def __init__(self, cost: Floats, space: Space, deadline: float) -> None:
        self._cost, self._space, self._deadline = cost, space, deadline
        scaled = cost * space.stretch
        self.weight = float(0.06 * np.linalg.norm(scaled) / np.sqrt(len(cost)))
        self._pull = space.pack(scaled) / self.weight
        self._point = self._primal = space.onto_constraints(np.zeros_like(self._pull))
        self._mixer, self._cone = Anderson(len(self._pull)), Cone()
        self._earlier: tuple[Floats, Floats] | None = None
        self.step, self._settled_at, self._following = 1, 0, 0
        self.settled, self.late = True, False

    @property
    def over(self) -> bool:
        return self.late or self.step >= MAX_STEPS

    def primal(self) -> Floats:
        return self._space.unpack(self._primal) * self._space.stretch

    def dual(self) -> Floats:
        return self._space.unpack((self._primal - self._point) * self.weight) / self._space.stretch

    def advance(self) -> None:
        """Step on to the next check, or until the time is up."""
        while not self.over:
            if self.step % REBALANCE_EVERY == 0:
                self._rebalance()
            point, primal = self._point, self._primal
            residual = self._space.onto_constraints(2 * primal - point - self._pull)
            residual -= primal
            self._point = self._mixer.next(point + residual, residual)
            self.step += 1
            self._split(residual)
            self.late = clock.now() > self._deadline
            if self.step % CHECK_EVERY == 0:
                return

    def settle(self) -> None:
        if not self.settled:
            self._primal = self._space.square(self._cone.exact(self._space.half(self._point)))
            self.settled, self._settled_at = True, self.step

    def rescale(self) -> None:
        primal, dual = self.primal(), self.dual()
        self._space = space = Space(balanced_scale(self._space.scale, primal, dual))
        self._pull = space.pack(self._cost * space.stretch) / self.weight
        self._point = space.pack(primal / space.stretch - dual * space.stretch / self.weight)
        self._mixer.forget()
        self._earlier, self.settled = None, False
        self.settle()

    def _split(self, residual: Floats) -> None:
        self.settled = False
        # The first steps have a high rank, but what they lose by following is soon made up.
        if not self._following or (self.step > FIRST_STEPS and self._cone.too_wide):
            self.settle()
            self._following = 1
            return
        self._primal = near = self._space.square(self._cone.near(self._space.half(self._point)))
        if self.step - self._settled_at > self._following:
            # Full decompositions grow rarer while following errs by less than a step moves.
            self.settle()
            if np.linalg.norm(self._primal - near) < np.linalg.norm(residual):
                self._following = min(2 * self._following, LONGEST_FOLLOWING, self.step)
            else:
                self._following //= 2

    def _rebalance(self) -> None:
        """The weight follows how far the dual moves for each unit that the primal does."""
        dual = self._primal - self._point
        earlier, self._earlier = self._earlier, (self._primal, dual * self.weight)
        if earlier is None:
            return
        moved = [
            np.linalg.norm(a - b) + 1e-300 for a, b in zip(self._earlier, earlier, strict=True)
        ]
        change = float(np.clip(np.sqrt(moved[1] / moved[0] / self.weight), 0.25, 4))
        if not 0.67 < change < 1.5:
            self.weight, self._pull = self.weight * change, self._pull / change
            self._point = self._primal - dual / change
            self._mixer.forget()


def _factor(dual: Floats) -> Floats:
    """A settled dual is semidefinite but for rounding, so a slight lift lets Cholesky through."""
    factor, failed = lapack.dpotrf(dual + np.diag(1e-11 * dual.diagonal() + 1e-13), lower=1)
    return triangular_factor(dual) if failed or not np.isfinite(factor).all() else factor


def _primal_value(cost: Floats, primal: Floats) -> float:
    """The cost of a feasible matrix near a semidefinite one, or of its rounding to bits."""
    if not primal[-1, -1] > 0:
        return 0.0
    inner, products = cost[:-1, :-1], primal[:-1, :-1] / primal[-1, -1]
    means = np.maximum(primal[-1, :-1] / primal[-1, -1], 0)
    # Raising an entry to 0 keeps the matrix semidefinite if both its diagonal entries rise too.
    # Of two bits, the one with the smaller mean rises more, which costs less.
    clipped, sizes = np.maximum(products, 0), (means + 1e-6) ** 0.25
    squares = products.diagonal() + (clipped - products) @ sizes / sizes
    # Then each row shrinks until its diagonal entry is at most its mean, and is raised to that.
    shrink = np.divide(means, squares, out=np.ones_like(means), where=squares > means)
    clipped *= np.outer(shrink, shrink)
    np.fill_diagonal(clipped, shrink * means)
    bits = np.round(np.minimum(means, 1))
    return float(min(np.vdot(inner, clipped), bits @ inner @ bits))

"""Feasible portfolios: spend the budget one unit at a time, then trade units between assets."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import clock
from ..arrays import Bits, Floats, Ints
from ..model.problem import Problem

MAX_BUDGET = 2**16
MAX_PORTFOLIO_BITS = 8192


@dataclass(frozen=True, eq=False)
class Portfolio:
    """A problem whose only constraint is that assets, written in binary, sum to a budget.

    Attributes:
        powers: The power of two that each of an asset's consecutive bits stands for.
        matrix: The symmetric matrix of the objective.
    """

    powers: Ints
    budget: int
    matrix: Floats

    @classmethod
    def recognise(cls, problem: Problem) -> Portfolio | None:
        if (
            len(problem.equations) != 1
            or problem.penalties
            or not 0 < problem.n <= MAX_PORTFOLIO_BITS
        ):
            return None
        (equation,) = problem.equations
        row = np.zeros(problem.n, np.int64)
        row[equation.bits] = equation.coefficients
        width = int(row.max()).bit_length()
        if not width or problem.n % width or not 0 <= equation.target <= MAX_BUDGET:
            return None
        for powers in (np.arange(width), np.arange(width)[::-1]):
            if (row.reshape(-1, width) == 2**powers).all() and equation.target <= row.sum():
                upper = problem.objective.upper_triangle()
                return cls(powers, equation.target, (upper + upper.T) / 2)
        return None

    def greedy(self) -> Bits:
        """Add each unit to the asset that gives the lowest objective; in bulk once time is up."""
        holdings = np.zeros(len(self.matrix) // len(self.powers), np.int64)
        while left := self.budget - int(holdings.sum()):
            changes = self._moves(holdings, 1)[1]
            if clock.left():
                holdings[np.argmin(changes)] += 1
                continue
            for asset in np.argsort(changes):
                units = min(left, 2 ** len(self.powers) - 1 - holdings[asset])
                holdings[asset], left = holdings[asset] + units, left - units
        return self._bits(holdings).ravel().astype(np.uint8)

    def traded(self, point: Bits) -> Bits:
        """Move one unit between two assets for as long as that lowers the objective."""
        width = len(self.powers)
        holdings = point.reshape(-1, width) @ 2**self.powers
        blocks = self.matrix.reshape(len(holdings), width, len(holdings), width)
        noise = 1e-12 * np.abs(self.matrix).max()
        while holdings.any() and clock.left():
            held = np.flatnonzero(holdings)
            (sell, loss), (buy, gain) = self._moves(holdings, -1), self._moves(holdings, 1)
            change = 2 * np.einsum("ai,aibj,bj->ab", sell[held], blocks[held], buy)
            change += loss[held, None] + gain
            change[np.arange(len(held)), held] = np.inf
            seller, buyer = np.unravel_index(np.argmin(change), change.shape)
            if not change[seller, buyer] < -noise:
                break
            holdings[held[seller]] -= 1
            holdings[buyer] += 1
        return self._bits(holdings).ravel().astype(np.uint8)

    def _bits(self, holdings: Ints) -> Floats:
        return np.asarray((holdings[:, None] >> self.powers) & 1, dtype=np.float64)

    def _moves(self, holdings: Ints, step: int) -> tuple[Floats, Floats]:
        """How each asset's bits, and the objective, change if that asset alone takes a step."""
        bits, moved = self._bits(holdings), holdings + step
        flips = self._bits(moved) - bits
        slope = 2 * self.matrix[np.flatnonzero(bits)].sum(axis=0).reshape(bits.shape)
        own = np.einsum("aiaj->aij", self.matrix.reshape(bits.shape * 2))
        change = (slope * flips).sum(axis=1) + np.einsum("ai,aij,aj->a", flips, own, flips)
        change[(moved < 0) | (moved >= 2 ** len(self.powers))] = np.inf
        return flips, change

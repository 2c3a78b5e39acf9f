"""Prices that start too low and rise on the rows that the samples break.

Prices are in units of f for a residual of one mean coefficient. Only residuals move them: the
value of a sample never does, so that they cannot come to favour a good point.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats
from ...penalty.prices import RowPrices
from ...penalty.shape import Shape
from ...penalty.values import Formulation
from .centring import Centring
from .parts import Parts, Relaxation
from .sampling import Reads, Sampling

# The number of calls that the steps below are sized for. A shorter ascent takes larger ones.
USUAL_CALLS = 50
_START = 0.05
_GROUP_STEP = 0.3
_MULTIPLIER_STEP = 0.6
_MOST = {"stiffness": 0.5, "centring": 1.2, "feasible": 0.85, "own_step": 1.2}


@dataclass(frozen=True)
class Habits:
    """What sets one ascent apart from another.

    Attributes:
        stiffness: The share of an inequality's price that is its square's, not its multiplier's.
        centring: The share of the mean couplings that is cancelled.
        feasible: The share of feasible reads to aim for.
        own_step: How fast a row's price parts from those of its group.
    """

    stiffness: float = 0.22
    centring: float = 0.6
    feasible: float = 0.55
    own_step: float = 0.45

    def scaled(self, habit: str, factor: float) -> Habits:
        return replace(self, **{habit: min(getattr(self, habit) * factor, _MOST[habit])})


@dataclass(frozen=True, eq=False)
class Prices:
    """``level`` is what breaking each part costs, and ``tilt`` an equality's multiplier."""

    level: Floats
    tilt: Floats

    def times(self, factor: float) -> Prices:
        return replace(self, level=self.level * factor)


class Ascent:
    def __init__(self, sampling: Sampling, parts: Parts, relaxation: Relaxation) -> None:
        self._sampling, self._parts = sampling, parts
        self.centring, self.opens_rows = Centring.of(parts), bool(parts.encoding)
        problem = parts.posed
        # One weight this large is exact, so no part needs more.
        self._ceiling = (problem.objective.norm + sampling.given.delta) * parts.unit**2
        duals = (parts.holds @ relaxation.duals) * parts.unit * parts.squared
        level = np.full(len(parts), _START * relaxation.scale)
        # These start higher, since the relaxation's multipliers do little of their work.
        level[(parts.side == 0) & (self.centring is not None)] = 3 * _START * relaxation.scale
        level[~parts.squared | (parts.holds @ relaxation.flat > 0)] = 7 * _START * relaxation.scale
        self.start = Prices(np.maximum(level, duals * parts.side), duals * (parts.side == 0))

    def draft(self, prices: Prices, habits: Habits, shape: Shape | None = None) -> Formulation:
        parts, given, level = self._parts, self._sampling.given, prices.level
        square = np.where(parts.side != 0, habits.stiffness, 1) * level
        linear = parts.side * (level - square) + prices.tilt + square * parts.span / parts.unit
        rows = RowPrices(square / parts.unit**2, (linear / parts.unit)[parts.squared])
        if shape is None and self.centring is not None and habits.centring:
            shape = self.centring.shape(habits.centring)
        weight = float(rows.weights.max(initial=0))
        plain = Formulation("tuned", weight, given.delta, given.incumbent.value, None)
        return replace(plain, encoding=parts.encoding, prices=rows, shape=shape)

    def run(self, prices: Prices, habits: Habits, calls: int, spare: int = 0) -> Prices:
        """The mean of the last prices. While no read is feasible, ``spare`` more calls may go."""
        parts, sampling = self._parts, self._sampling
        shape = self.draft(prices, habits).shape
        history: list[Prices] = []
        turns, lacking, first = 0, True, None
        while len(history) < (calls + spare if first is None else calls):
            # Some calls are kept to measure the result.
            left = sampling.left - (sampling.left + len(history)) // 6
            if left <= 0 or not (reads := sampling.draw(self.draft(prices, habits, shape))):
                break
            if first is None and reads.feasible:
                first = len(history)
                calls = min(calls + spare, max(calls, first + 5))
            turns += lacking != (reads.feasible < habits.feasible)
            lacking = reads.feasible < habits.feasible
            expected = min(calls, len(history) + left)
            haste = min(3, max(1, USUAL_CALLS / expected)) if first is None else 1
            urgency = haste * min(1, (2 * len(history) / expected) ** 2)
            prices = self._moved(prices, habits, reads, urgency, 1 / (1 + turns / 2))
            history.append(prices)
        if first is None or not len(parts):
            return prices
        last = history[-max(1, (len(history) - first) // 3) :]
        level = np.exp(np.mean([np.log(each.level) for each in last], axis=0))
        return Prices(level, np.mean([each.tilt for each in last], axis=0))

    def _moved(
        self, prices: Prices, habits: Habits, reads: Reads, urgency: float, damping: float
    ) -> Prices:
        parts, group = self._parts, self._parts.group
        broken = (np.abs(reads.excess) @ parts.holds.T) > 0
        rate, sizes = broken.mean(axis=0), np.bincount(group)
        group_rate = np.bincount(group, rate) / sizes
        # A group rises by its share of the blame for the infeasible reads. All fall with the rest.
        blame = np.array([broken[:, group == k].any(axis=1).mean() for k in range(len(sizes))])
        blame *= (1 - reads.feasible) / max(blame.sum(), 1e-9) * len(sizes) ** 0.5
        pull = habits.feasible * blame - (1 - habits.feasible) * reads.feasible / len(sizes) ** 0.5
        gain = np.full(len(sizes), _GROUP_STEP)
        if not reads.feasible:
            # At first only the rows that break get dearer, which leaves the others cheap.
            plain = np.bincount(group, ~parts.squared) > 0
            gain = np.maximum(
                1.2 * group_rate, _GROUP_STEP * np.maximum(urgency, plain * (1 + urgency / 2))
            )
        own = habits.own_step * np.where(parts.squared, 1, 0.3) * (rate - group_rate[group])
        level = prices.level * np.exp(damping**0.5 * own + damping * (gain * pull)[group])
        lean = (reads.excess.mean(axis=0) @ parts.holds.T / parts.unit).clip(-2, 2)
        tilt = _MULTIPLIER_STEP * prices.level * lean * (parts.squared & (parts.side == 0))
        return Prices(level.clip(1e-6 * self.start.level, self._ceiling), prices.tilt + tilt)

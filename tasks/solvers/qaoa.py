"""QAOA: the anneal's layers, with angles chosen to lower the mean energy."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import ClassVar

import numpy as np
from pydantic import PositiveInt

from ..arrays import Floats
from ..model.quadratic import Quadratic
from .anneal import Simulated
from .schedule import Layer, hamiltonian
from .scoring import score_state
from .solver import Run, Target, solver

# The heights, in radians, of the linear ramps that are tried first; and a restart's spread.
_RAMPS = (0.6, 0.3, 1.0)
_RESTART = 0.3


@solver("qaoa")
class Qaoa(Simulated):
    """QAOA, simulated exactly.

    Attributes:
        max_evaluations: How many states the search for angles may simulate.
    """

    version: ClassVar[int] = 1

    layers: PositiveInt = 3
    max_evaluations: PositiveInt = 200
    shots: PositiveInt = 1000

    def run(self, target: Target, seed: int) -> Run:
        energy = hamiltonian(target)
        return score_state(
            target,
            self._probabilities(energy, seed),
            self.shots,
            seed,
            self.backend,
            shot_duration=self.layers,
            two_qubit_gates=self.layers * energy.couplers,
        )

    def _probabilities(self, energy: Quadratic, seed: int) -> Floats:
        state, field = self._state(energy), _typical_field(energy)

        def layers(angles: Floats) -> list[Layer]:
            """In these units an angle of 1 turns a typical qubit alike in problem and mixer."""
            pairs = angles.reshape(-1, 2).tolist()
            return [Layer(gamma / field, 2 * energy.n * beta) for gamma, beta in pairs]

        progress = (np.arange(self.layers) + 0.5) / self.layers
        ramp = np.column_stack([progress, 1 - progress]).ravel()
        best = _minimise(
            lambda angles: state.energy(layers(angles)) / field, ramp, self.max_evaluations, seed
        )
        return state.probabilities(layers(best))


def _typical_field(energy: Quadratic) -> float:
    """Half the root mean square change of energy when one bit flips; 1 if it never changes."""
    upper = energy.upper_triangle()
    fields = (upper.sum(axis=0) + upper.sum(axis=1)) / 4
    couplings = np.triu(upper, 1) / 4
    squares = float((fields**2).sum() + 2 * (couplings**2).sum())
    return float(np.sqrt(squares / energy.n)) if squares else 1.0


class _Spent(Exception):
    """SciPy checks its own limit only between iterations."""


def _minimise(cost: Callable[[Floats], float], ramp: Floats, budget: int, seed: int) -> Floats:
    """The best of ``budget`` points: descents from the best ramp, then from seeded kicks."""
    from scipy.optimize import minimize

    tried: list[tuple[float, Floats]] = []

    def counted(angles: Floats) -> float:
        if len(tried) == budget:
            raise _Spent
        tried.append((cost(angles), angles.copy()))
        return tried[-1][0]

    def best() -> Floats:
        return min(tried, key=lambda each: each[0])[1]

    random = np.random.default_rng([seed, 1])  # Not the stream that draws the shots.
    with suppress(_Spent):
        for height in _RAMPS:
            counted(height * ramp)
        start = best()
        while True:
            minimize(counted, start, method="L-BFGS-B", options={"ftol": 1e-6, "eps": 1e-6})
            start = best() + random.normal(0, _RESTART, len(ramp))
    return best()

"""Classical simulated annealing from dwave-samplers, for QUBOs of any size."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import ClassVar

from pydantic import PositiveInt

from ..model.quadratic import Quadratic
from .samples import as_counts, to_bqm
from .solver import Run, Solver, Target, solver


@solver("sa")
class SimulatedAnnealing(Solver):
    """Simulated annealing by dwave-samplers, one anneal for each shot."""

    version: ClassVar[int] = 1

    shots: PositiveInt = 100
    sweeps: PositiveInt = 1000

    def run(self, target: Target, seed: int) -> Run:
        return replace(super().run(target, seed), shot_duration=float(self.sweeps))

    @property
    def backend_name(self) -> str:
        return "dwave-samplers"

    def sample(self, qubo: Quadratic, seed: int) -> dict[str, int]:
        from dwave.samplers import SimulatedAnnealingSampler

        if not qubo.n:
            return {"": self.shots}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "All bqm biases are zero")
            samples = SimulatedAnnealingSampler().sample(
                to_bqm(qubo), num_reads=self.shots, num_sweeps=self.sweeps, seed=seed % (2**31 - 1)
            )
        return as_counts(samples, qubo.n)

"""Classical simulated annealing from dwave-samplers, for QUBOs of any size."""

from __future__ import annotations

import warnings
from collections import Counter
from typing import ClassVar

import numpy as np
from pydantic import PositiveInt

from .scoring import score
from .solver import Run, Solver, Target, solver


@solver("sa")
class SimulatedAnnealing(Solver):
    """Simulated annealing by dwave-samplers, one anneal for each shot."""

    version: ClassVar[int] = 1

    shots: PositiveInt = 100
    sweeps: PositiveInt = 1000

    def run(self, target: Target, seed: int) -> Run:
        counts = self._sample(target, seed) if target.problem.n else {"": self.shots}
        return score(target, counts, "dwave-samplers", shot_duration=float(self.sweeps))

    def _sample(self, target: Target, seed: int) -> dict[str, int]:
        import dimod
        from dwave.samplers import SimulatedAnnealingSampler

        qubo = target.formulation.qubo(target.problem)
        pairs = qubo.i != qubo.j
        linear = np.zeros(qubo.n)
        linear[qubo.i[~pairs]] = qubo.w[~pairs]
        model = dimod.BinaryQuadraticModel.from_numpy_vectors(
            linear, (qubo.i[pairs], qubo.j[pairs], qubo.w[pairs]), 0.0, dimod.BINARY
        )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "All bqm biases are zero")
            samples = SimulatedAnnealingSampler().sample(
                model, num_reads=self.shots, num_sweeps=self.sweeps, seed=seed % (2**31 - 1)
            )
        bits = samples.record.sample[:, np.argsort(list(samples.variables))]
        return Counter(row.tobytes().decode() for row in (bits + ord("0")).astype(np.uint8))

"""Our own simulated annealer. docs/fast-sa.md has its method, and its speed beside its peers'."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, ClassVar

import numpy as np
from pydantic import Field, PositiveInt, model_validator

from ...arrays import Bits, Floats
from ...jit import spread
from ...model.problem import Problem
from ...model.quadratic import Quadratic
from ...penalty.values import Formulation
from ..samples import as_counts
from ..solver import Run, Solver, Target, solver
from .energy import Energy, of_problem, of_qubo

if TYPE_CHECKING:
    from .layout import Layout

Temperature = Annotated[float, Field(ge=1e-300)]
# The share of the lowest temperature, or of the smallest cost, by which a cost may be off.
_TOLERANCE = 1e-4


@solver("fast-sa")
class FastAnnealing(Solver):
    """Simulated annealing on our own kernel, one anneal for each shot."""

    version: ClassVar[int] = 1

    shots: PositiveInt = 100
    sweeps: PositiveInt = 1000
    hot: Temperature | None = None
    cold: Temperature | None = None

    @model_validator(mode="after")
    def _cooling(self) -> FastAnnealing:
        if (self.hot is None) != (self.cold is None):
            raise ValueError("give both hot and cold, or neither")
        if self.hot and self.cold and self.hot < self.cold:
            raise ValueError(f"hot = {self.hot:g} is below cold = {self.cold:g}; exchange them")
        return self

    @property
    def backend_name(self) -> str:
        return "fast-sa"

    def run(self, target: Target, seed: int) -> Run:
        from ..scoring import score

        counts = self.sample_rows(target.problem, target.formulation, seed)
        return score(target, counts, self.backend_name, shot_duration=float(self.sweeps))

    def sample(self, qubo: Quadratic, seed: int) -> dict[str, int]:
        return self.anneal(of_qubo(qubo), seed)

    def sample_rows(self, problem: Problem, formulation: Formulation, seed: int) -> dict[str, int]:
        """As `sample` on the formulation's QUBO, but quicker, since its rows stay unexpanded."""
        return self.anneal(of_problem(formulation.posed(problem), formulation.terms), seed)

    def anneal(self, energy: Energy, seed: int) -> dict[str, int]:
        from .lanes import LANES
        from .replicas import Replicas

        if not energy.n:
            return {"": self.shots}
        layout, betas = self.plan(energy, seed)

        def finish(number: int) -> Bits:
            replicas = Replicas(layout, seed, 1 + number, min(LANES, self.shots - number * LANES))
            replicas.sweep(betas)
            return replicas.bits

        groups = spread(finish, range(-(-self.shots // LANES)))
        return as_counts(np.concatenate(groups), energy.n)

    def plan(self, energy: Energy, seed: int) -> tuple[Layout, Floats]:
        """The kernel's tables, and the inverse temperature of each sweep."""
        from .layout import layouts
        from .temperatures import costs_at_minima, fitted

        if self.hot and self.cold:
            layout = next(each for each in layouts(energy) if each.error <= _TOLERANCE * self.cold)
            return layout, 1 / np.geomspace(self.hot, self.cold, self.sweeps)
        for layout in layouts(energy):
            costs = costs_at_minima(layout, seed)
            # A flip that seems free may have a cost that the grid has left out.
            if layout.faithful or layout.error <= _TOLERANCE * costs.min():
                break
        return layout, fitted(costs[costs > 2 * layout.error], self.sweeps)

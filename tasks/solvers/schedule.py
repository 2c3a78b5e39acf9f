"""The Trotterised anneal as a list of layers, for every solver that runs it."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from math import ceil
from typing import Literal, NamedTuple, Self

from pydantic import PositiveFloat, PositiveInt, model_validator

from ..errors import InputError
from ..model.quadratic import Quadratic
from ..spectrum.scan import relative_spectrum
from ..spectrum.values import MAX_ENUMERATED_BITS
from .solver import Solver, Target

DEFAULT_DT = 4.0
MAX_STEPS = 10**7


class Layer(NamedTuple):
    """``exp(-i problem H_P)``, and then ``exp(-i mixer H_0)`` with ``H_0 = sum(1 - X) / (2n)``."""

    problem: float
    mixer: float


def hamiltonian(target: Target) -> Quadratic:
    """H_P, which lies within [0, 1]: by enumerated energies, or else by certified bounds."""
    problem, formulation = target.problem, target.formulation
    qubo = formulation.qubo(problem)
    if max(problem.n, qubo.n) <= MAX_ENUMERATED_BITS:
        spectrum = relative_spectrum(problem, formulation)
        low, width = spectrum.e0 + problem.objective.offset, spectrum.e_max - spectrum.e0
    else:
        low = formulation.energy_floor
        width = formulation.energy_ceiling - low
    return replace(qubo, offset=qubo.offset - low) * (1 / width if width > 0 else 0.0)


class Scheduled(Solver):
    """A solver that runs the anneal.

    Attributes:
        dt: The longest step; 4 unless given. Steps are shortened to fill ``time`` evenly.
        max_two_qubit_gates: Instead of ``dt``, as many steps as this many gates allow.
        order: 2 splits each step's mixer into halves on both sides of the problem layer.
        schedule: ``paper`` takes s at the end of each step, and ``midpoint`` at its middle.
    """

    time: PositiveFloat = 100.0
    dt: PositiveFloat | None = None
    max_two_qubit_gates: PositiveInt | None = None
    order: Literal[1, 2] = 1
    schedule: Literal["paper", "midpoint"] = "paper"
    shots: PositiveInt = 1000

    @model_validator(mode="after")
    def _check_steps(self) -> Self:
        if self.dt is not None and self.max_two_qubit_gates is not None:
            raise ValueError("dt and max_two_qubit_gates both set the number of steps; keep one")
        if self.dt is not None and self.dt > self.time:
            raise ValueError(f"dt = {self.dt:g} is longer than time = {self.time:g}; lower dt")
        if (self.max_two_qubit_gates or self.time / (self.dt or DEFAULT_DT)) > MAX_STEPS:
            raise ValueError(
                f"the anneal may take over {MAX_STEPS:,} steps; "
                "raise dt, or lower time or max_two_qubit_gates"
            )
        return self

    def steps(self, couplers: int) -> int:
        """The number of steps, each of which costs one two-qubit gate for each coupler."""
        if self.max_two_qubit_gates is None:
            return max(1, ceil(self.time / (self.dt or DEFAULT_DT) * (1 - 1e-12)))
        if couplers > self.max_two_qubit_gates:
            raise InputError(
                f"one step takes {couplers} two-qubit gates, but max_two_qubit_gates is "
                f"{self.max_two_qubit_gates}; raise it"
            )
        return self.max_two_qubit_gates // max(couplers, 1)

    def layers(self, couplers: int) -> list[Layer]:
        """One layer a step, to be applied to ``|+>``, which a mixer before them would not move."""
        steps = self.steps(couplers)
        dt = self.time / steps
        shift = 1.0 if self.schedule == "paper" else 0.5
        progress = [(step + shift) / steps for step in range(steps)]
        # The share of a step's mixer that comes before its problem layer. The paper puts it all
        # there, so that its last layers change no probability; the midpoint schedule wastes none.
        before = 0.5 if self.order == 2 else 1.0 if self.schedule == "paper" else 0.0
        return [
            Layer(dt * s, dt * ((1 - before) * (1 - s) + before * (1 - following)))
            for s, following in pairwise([*progress, 1.0])
        ]

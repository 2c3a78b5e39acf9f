"""The anneal on IonQ's service: jobs and their scores. The orchestrator sends them."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from .circuit import GateBased
from .ionq_job import SIMULATOR, Job, Reply
from .ionq_results import HISTOGRAMS, apportion, read_weights
from .scoring import score, score_state
from .solver import Run, Target, solver

_FEWEST_DEBIASED_SHOTS = 500
NoiseModel = Literal[
    "ideal",
    "aria-1",
    "aria-2",
    "forte-1",
    "forte-enterprise-1",
    "harmony",
    "harmony-1",
    "harmony-2",
]


@solver("ionq")
class IonQ(GateBased):
    """The anneal's circuit on IonQ's simulator or QPUs.

    Attributes:
        gateset: ``auto`` is the backend's native gates if it lists any, which run just as they
            are sent. ``qis`` leaves the circuit to IonQ's optimiser.
        noise: The simulator's noise model.
    """

    version: ClassVar[int] = 1
    on_ionq: ClassVar[bool] = True

    backend: Annotated[str, Field(pattern=r"^[a-z0-9][a-z0-9._-]*$")] = SIMULATOR
    shots: Annotated[int, Field(ge=1, le=10**6)] = 1000
    gateset: Literal["auto", "qis"] = "auto"
    noise: NoiseModel = "ideal"
    debiasing: bool = False

    @model_validator(mode="after")
    def _check_backend(self) -> Self:
        if self.noise != "ideal" and self.paid:
            raise ValueError(f'noise is for backend = "simulator", not {self.backend}; remove it')
        if self.debiasing and not (self.paid and self.shots >= _FEWEST_DEBIASED_SHOTS):
            raise ValueError(f"debiasing needs a QPU and at least {_FEWEST_DEBIASED_SHOTS} shots")
        return self

    @property
    def paid(self) -> bool:
        return self.backend != SIMULATOR

    def asks_like(self, other: IonQ, couplers: int) -> bool:
        """Whether the two make the same job of a QUBO, however each sets its steps."""
        steps = {"dt", "max_two_qubit_gates"}
        return (
            self.model_dump(exclude=steps) == other.model_dump(exclude=steps)
            and couplers <= (self.max_two_qubit_gates or couplers)
            and couplers <= (other.max_two_qubit_gates or couplers)
            and self.steps(couplers) == other.steps(couplers)
        )

    def job(self, target: Target, repeat: int = 0) -> Job:
        return Job.of(
            self.circuit(target),
            repeat,
            backend=self.backend,
            shots=self.shots,
            gateset=self.gateset,
            noise=self.noise,
            debiasing=self.debiasing,
        )

    def score(self, target: Target, reply: Reply, seed: int) -> Run:
        n = target.formulation.posed(target.problem).n
        weights = read_weights(reply.format, reply.body, n)
        label = f"stand-in:{self.backend}" if reply.stand_in else self.backend
        if not self.paid and self.noise == "ideal":
            # The ideal simulator ignores the shots and returns its state's probabilities.
            chances = np.zeros(2**n)
            chances[[int(state[::-1], 2) for state in weights]] = list(weights.values())
            run = score_state(target, chances, self.shots, seed, label)
        else:
            # A device drops the shots in which an ion leaked, so a histogram has its own total.
            counted = reply.format in HISTOGRAMS
            shots = round(sum(weights.values())) if counted else reply.shots or self.shots
            run = score(target, apportion(weights, shots), label)
        return replace(
            run,
            shot_duration=self.time,
            two_qubit_gates=reply.two_qubit_gates,
            job_id=reply.job_id,
        )

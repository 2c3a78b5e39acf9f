"""What a solver is, and the decorator that makes one."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

from ..model.problem import Problem
from ..model.quadratic import Quadratic
from ..options import Options, mixed
from ..penalty.values import Formulation, Incumbent
from ..registry import Registry
from .samples import as_counts

T = TypeVar("T")


@dataclass(frozen=True)
class Target:
    """The QUBO to solve, with what is needed to score its samples."""

    problem: Problem
    formulation: Formulation
    incumbent: Incumbent


@dataclass(frozen=True)
class Run:
    """A solver's samples and their scores. None is unknown.

    Attributes:
        counts: Shots per bit string, with bit 0 first.
        best_value: The lowest f among the feasible shots.
        shot_duration: The length of one shot in the solver's own unit (anneal time, layers,
            sweeps), from which the time to solution is derived.
        job_id: The id that a remote service gave the run.
        p_best: The share of the shots that reach ``best_value``.
    """

    backend: str
    shots: int
    counts: Mapping[str, int]
    p_optimal: float | None
    p_feasible: float
    approx_ratio: float | None
    approx_ratio_random: float | None
    best_value: float | None
    shot_duration: float | None = None
    two_qubit_gates: int | None = None
    job_id: str | None = None
    p_best: float | None = None


class Solver(Options):
    """One ``[[solvers]]`` block at one size. Its fields are part of its results' keys."""

    # Raised whenever the solver's results change, which voids the stored ones.
    version: ClassVar[int] = 1
    max_bits: ClassVar[int | None] = None
    on_ionq: ClassVar[bool] = False

    def memory(self, n: int) -> int:
        """The bytes that a run on ``n`` bits needs, beyond those of any worker."""
        return 0

    @property
    def backend_name(self) -> str:
        return type(self).__name__

    def check(self) -> None:
        """Raise InputError if it cannot run, before any work starts."""

    def sample(self, qubo: Quadratic, seed: int) -> dict[str, int]:
        """Shots by bit string, with bit 0 first. A solver that needs more overrides `run`."""
        raise NotImplementedError

    def run(self, target: Target, seed: int) -> Run:
        from .scoring import score

        counts = self.sample(target.formulation.qubo(target.problem), seed)
        return score(target, counts, self.backend_name)


SOLVERS = Registry[type[Solver]]("solver", __package__)


def solver(
    name: str, *, settings: type[Options] = Options, version: int = 1, max_bits: int | None = None
) -> Callable[[T], T]:
    """Register a subclass of `Solver`, or a function ``(qubo, settings, seed)``.

    The function returns rows of bits, shots by bit string, or a dimod SampleSet. The other
    arguments describe it as a subclass would itself.
    """
    SOLVERS.check_name(name)

    def register(definition: Any) -> Any:
        def sample(self: Solver, qubo: Quadratic, seed: int) -> dict[str, int]:
            return as_counts(definition(qubo, self, seed), qubo.n)

        kind = definition
        if not isinstance(definition, type):
            members = {"sample": sample, "backend_name": property(lambda self: name)}
            traits = {"version": version, "max_bits": max_bits, "__doc__": definition.__doc__}
            kind = mixed(settings, Solver, **members, **traits)
        SOLVERS.add(name, kind, definition, settings)
        return definition

    return register

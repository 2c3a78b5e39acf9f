"""What a solver is, and the decorator that makes one."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar, TypeVar

from ..model.problem import Problem
from ..options import Options
from ..penalty.values import Formulation, Incumbent
from ..registry import Registry

S = TypeVar("S", bound="Solver")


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
    version: ClassVar[int]
    max_bits: ClassVar[int | None] = None
    remote: ClassVar[bool] = False

    def memory(self, n: int) -> int:
        """The bytes that a run on ``n`` bits needs, beyond those of any worker."""
        return 0

    def run(self, target: Target, seed: int) -> Run:
        raise NotImplementedError


SOLVERS = Registry[type[Solver]]("solver", __package__)


def solver(name: str) -> Callable[[type[S]], type[S]]:
    """Register a subclass of `Solver`."""

    def register(kind: type[S]) -> type[S]:
        SOLVERS.add(name, kind, kind.__module__)
        return kind

    return register

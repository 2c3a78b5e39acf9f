"""What a solve returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Literal, overload

from ...atomic import write_atomically
from ...errors import InputError
from ...model.program import Model
from ..decoding import Solution
from ..value import Qubo


@dataclass(frozen=True)
class Found(Solution):
    """A solution, and who found it. ``count`` is how often the sampler returned it.

    Attributes:
        found_by: ``polish`` is local search from a sample. ``search`` is local search from
            nothing, which is used only if the sampler had no time to return a read.
        sample_objective: That of the sample which polishing began from, if it was feasible.
    """

    found_by: Literal["sampler", "polish", "search"] = "sampler"
    sample_objective: float | None = None


@dataclass(frozen=True, eq=False)
class Outcome(Sequence[Found]):
    """The best points, the best first; if none is feasible, the least broken samples.

    Objectives and the bound are in the model's own sense.

    Attributes:
        bound: A certified bound on the optimum.
        best_sampled: The best objective among the sampler's own feasible reads.
        broken: How many reads broke each row, the commonest first.
        qubo: The QUBO that the recipe chose; None if it was cut short, or too large to write out.
        interrupted: Whether Ctrl-C ended the work.
    """

    solutions: tuple[Found, ...]
    bound: float
    best_sampled: float | None
    calls: int
    reads: int
    feasible_reads: int
    broken: Mapping[str, int]
    model: Model
    qubo: Qubo | None
    interrupted: bool

    def __len__(self) -> int:
        return len(self.solutions)

    @overload
    def __getitem__(self, index: int) -> Found: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Found]: ...
    def __getitem__(self, index: int | slice) -> Found | Sequence[Found]:
        return self.solutions[index]

    def __repr__(self) -> str:
        best = self.best and f"{self.best.objective:g} by {self.best.found_by}"
        return f"Outcome(best={best}, bound={self.bound:g}, {len(self)} solutions)"

    @property
    def best(self) -> Found | None:
        """The best feasible point."""
        return next((each for each in self.solutions if each.feasible), None)

    @property
    def distance(self) -> float | None:
        """The most by which the best point can miss the optimum."""
        return None if self.best is None else abs(self.best.objective - self.bound)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the best point as a ``.sol`` file, with a name and a value on each line."""
        if self.best is None:
            raise InputError(f"no point is feasible, so there is nothing to write to {path}")
        pairs = zip(self.model.variables, self.best.values.values(), strict=True)
        lines = [f"# Objective value = {self.best.objective!r}"]
        lines += [f"{variable.name} {value!r}" for variable, value in pairs]
        write_atomically(path, "\n".join([*lines, ""]).encode())

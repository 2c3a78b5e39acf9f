"""The values that feasible-point searches, bounds and recipes return."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from ..model.problem import Problem
from ..model.quadratic import Quadratic
from .shape import Shape


@dataclass(frozen=True)
class Incumbent:
    """U, an upper bound on the optimum of f.

    Attributes:
        point: The feasible bits that reach U, as text with bit 0 first. None when no point was
            found and U is a certified upper bound on f instead.
        source: What gave U: exact, solver, greedy, user or bound.
        optimal: Whether U is proven to be the optimum.
        timed_out: Whether a wall-clock limit cut the search short.
    """

    value: float
    point: str | None
    source: str
    optimal: bool
    timed_out: bool = False


@dataclass(frozen=True)
class Bound:
    """L, a proven lower bound on a quadratic function over all bit strings.

    Attributes:
        certificate: What lets the bound be checked again without a solver.
        engine: What found the certificate.
    """

    value: float
    certificate: bytes
    engine: str
    timed_out: bool = False


@dataclass(frozen=True, eq=False)
class Formulation:
    """The QUBO ``E = f + weight * v + shape``, where the shape is 0 on feasible points.

    If ``f + shape >= lower_bound`` everywhere, every infeasible point has an energy of at least
    ``lower_bound + weight``. That is exact once it reaches ``upper_bound + delta``.

    Attributes:
        guaranteed: Whether the recipe proved that the QUBO is exact.
        energy_floor: A proven lower bound on the lowest energy.
        energy_ceiling: A proven upper bound on the highest energy.
        certificate: That of ``lower_bound``, where it is not the shared bound on f.
        fallback: The recipe that was used instead, if the named one gave way.
        note: Why it gave way, or why nothing is guaranteed.
        solver_calls: How many calls to a solver the search for the weight made.
        solver_calls_from_l1: The same for a search that starts from the ``l1`` weight.
        tolerance: How far above the optimum a minimiser may lie, if the QUBO is guaranteed.
        largest_coefficient: The largest field or coupling of the Ising form.
        qubo_bits: The QUBO's own bits, which differ from the problem's if it holds rows otherwise.
        proof: The kind of argument that the guarantee rests on.
    """

    recipe: str
    weight: float
    delta: float
    upper_bound: float
    lower_bound: float | None
    guaranteed: bool
    energy_floor: float
    energy_ceiling: float
    couplers: int
    shape: Shape | None = None
    certificate: bytes | None = None
    timed_out: bool = False
    fallback: str | None = None
    note: str | None = None
    solver_calls: int | None = None
    solver_calls_from_l1: int | None = None
    tolerance: float | None = None
    largest_coefficient: float | None = None
    qubo_bits: int | None = None
    proof: str | None = None

    def to_data(self) -> tuple[dict[str, Any], dict[str, Any] | None]:
        """The plain fields by name, and the others as JSON values, if there are any."""
        plain = dict(vars(self))
        shape = plain.pop("shape")
        return plain, None if shape is None else shape.to_data()

    @classmethod
    def from_data(cls, plain: Mapping[str, Any], rest: Mapping[str, Any] | None) -> Formulation:
        """``plain`` may hold other keys too."""
        given = {field.name: plain[field.name] for field in fields(cls) if field.name in plain}
        return cls(**given | {"shape": rest and Shape.from_data(rest)})

    def qubo(self, problem: Problem) -> Quadratic:
        parts = [problem.objective, problem.violation * self.weight]
        if self.shape is not None:
            parts.append(self.shape.term(problem))
        return Quadratic.total(problem.n, parts)

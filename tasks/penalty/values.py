"""The values that feasible-point searches, bounds and recipes return."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from ..model.encodings import encoding_from_data, encoding_to_data, reencoded
from ..model.problem import Encoding, Problem
from ..model.quadratic import Quadratic
from .prices import RowPrices
from .shape import Shape
from .terms import Terms, written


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


class Doubted(Incumbent):
    """No point was found, and a solver believes that there is none, which is no proof."""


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
        encoding: The constraints that it holds by other gadgets than the problem does.
        prices: If given, they replace ``weight * v``, and ``weight`` is the largest of them.
    """

    recipe: str
    weight: float
    delta: float
    upper_bound: float
    lower_bound: float | None
    guaranteed: bool = False
    energy_floor: float = -math.inf
    energy_ceiling: float = math.inf
    couplers: int = 0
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
    encoding: Encoding = field(default_factory=dict)
    prices: RowPrices | None = None

    @property
    def terms(self) -> Terms:
        return Terms(self.weight, self.shape, self.prices)

    def posed(self, problem: Problem) -> Problem:
        """The problem over this QUBO's own bits."""
        return reencoded(problem, self.encoding)

    def qubo(self, problem: Problem) -> Quadratic:
        return written(self.posed(problem), self.terms)

    def to_data(self) -> tuple[dict[str, Any], dict[str, Any] | None]:
        """The plain fields by name, and the others as JSON values, if there are any."""
        plain = {k: v for k, v in vars(self).items() if k not in ("shape", "encoding", "prices")}
        rest = {} if self.shape is None else self.shape.to_data()
        if self.encoding:
            rest["encoding"] = encoding_to_data(self.encoding)
        if self.prices is not None:
            rest["prices"] = self.prices.to_data()
        return plain, rest or None

    @classmethod
    def from_data(cls, plain: Mapping[str, Any], rest: Mapping[str, Any] | None) -> Formulation:
        """``plain`` may hold other keys too."""
        given, rest = {f.name: plain[f.name] for f in fields(cls) if f.name in plain}, rest or {}
        given["shape"] = Shape.from_data(rest) if "multipliers" in rest else None
        given["encoding"] = encoding_from_data(rest.get("encoding", ()))
        given["prices"] = RowPrices.from_data(rest["prices"]) if "prices" in rest else None
        return cls(**given)

"""What a QUBO file holds."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..model.problem import Bit, Encoding, Expansion
from ..model.program import Model
from ..model.quadratic import Quadratic
from ..penalty.prices import RowPrices
from ..penalty.shape import Shape
from ..penalty.values import Formulation


@dataclass(frozen=True)
class Penalty:
    """The penalty and what it rests on. Bounds are in the minimised sense.

    Attributes:
        weight: M, or the largest of the rows' weights.
        delta: The margin that was asked for between the optimum and every infeasible energy.
        upper_bound: U, which is at least the optimum.
        lower_bound: L, which is at most the optimum.
        guaranteed: Whether the QUBO is proven exact.
        fallback: The recipe that was used instead, if the named one gave way.
        tolerance: By how much a minimiser of a guaranteed QUBO may miss the optimum.
        proof: The kind of argument that the guarantee rests on.
    """

    recipe: str
    weight: float
    delta: float
    upper_bound: float
    lower_bound: float | None
    guaranteed: bool
    fallback: str | None
    tolerance: float | None = None
    proof: str | None = None


@dataclass(frozen=True, eq=False)
class Proof:
    """What ``verify`` needs besides the model.

    Attributes:
        encoder: The version of the gadgets that turned the model into bits.
        point: The feasible bits that reach U; None if U is a bound on the objective.
        certificate: That of L, and of the rows' prices if it has any.
    """

    encoder: int
    point: str | None
    shape: Shape | None
    certificate: bytes | None
    encoding: Encoding = field(default_factory=dict)
    prices: RowPrices | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Contents:
    """A model as an energy to minimise over bits.

    Attributes:
        energy: On feasible points, the model's objective, negated if that is maximised.
        expansions: For each variable of the model, how the bits give its value.
        notes: What a user should know about this conversion, as sentences.
    """

    model: Model
    bits: tuple[Bit, ...]
    expansions: tuple[Expansion, ...]
    energy: Quadratic
    penalty: Penalty
    proof: Proof
    notes: tuple[str, ...] = ()

    @property
    def bit_names(self) -> list[str]:
        return [bit.name for bit in self.bits]


def formulation_of(qubo: Contents) -> Formulation:
    """The penalty that the terms should be, with no claim."""
    penalty, proof = qubo.penalty, qubo.proof
    return Formulation(
        penalty.recipe,
        penalty.weight,
        penalty.delta,
        penalty.upper_bound,
        penalty.lower_bound,
        shape=proof.shape,
        encoding=proof.encoding,
        prices=proof.prices,
    )

"""A QUBO with all that is needed to decode its samples and to check its proof."""

from __future__ import annotations

from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

from ..model import encode
from ..model.problem import Bit, Expansion, Problem
from ..model.program import Model
from ..model.quadratic import Quadratic
from ..penalty.shape import Shape
from ..penalty.values import Bound, Formulation, Incumbent
from . import exports

if TYPE_CHECKING:
    import dimod
    from qibo.hamiltonians import SymbolicHamiltonian
    from qiskit.quantum_info import SparsePauliOp


@dataclass(frozen=True)
class Penalty:
    """The penalty and what it rests on. Bounds are in the minimised sense.

    Attributes:
        weight: M.
        delta: The margin that was asked for between the optimum and every infeasible energy.
        upper_bound: U, which is at least the optimum.
        lower_bound: L, which is at most the (shaped) objective of any bit string.
        guaranteed: Whether the QUBO is proven exact.
        fallback: The recipe that was used instead, if the named one gave way.
    """

    recipe: str
    weight: float
    delta: float
    upper_bound: float
    lower_bound: float | None
    guaranteed: bool
    fallback: str | None


@dataclass(frozen=True, eq=False)
class Proof:
    """What ``verify`` needs besides the model.

    Attributes:
        encoder: The version of the gadgets that turned the model into bits.
        point: The feasible bits that reach U; None if U is a bound on the objective.
        certificate: That of L.
    """

    encoder: int
    point: str | None
    shape: Shape | None
    certificate: bytes | None


@dataclass(frozen=True, eq=False, repr=False)
class Qubo:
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

    @classmethod
    def assemble(
        cls, problem: Problem, incumbent: Incumbent, formulation: Formulation, bound: Bound | None
    ) -> Qubo:
        """Join the results of each step. ``bound`` is the bound on f, where there is one."""
        lower_bound, certificate = formulation.lower_bound, formulation.certificate
        if certificate is None and bound is not None and formulation.shape is None:
            lower_bound, certificate = bound.value, bound.certificate
        penalty = Penalty(
            formulation.recipe,
            float(formulation.weight),
            float(formulation.delta),
            float(formulation.upper_bound),
            None if lower_bound is None else float(lower_bound),
            bool(formulation.guaranteed),
            formulation.fallback,
        )
        timed_out = incumbent.timed_out or formulation.timed_out or (bound and bound.timed_out)
        notes = [
            formulation.note,
            _NO_POINT if incumbent.point is None else None,
            _TIMED_OUT if timed_out else None,
        ]
        return cls(
            problem.model,
            problem.bits,
            problem.expansions,
            formulation.qubo(problem),
            penalty,
            Proof(encode.VERSION, incumbent.point, formulation.shape, certificate),
            tuple(filter(None, notes)),
        )

    def __repr__(self) -> str:
        return f"Qubo({len(self.bits)} bits, {self.energy.couplers} couplers, {self.penalty})"

    @property
    def bit_names(self) -> list[str]:
        return [bit.name for bit in self.bits]

    def save(self, path: str | PathLike[str]) -> None:
        """Write a file of the kind that the name ends in: .json, .lp, .ising.json or .bqm."""
        from .files import save_qubo

        save_qubo(self, path)

    def to_ising(self) -> exports.Ising:
        """``h, J, offset`` over spins ``s = 2x - 1``, keyed by the names of the bits."""
        return exports.to_ising(self.energy, self.bit_names)

    def to_dimod(self) -> dimod.BinaryQuadraticModel:
        return exports.to_dimod(self.energy, self.bit_names)

    def to_qibo(self, backend: Any = None) -> SymbolicHamiltonian:
        """The Hamiltonian in Z, in which qubit k, once measured, is bit k."""
        return exports.to_qibo(self.energy, backend)

    def to_qiskit(self) -> SparsePauliOp:
        """The operator in Z, in which qubit k, once measured, is bit k."""
        return exports.to_qiskit(self.energy)


_NO_POINT = (
    "no feasible point was found, so U is a certified upper bound on the objective. The weight "
    "holds if the model is feasible; a feasible point or more time would make it smaller"
)
_TIMED_OUT = "the time limit cut a step short; more time may give a smaller weight"

"""A QUBO with all that is needed to decode its samples and to check its proof."""

from __future__ import annotations

from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ..model import encode
from ..model.encodings import completed
from ..model.problem import Problem
from ..penalty.values import Bound, Doubted, Formulation, Incumbent
from ..spectrum.values import MAX_ENUMERATED_BITS
from . import exports
from .contents import Contents, Penalty, Proof, formulation_of
from .writing import check_spins, save_qubo

if TYPE_CHECKING:
    import dimod
    from qibo.hamiltonians import SymbolicHamiltonian
    from qiskit.quantum_info import SparsePauliOp


@dataclass(frozen=True, eq=False, repr=False)
class Qubo(Contents):
    """A model as an energy to minimise over bits, with its ``penalty`` and its ``notes``."""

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
            formulation.tolerance,
            formulation.proof,
        )
        timed_out = incumbent.timed_out or formulation.timed_out or (bound and bound.timed_out)
        no_point = _DOUBTED if isinstance(incumbent, Doubted) else _NO_POINT
        posed, point = formulation.posed(problem), incumbent.point
        notes = [
            *problem.model.notes,
            formulation.note,
            None if posed.faithful else _OPEN_ROWS,
            _digits_note(posed),
            no_point if point is None else None,
            _TIMED_OUT if timed_out else None,
        ]
        if point is not None and posed is not problem:
            point = "".join(map(str, completed(posed, np.array(list(point), np.uint8))))
        return cls(
            problem.model,
            posed.bits,
            problem.expansions,
            formulation.qubo(problem),
            penalty,
            Proof(
                encode.VERSION,
                point,
                formulation.shape,
                certificate,
                formulation.encoding,
                formulation.prices,
            ),
            tuple(filter(None, notes)),
        )

    def __repr__(self) -> str:
        return f"Qubo({len(self.bits)} bits, {self.energy.couplers} couplers, {self.penalty})"

    def save(self, path: str | PathLike[str]) -> None:
        """Write what the name ends in: .json, .lp, .ising.json or .bqm, perhaps then .gz."""
        save_qubo(self, path)

    def gap(self) -> float | None:
        """``(E1 - E0) / (Emax - E0)``, by enumeration up to 32 bits; None if all are equal."""
        from ..spectrum.scan import spectra

        if len(self.bits) > MAX_ENUMERATED_BITS:
            raise InputError(
                f"a gap needs enumeration, which takes at most {MAX_ENUMERATED_BITS} bits, and "
                f"this QUBO has {len(self.bits)}"
            )
        return spectra(encode.encode(self.model), [formulation_of(self)])[0].gap

    def to_ising(self) -> exports.Ising:
        """``h, J, offset`` over spins ``s = 2x - 1``, keyed by the names of the bits."""
        check_spins(self)
        return exports.to_ising(self.energy, self.bit_names)

    def to_dimod(self) -> dimod.BinaryQuadraticModel:
        return exports.to_dimod(self.energy, self.bit_names)

    def to_qibo(self, backend: Any = None) -> SymbolicHamiltonian:
        """The Hamiltonian in Z, in which qubit k, once measured, is bit k."""
        check_spins(self)
        return exports.to_qibo(self.energy, backend)

    def to_qiskit(self) -> SparsePauliOp:
        """The operator in Z, in which qubit k, once measured, is bit k."""
        check_spins(self)
        return exports.to_qiskit(self.energy)


def _digits_note(problem: Problem) -> str | None:
    rows = [problem.constraints[k] for k, s in problem.encoding.items() if s.kind == "digits"]
    if not rows:
        return None
    more = f" and {len(rows) - 1} more are" if len(rows) > 1 else " is"
    return f"row {rows[0].name!r}{more} held digit by digit, with carry bits, to keep terms small"


_WITHOUT_POINT = (
    "so U is a certified upper bound on the objective. The weight holds if the model is feasible"
)
_NO_POINT = (
    f"no feasible point was found, {_WITHOUT_POINT}; a feasible point or more time would make it "
    "smaller"
)
_DOUBTED = (
    "no feasible point was found, and the solver believes that there is none, which no exact "
    f"argument confirms; {_WITHOUT_POINT}"
)
_OPEN_ROWS = (
    "some rows have no slack bits, so a feasible point's energy is not its objective, and nothing "
    "is proven"
)
_TIMED_OUT = "the time limit cut a step short; more time may give a smaller weight"

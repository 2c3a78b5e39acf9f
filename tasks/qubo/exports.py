"""An energy over bits, in the forms that other tools take."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..model.program import Model, Variable
from ..model.quadratic import Quadratic
from ..penalty.terms import ising_fields

if TYPE_CHECKING:
    import dimod
    from qibo.hamiltonians import SymbolicHamiltonian
    from qiskit.quantum_info import SparsePauliOp


class Ising(NamedTuple):
    """``offset + sum(h[a] * s[a]) + sum(J[a, b] * s[a] * s[b])``, where spin +1 is bit 1."""

    h: dict[str, float]
    J: dict[tuple[str, str], float]
    offset: float


def terms(energy: Quadratic) -> Iterator[tuple[int, int, float]]:
    return zip(energy.i.tolist(), energy.j.tolist(), energy.w.tolist(), strict=True)


def to_model(energy: Quadratic, names: Sequence[str]) -> Model:
    objective: dict[tuple[int, ...], float] = {
        (i,) if i == j else (i, j): w for i, j, w in terms(energy)
    }
    return Model(tuple(map(Variable, names)), {**objective, (): energy.offset})


def to_ising(energy: Quadratic, names: Sequence[str]) -> Ising:
    fields, couplings, offset = spin_form(energy)
    return Ising(
        dict(zip(names, fields, strict=True)),
        {(names[i], names[j]): w for i, j, w in terms(couplings)},
        offset,
    )


def to_dimod(energy: Quadratic, names: Sequence[str]) -> dimod.BinaryQuadraticModel:
    import dimod

    pair = energy.i != energy.j
    return dimod.BinaryQuadraticModel.from_numpy_vectors(
        np.bincount(energy.i[~pair], energy.w[~pair], energy.n).astype(np.float64),
        (energy.i[pair], energy.j[pair], energy.w[pair]),
        energy.offset,
        dimod.BINARY,
        variable_order=names,
    )


def to_qibo(energy: Quadratic, backend: Any) -> SymbolicHamiltonian:
    import sympy
    from qibo.hamiltonians import SymbolicHamiltonian
    from qibo.symbols import Z

    z = [Z(k, backend=backend) for k in range(energy.n)]
    form = sympy.Add(*(sympy.Mul(w, *(z[k] for k in qubits)) for qubits, w in _z_terms(energy)))
    return SymbolicHamiltonian(form, nqubits=energy.n, backend=backend)


def to_qiskit(energy: Quadratic) -> SparsePauliOp:
    try:
        from qiskit.quantum_info import SparsePauliOp
    except ImportError:
        raise InputError("Qiskit is not installed; run: pip install 'bigm[qiskit]'") from None

    paulis = [("Z" * len(qubits), qubits, w) for qubits, w in _z_terms(energy)]
    return SparsePauliOp.from_sparse_list(paulis, energy.n)


def spin_form(energy: Quadratic) -> tuple[list[float], Quadratic, float]:
    # x[i] x[j] = (1 + s[i] + s[j] + s[i] s[j]) / 4, and s[i] s[i] = 1.
    fields, pairs = ising_fields(energy)[0].tolist(), energy.i != energy.j
    offset = math.fsum(np.append(energy.w * np.where(pairs, 0.25, 0.5), energy.offset))
    couplings = Quadratic(energy.n, 0.0, energy.i[pairs], energy.j[pairs], energy.w[pairs] / 4)
    return fields, couplings, offset


def _z_terms(energy: Quadratic) -> list[tuple[list[int], float]]:
    # Z is +1 on bit 0, which is spin -1.
    fields, couplings, offset = spin_form(energy)
    return [
        ([], offset),
        *(([k], -field) for k, field in enumerate(fields) if field),
        *(([i, j], w) for i, j, w in terms(couplings)),
    ]

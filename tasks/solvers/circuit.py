"""The Trotterised anneal as gates, as a Qibo circuit and as OpenQASM."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from ..errors import InputError
from ..model.quadratic import Quadratic
from .schedule import Scheduled, hamiltonian
from .solver import Solver, Target

Basis = Literal["z", "x"]


class Gate(NamedTuple):
    """``h``, or the rotation ``exp(-i angle P / 2)`` that is named rx, rz, rxx or rzz."""

    name: str
    qubits: tuple[int, ...]
    angle: float = 0.0


@dataclass(frozen=True, eq=False)
class Circuit:
    """Layers that alternate between the mixer and the problem. Qubit i ends up holding bit i.

    Attributes:
        energy: H_P. Its offset is a global phase.
        layers: For each layer, how long H_P acts and then how long H_0 does.
        basis: The axis of H_P. With x, X and Z are swapped: the couplings are XX gates, and the
            Hadamards come last instead of first.
    """

    energy: Quadratic
    layers: tuple[tuple[float, float], ...]
    basis: Basis = "z"

    @property
    def n(self) -> int:
        return self.energy.n

    @property
    def two_qubit_gates(self) -> int:
        return self.energy.couplers * len(self.layers)

    def gates(self) -> Iterator[Gate]:
        mixer, field, coupling = ("rx", "rz", "rzz") if self.basis == "z" else ("rz", "rx", "rxx")
        hadamards = [Gate("h", (qubit,)) for qubit in range(self.n)]
        fields, couplings = _ising(self.energy)
        if self.basis == "z":
            yield from hadamards
        for time, mixer_time in self.layers:
            yield from (Gate(field, (q,), 2 * time * h) for q, h in enumerate(fields) if h)
            yield from (Gate(coupling, (i, j), 2 * time * w) for i, j, w in couplings)
            if mixer_time:
                yield from (Gate(mixer, (q,), -mixer_time / self.n) for q in range(self.n))
        if self.basis == "x":
            yield from hadamards

    def to_qibo(self) -> Any:
        """The ``qibo.Circuit``, without measurements."""
        import qibo

        circuit = qibo.Circuit(self.n)
        for name, qubits, angle in self.gates():
            angles = () if name == "h" else (angle,)
            circuit.add(getattr(qibo.gates, name.upper())(*qubits, *angles))
        return circuit

    def to_qasm(self) -> str:
        """OpenQASM 2.0 that measures qubit i into bit i."""
        # Qibo's own export uses rzz and rxx without defining them, which strict readers refuse.
        lines = ["OPENQASM 2.0;", 'include "qelib1.inc";', _QASM_COUPLINGS[self.basis]]
        lines += [f"qreg q[{self.n}];", f"creg c[{self.n}];"]
        for name, qubits, angle in self.gates():
            call = "h" if name == "h" else f"{_QASM_NAMES.get(name, name)}({angle:.16e})"
            lines.append(f"{call} {','.join(f'q[{qubit}]' for qubit in qubits)};")
        return "\n".join([*lines, "measure q -> c;", ""])


class GateBased(Scheduled):
    """A solver that runs the anneal as a circuit."""

    basis: Basis = "z"

    def circuit(self, target: Target) -> Circuit:
        return anneal_circuit(self, target, self.basis)


def anneal_circuit(schedule: Scheduled, target: Target, basis: Basis = "z") -> Circuit:
    if target.problem.n == 0:
        raise InputError("every variable of the model is fixed, so there is no circuit to run")
    energy = hamiltonian(target)
    return Circuit(energy, tuple(schedule.layers(energy.couplers)), basis)


def export_qasm(solver: Solver, target: Target) -> str | None:
    """The OpenQASM of a solver's anneal; None for a solver that runs none."""
    if not isinstance(solver, Scheduled):
        return None
    return anneal_circuit(solver, target, getattr(solver, "basis", "z")).to_qasm()


# Other names than rzz and rxx, which some readers' copies of qelib1.inc already have.
_QASM_NAMES = {"rzz": "ising_zz", "rxx": "ising_xx"}
_QASM_COUPLINGS = {
    "z": "gate ising_zz(theta) a,b { cx a,b; rz(theta) b; cx a,b; }",
    "x": "gate ising_xx(theta) a,b { cx a,b; rx(theta) a; cx a,b; }",
}


def _ising(energy: Quadratic) -> tuple[list[float], list[tuple[int, int, float]]]:
    """The coefficients of Z_i and of Z_i Z_j, from x = (1 - Z) / 2."""
    quarters = energy.w / 4
    fields = -np.bincount(energy.i, quarters, energy.n) - np.bincount(energy.j, quarters, energy.n)
    # A field that cancels must give no gate on every machine, however each rounds.
    fields[np.abs(fields) < 1e-13 * np.abs(quarters).max(initial=0)] = 0
    terms = zip(energy.i.tolist(), energy.j.tolist(), quarters.tolist(), strict=True)
    return fields.tolist(), [(i, j, w) for i, j, w in terms if i != j]

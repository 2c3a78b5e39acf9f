"""Gates in IonQ's three sets: QIS, native with ``ms``, and native with ``zz``."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .circuit import Gate

GateSet = Literal["qis", "ms", "zz"]
IonQGate = dict[str, Any]
Matrix = NDArray[np.complex128]

# Far finer than any device, and coarse enough to hide one machine's rounding from another's.
_DECIMALS = 10
_NEGLIGIBLE = 1e-11

_I = np.eye(2, dtype=np.complex128)
_X = np.array([[0, 1], [1, 0]], dtype=np.complex128)
_Z = np.array([[1, 0], [0, -1]], dtype=np.complex128)
_H = (_X + _Z) / math.sqrt(2)
_AXES = {"x": _X, "z": _Z}


def translate(gates: Iterable[Gate], n: int, gateset: GateSet) -> list[IonQGate]:
    """The same circuit up to Z rotations at its end, which no measurement sees."""
    if gateset == "qis":
        return [_qis(gate) for gate in gates]
    writer = NativeWriter(n, gateset)
    for gate in gates:
        writer.add(gate)
    return writer.finish()


def count_gates(gates: Iterable[IonQGate]) -> tuple[int, int]:
    """How many gates act on one qubit, and how many on two."""
    on_two = ["targets" in gate for gate in gates]
    return len(on_two) - sum(on_two), sum(on_two)


def _qis(gate: Gate) -> IonQGate:
    if gate.name == "h":
        return {"gate": "h", "target": gate.qubits[0]}
    rotation = _rounded(math.remainder(gate.angle, math.tau))
    if len(gate.qubits) == 1:
        return {"gate": gate.name, "target": gate.qubits[0], "rotation": rotation}
    return {"gate": gate.name[1:], "targets": list(gate.qubits), "rotation": rotation}


class NativeWriter:
    """Turns gates into pulses, as late as possible.

    Each qubit has a unitary that is still owed to it. One-qubit gates only change that debt. An
    entangling gate first pays it with at most two pulses, down to a Z rotation: that commutes
    with ``zz`` and shifts the phases of ``ms``, so it stays virtual.
    """

    def __init__(self, n: int, entangler: Literal["ms", "zz"]) -> None:
        self.owed: list[Matrix] = [_I] * n
        self._entangler = entangler
        self._pulses: list[IonQGate] = []

    def add(self, gate: Gate) -> None:
        if gate.name == "h":
            self._owe(_H, gate.qubits)
        elif len(gate.qubits) == 1:
            self._owe(_rotation(_AXES[gate.name[1]], gate.angle), gate.qubits)
        else:
            self._couple(gate)

    def finish(self) -> list[IonQGate]:
        for qubit in range(len(self.owed)):
            self._pay(qubit)
        return self._pulses

    def _owe(self, matrix: Matrix, qubits: Iterable[int]) -> None:
        for qubit in qubits:
            self.owed[qubit] = matrix @ self.owed[qubit]

    def _couple(self, gate: Gate) -> None:
        # A rotation by pi is a Pauli on each qubit. Splitting those off brings any angle into
        # range with one entangling gate, so the gate budget holds on the device too.
        angle = math.remainder(gate.angle, math.pi)
        if round((gate.angle - angle) / math.pi) % 2:
            self._owe(_AXES[gate.name[1]], gate.qubits)
        native_axis = "x" if self._entangler == "ms" else "z"
        change = _I if gate.name[1] == native_axis else _H
        self._owe(change, gate.qubits)
        entangle = self._ms if self._entangler == "ms" else self._zz
        entangle(gate.qubits, angle / math.tau)
        self._owe(change, gate.qubits)

    def _ms(self, qubits: tuple[int, ...], turns: float) -> None:
        phases = []
        for qubit in qubits:
            self._pay(qubit)
            frame = self.owed[qubit]
            phases.append(cmath.phase(frame[0, 0] / frame[1, 1]))
        if turns < 0:
            phases[0] += math.pi
        self._pulses.append(
            {
                "gate": "ms",
                "targets": list(qubits),
                "phases": [_turns(phase) for phase in phases],
                "angle": _rounded(abs(turns)),
            }
        )

    def _zz(self, qubits: tuple[int, ...], turns: float) -> None:
        for qubit in qubits:
            if abs(self.owed[qubit][0, 0]) < _NEGLIGIBLE:
                turns = -turns  # A flip that is still owed only changes the sign.
            else:
                self._pay(qubit)
        if turns < 0:
            self._pulse("gpi", qubits[1], 0.0)
        self._pulses.append({"gate": "zz", "targets": list(qubits), "angle": _rounded(abs(turns))})

    def _pay(self, qubit: int) -> None:
        """Leave only a Z rotation of the debt, which is Rz(alpha) Ry(beta) Rz(gamma)."""
        stay, flip = self.owed[qubit][0]
        if abs(flip) < _NEGLIGIBLE:
            return
        if abs(stay) < _NEGLIGIBLE:
            self._pulse("gpi", qubit, 0.0)
            return
        beta, gamma = 2 * math.atan2(abs(flip), abs(stay)), cmath.phase(-flip / stay)
        if abs(beta - math.pi / 2) < _NEGLIGIBLE:
            self._pulse("gpi2", qubit, math.pi / 2 - gamma)
        else:
            self._pulse("gpi2", qubit, -gamma)
            self._pulse("gpi2", qubit, math.pi - beta - gamma)

    def _pulse(self, name: str, qubit: int, phase: float) -> None:
        turn = cmath.exp(1j * phase)
        axis = np.array([[0, 1 / turn], [turn, 0]])
        matrix = axis if name == "gpi" else _rotation(axis, math.pi / 2)
        self.owed[qubit] = self.owed[qubit] @ matrix.conj().T
        self._pulses.append({"gate": name, "target": qubit, "phase": _turns(phase)})


def _rotation(axis: Matrix, angle: float) -> Matrix:
    return np.asarray(math.cos(angle / 2) * _I - 1j * math.sin(angle / 2) * axis)


def _turns(phase: float) -> float:
    return _rounded(phase / math.tau % 1) % 1


def _rounded(value: float) -> float:
    return round(value, _DECIMALS) + 0.0  # The sum turns -0.0 into 0.0.

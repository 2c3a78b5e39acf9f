"""Runs the gates of a submitted job."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ....tasks.arrays import Floats
from ....tasks.solvers.noise import Noise, with_noise

MAX_QUBITS = 24
# A density matrix of this size takes about a minute for a thousand gates.
MAX_NOISY_QUBITS = 10

_FIXED = {"x": "X", "not": "X", "y": "Y", "z": "Z", "h": "H", "s": "S", "si": "SDG", "t": "T"}
_FIXED |= {"ti": "TDG", "v": "SX", "vi": "SXDG", "cnot": "X", "swap": "SWAP"}
_ROTATIONS = {"rx": "RX", "ry": "RY", "rz": "RZ", "xx": "RXX", "yy": "RYY", "zz": "RZZ"}
QIS_GATES = (*_FIXED, *_ROTATIONS)


def to_qibo(program: Mapping[str, Any]) -> Any:
    """The Qibo circuit of a job's ``input``. Raises ValueError on a gate that is not valid."""
    import qibo

    circuit = qibo.Circuit(program["qubits"])
    build = _native if program["gateset"] == "native" else _qis
    for gate in program["circuit"]:
        try:
            circuit.add(build(qibo.gates, gate, _qubits(gate, "target")))
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(f"cannot run the gate {gate}") from error
    return circuit


def probabilities(program: Mapping[str, Any], noise: Noise | None) -> Floats:
    """The chance of each outcome, at the index whose most significant bit is qubit 0."""
    from qibo.backends import NumpyBackend

    circuit = to_qibo(program)
    exact_noise = noise is not None and circuit.nqubits <= MAX_NOISY_QUBITS
    state = NumpyBackend().execute_circuit(
        with_noise(circuit, noise) if noise and exact_noise else circuit
    )
    chances = np.asarray(state.probabilities(), dtype=np.float64).ravel()
    if noise and not exact_noise:
        # Any error is taken to scramble all qubits.
        intact = math.prod(1 - noise[len(gate.qubits) > 1] for gate in circuit.queue)
        chances = intact * chances + (1 - intact) / len(chances)
    return np.asarray(chances / chances.sum())


def _qubits(gate: Mapping[str, Any], role: str) -> list[int]:
    return [int(q) for q in ([gate[role]] if role in gate else gate.get(f"{role}s", []))]


def _qis(gates: Any, gate: Mapping[str, Any], targets: list[int]) -> Any:
    if gate["gate"] in _ROTATIONS:
        built = getattr(gates, _ROTATIONS[gate["gate"]])(*targets, gate["rotation"])
    else:
        built = getattr(gates, _FIXED[gate["gate"]])(*targets)
    controls = _qubits(gate, "control")
    return built.controlled_by(*controls) if controls else built


def _native(gates: Any, gate: Mapping[str, Any], targets: list[int]) -> Any:
    match gate["gate"]:
        case "gpi":
            return gates.GPI(*targets, _radians(gate["phase"], -1, 1))
        case "gpi2":
            return gates.GPI2(*targets, _radians(gate["phase"], -1, 1))
        case "ms":
            phases = [_radians(phase, -1, 1) for phase in gate["phases"]]
            return gates.MS(*targets, *phases, _radians(gate.get("angle", 0.25), 0, 0.25))
        case "zz":
            return gates.RZZ(*targets, _radians(gate["angle"], 0, 0.25))
    raise KeyError(gate["gate"])


def _radians(turns: float, low: float, high: float) -> float:
    if not low <= turns <= high:
        raise ValueError(f"{turns} is outside {low} to {high}")
    return turns * math.tau

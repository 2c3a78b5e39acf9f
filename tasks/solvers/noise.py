"""Depolarising noise after each gate, as in IonQ's simulator."""

from typing import Any, NamedTuple


class Noise(NamedTuple):
    """The chance that a gate leaves its qubits fully mixed."""

    one_qubit: float
    two_qubit: float


# From IonQ's documentation of its noise models.
NOISE_MODELS = {
    "aria-1": Noise(0.0005, 0.0133),
    "aria-2": Noise(0.000657, 0.01856),
    "forte-1": Noise(0.000267, 0.00495),
}


def with_noise(circuit: Any, noise: Noise) -> Any:
    """A copy of a Qibo circuit that runs on a density matrix, with a channel after each gate."""
    import qibo

    noisy = qibo.Circuit(circuit.nqubits, density_matrix=True)
    for gate in circuit.queue:
        noisy.add(gate)
        noisy.add(qibo.gates.DepolarizingChannel(gate.qubits, noise[len(gate.qubits) - 1]))
    return noisy

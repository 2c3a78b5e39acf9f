"""The anneal of a dense 18-bit QUBO, beside Qiskit Aer."""

from collections.abc import Iterator

import numpy as np
from bigm.tasks.model.quadratic import Quadratic
from bigm.tasks.solvers.anneal import Anneal
from bigm.tasks.solvers.anneal_state import State
from bigm.tasks.solvers.schedule import Layer, hamiltonian
from instances import sdp_target
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from timing import Comparison, timed

BITS = 18


def _circuit(energy: Quadratic, layers: list[Layer]) -> QuantumCircuit:
    n, upper = energy.n, energy.upper_triangle()
    fields = -(upper.sum(axis=0) + upper.sum(axis=1)) / 4
    circuit = QuantumCircuit(n)
    circuit.h(range(n))
    for layer in layers:
        for i in range(n):
            circuit.rz(2 * layer.problem * fields[i], i)
        for i, j in zip(*np.nonzero(np.triu(upper, 1)), strict=True):
            circuit.rzz(layer.problem * upper[i, j] / 2, int(i), int(j))
        circuit.rx(-layer.mixer / n, range(n))
    circuit.save_probabilities()
    return circuit


def _aer(circuit: QuantumCircuit, fusion: bool) -> np.ndarray:
    simulator = AerSimulator(
        method="statevector", precision="double", max_parallel_threads=1, fusion_enable=fusion
    )
    return simulator.run(circuit, shots=1).result().data()["probabilities"]


def compare() -> Iterator[Comparison]:
    energy = hamiltonian(sdp_target("portfolio", BITS, seed=0))
    layers = Anneal(time=100, dt=4).layers(energy.couplers)
    circuit = _circuit(energy, layers)
    ours, probabilities = timed(lambda: State(energy).probabilities(layers), repeats=20)
    runs = {
        fusion: timed(lambda f=fusion: _aer(circuit, f), repeats=2) for fusion in (True, False)
    }
    fusion = min(runs, key=lambda each: runs[each][0])
    theirs, expected = runs[fusion]
    yield Comparison(
        f"Anneal, n = {BITS}, {energy.couplers} couplers, {len(layers)} steps",
        "Qiskit Aer",
        ours,
        theirs,
        bool(np.abs(probabilities - expected).sum() < 1e-10),
        target=100,
        note=f"Aer is faster with gate fusion {'on' if fusion else 'off'}",
    )

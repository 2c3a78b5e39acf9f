"""The anneal of a dense QUBO, beside QOKit and Qiskit Aer."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from bigm.tasks.model.quadratic import Quadratic
from bigm.tasks.solvers.anneal import Anneal
from bigm.tasks.solvers.anneal_state import State
from bigm.tasks.solvers.schedule import Layer, hamiltonian
from bigm.tasks.spectrum.table import tabulate
from instances import sdp_target
from processes import peer_interpreter, python, skipped
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from timing import Comparison, timed

AER_BITS = 18
QOKIT_BITS = (18, 21)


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


def _aer(circuit: QuantumCircuit, fused_qubits: int) -> np.ndarray:
    simulator = AerSimulator(
        method="statevector",
        precision="double",
        max_parallel_threads=1,
        fusion_enable=fused_qubits > 0,
        fusion_max_qubit=max(fused_qubits, 1),
    )
    return simulator.run(circuit, shots=1).result().data()["probabilities"]


def _beside_aer(energy: Quadratic, layers: list[Layer]) -> tuple[float, np.ndarray, str]:
    circuit = _circuit(energy, layers)
    runs = {fused: timed(partial(_aer, circuit, fused), repeats=2) for fused in (0, 2, 3, 4, 5)}
    fused = min(runs, key=lambda each: runs[each][0])
    return *runs[fused], f"Aer is fastest when it fuses gates on up to {fused} qubits"


def _beside_qokit(energy: Quadratic, layers: list[Layer]) -> tuple[float, np.ndarray, str]:
    problem, mixer = np.array(layers).T
    with tempfile.TemporaryDirectory() as scratch:
        angles = {"gammas": 2 * problem, "betas": -mixer / (2 * energy.n)}
        np.savez(Path(scratch, "given.npz"), costs=tabulate(energy), **angles)
        script = "from peers.qokit_anneal import main; main()"
        run = python(script, scratch, interpreter=peer_interpreter("qokit"))
        probabilities = np.load(Path(scratch, "probabilities.npy"))
    return float(run.output.split()[-1]), probabilities, "its table of energies is given to it"


def _pair(bits: int, peer: str, simulate, target: float | None = None) -> Comparison:
    energy = hamiltonian(sdp_target("portfolio", bits, seed=0))
    layers = Anneal(time=100, dt=4).layers(energy.couplers)
    ours, probabilities = timed(lambda: State(energy).probabilities(layers), repeats=8)
    theirs, expected, note = simulate(energy, layers)
    work = f"Anneal, n = {bits}, {energy.couplers} couplers, {len(layers)} steps"
    agree = bool(np.abs(probabilities - expected).sum() < 1e-10)
    return Comparison(work, peer, ours, theirs, agree, target, note)


def compare() -> Iterator[Comparison | str]:
    if peer_interpreter("qokit"):
        for bits in QOKIT_BITS:
            yield _pair(bits, "QOKit's C kernel", _beside_qokit)
    else:
        yield skipped("qokit")
    yield _pair(AER_BITS, "Qiskit Aer", _beside_aer, target=100)

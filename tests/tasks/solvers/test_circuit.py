import ionq_core
import numpy as np
import pytest
from bigm.tasks.errors import InputError
from bigm.tasks.model.quadratic import Quadratic
from bigm.tasks.solvers.anneal import Anneal
from bigm.tasks.solvers.circuit import Circuit, export_qasm
from bigm.tasks.solvers.ionq import IonQ
from bigm.tasks.solvers.ionq_gates import NativeWriter, count_gates, translate
from bigm.tasks.solvers.qibo_backend import QiboAnneal
from bigm.tasks.solvers.simulated_annealing import SimulatedAnnealing
from hypothesis import given
from hypothesis import strategies as st
from targets import choose_model, lopsided_model, target_of

PAULI = {"x": np.array([[0, 1], [1, 0]]), "z": np.diag([1, -1])}


def matrix_of(gate, gateset):
    """Native gates by IonQ's own SDK, and QIS gates by their definition."""
    name = gate["gate"]
    if gateset != "qis":
        arguments = [*gate.get("phases", []), gate.get("phase", gate.get("angle"))]
        return np.array(getattr(ionq_core, f"{name}_matrix")(*arguments))
    if name == "h":
        return (PAULI["x"] + PAULI["z"]) / np.sqrt(2)
    axis = PAULI[name[1]] if name[0] == "r" else np.kron(PAULI[name[0]], PAULI[name[1]])
    half = gate["rotation"] / 2
    return np.cos(half) * np.eye(len(axis)) - 1j * np.sin(half) * axis


def unitary_of(gates, n, gateset):
    unitary = np.eye(2**n, dtype=complex).reshape([2] * n + [-1])
    for gate in gates:
        qubits = gate.get("targets") or [gate["target"]]
        front = np.moveaxis(unitary, qubits, range(len(qubits)))
        moved = matrix_of(gate, gateset) @ front.reshape(2 ** len(qubits), -1)
        unitary = np.moveaxis(moved.reshape(front.shape), range(len(qubits)), qubits)
    return unitary.reshape(2**n, 2**n)


@st.composite
def circuits(draw):
    n = draw(st.integers(1, 4))
    # Multiples of pi / 4 reach every special case of the pulse decomposition.
    number = st.floats(-9, 9) | st.integers(-8, 8).map(lambda k: k * np.pi / 4)
    weight = st.floats(-3, 3) | st.integers(-4, 4)
    energy = Quadratic.from_matrix([[draw(weight) for _ in range(n)] for _ in range(n)])
    layers = draw(st.lists(st.tuples(number, number), min_size=1, max_size=3))
    return Circuit(energy, tuple(layers), draw(st.sampled_from("zx")))


def qibo_unitary(circuit):
    from qibo.backends import NumpyBackend

    return circuit.to_qibo().unitary(NumpyBackend())


@pytest.mark.parametrize("gateset", ["qis", "ms", "zz"])
@given(circuit=circuits())
def test_a_translation_has_the_unitary_of_the_qibo_circuit(gateset, circuit):
    gates = translate(circuit.gates(), circuit.n, gateset)
    unitary = unitary_of(gates, circuit.n, gateset)
    if gateset != "qis":
        writer = NativeWriter(circuit.n, gateset)
        for gate in circuit.gates():
            writer.add(gate)
        assert writer.finish() == gates
        virtual = np.ones(1)
        for owed in writer.owed:
            virtual = np.kron(virtual, np.diagonal(owed))
        unitary = virtual[:, None] * unitary
    expected = qibo_unitary(circuit)
    phase = np.vdot(unitary, expected) / 2**circuit.n
    np.testing.assert_allclose(phase / abs(phase) * unitary, expected, atol=1e-7)


@pytest.mark.parametrize("gateset", ["ms", "zz"])
@given(circuit=circuits())
def test_native_gates_are_in_range_and_add_no_entangling_gate(gateset, circuit):
    gates = translate(circuit.gates(), circuit.n, gateset)
    assert {gate["gate"] for gate in gates} <= {"gpi", "gpi2", gateset}
    assert count_gates(gates)[1] == circuit.two_qubit_gates
    for gate in gates:
        assert 0 <= gate.get("angle", 0) <= 0.25
        assert all(0 <= phase < 1 for phase in gate.get("phases", [gate.get("phase", 0)]))


@pytest.mark.parametrize("basis", ["z", "x"])
@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("schedule", ["paper", "midpoint"])
def test_qibo_agrees_with_the_fast_anneal(basis, order, schedule):
    target = target_of(choose_model(5))
    options = {"time": 30, "dt": 5, "order": order, "schedule": schedule}
    ours, theirs = (
        Anneal(**options).run(target, 1),
        QiboAnneal(**options, basis=basis).run(target, 1),
    )
    assert theirs.p_optimal == pytest.approx(ours.p_optimal, abs=1e-9)
    assert theirs.p_feasible == pytest.approx(ours.p_feasible, abs=1e-9)
    assert (theirs.counts, theirs.two_qubit_gates) == (ours.counts, ours.two_qubit_gates)


@pytest.mark.parametrize("basis", ["z", "x"])
def test_qiskit_reads_the_openqasm_and_gets_the_same_state(basis):
    from qiskit import QuantumCircuit, qasm2
    from qiskit.quantum_info import Statevector

    target, solver = target_of(lopsided_model()), QiboAnneal(time=40, dt=4, basis=basis)
    text = export_qasm(solver, target)
    for read in (qasm2.loads(text, strict=True), QuantumCircuit.from_qasm_str(text)):
        chances = Statevector(read.remove_final_measurements(inplace=False)).probabilities()
        assert chances[0b011] == pytest.approx(solver.run(target, 0).p_optimal, abs=1e-9)
    assert export_qasm(SimulatedAnnealing(), target) is None


def test_noise_agrees_with_kraus_operators_in_qiskit():
    from qiskit.circuit.library import HGate, RXGate, RZGate, RZZGate
    from qiskit.quantum_info import DensityMatrix, Kraus, pauli_basis

    target, solver = target_of(lopsided_model()), QiboAnneal(time=30, dt=10, noise="aria-1")
    state = DensityMatrix.from_label("000")
    for name, qubits, angle in solver.circuit(target).gates():
        kind = {"rx": RXGate, "rz": RZGate, "rzz": RZZGate}.get(name)
        state = state.evolve(kind(angle) if kind else HGate(), list(qubits))
        paulis = pauli_basis(len(qubits))
        each = (0.0005, 0.0133)[len(qubits) - 1] / len(paulis)
        weights = [1 - each * (len(paulis) - 1)] + [each] * (len(paulis) - 1)
        terms = [np.sqrt(w) * p.to_matrix() for w, p in zip(weights, paulis, strict=True)]
        state = state.evolve(Kraus(terms), list(qubits))
    assert solver.run(target, 0).p_optimal == pytest.approx(state.probabilities()[3], abs=1e-9)


def test_a_missing_qibo_backend_is_bad_input():
    with pytest.raises(InputError, match="cannot load the backend 'no_such_backend'"):
        QiboAnneal(backend="no_such_backend").run(target_of(lopsided_model()), 0)
    with pytest.raises(ValueError, match="did you mean 'aria-1'"):
        QiboAnneal(noise="aria1")


def test_a_circuit_past_enumeration_is_normalised_by_bounds():
    target = target_of(choose_model(34, 2), incumbent="greedy")
    circuit = IonQ(max_two_qubit_gates=1200).circuit(target)
    energies = circuit.energy.values(np.vstack([np.tri(34), np.zeros(34)]))
    assert circuit.two_qubit_gates == 2 * 561
    assert energies.min() >= 0 and 0.5 < energies.max() <= 1

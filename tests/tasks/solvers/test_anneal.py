import csv
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from bigm.tasks.bounds.sdp import lower_bound
from bigm.tasks.errors import InputError
from bigm.tasks.formats.files import read_model
from bigm.tasks.jit import using_threads
from bigm.tasks.model.encode import encode
from bigm.tasks.model.quadratic import Quadratic
from bigm.tasks.solvers.anneal import Anneal
from bigm.tasks.solvers.anneal_state import State
from bigm.tasks.solvers.schedule import Layer, hamiltonian
from bigm.tasks.spectrum.levels import feasible_levels
from hypothesis import given
from hypothesis import strategies as st
from penalised import problem_of, random_problem, target_of, weighted
from pydantic import ValidationError
from random_models import all_bits
from scipy.linalg import expm


def plain_probabilities(energies, layers):
    positions = np.arange(len(energies))
    n = len(energies).bit_length() - 1
    state = np.full(2**n, 2 ** (-n / 2), dtype=complex)
    for problem, mixer in layers:
        state *= np.exp(-1j * problem * energies)
        for qubit in range(n):
            angle = mixer / (2 * n)
            state = np.cos(angle) * state + 1j * np.sin(angle) * state[positions ^ (1 << qubit)]
    return np.abs(state) ** 2


def probabilities(solver, target):
    energy = hamiltonian(target)
    return State(energy).probabilities(solver.layers(energy.couplers))


@pytest.mark.parametrize("n", range(17))
def test_the_kernel_equals_its_plain_twin(n):
    random = np.random.default_rng(n)
    energy = Quadratic.from_matrix(random.normal(size=(n, n)))
    # The first mixer is a quarter turn, whose tangent is infinite.
    layers = [Layer(0.3, np.pi * n), *(Layer(*pair) for pair in random.normal(0, 20, (4, 2)))]
    energies = energy.values(all_bits(n)) if n else np.zeros(1)
    expected, state = plain_probabilities(energies, layers), State(energy)
    assert state.energy(layers) == pytest.approx(expected @ energies, abs=1e-11)
    assert np.abs(state.probabilities(layers) - expected).sum() < 1e-12


@pytest.mark.parametrize("order", [1, 2])
def test_the_anneal_equals_a_qibo_circuit(order):
    from qibo import Circuit, gates
    from qibo.backends import NumpyBackend

    n, steps, dt = 7, 6, 5.0
    target = target_of(random_problem(n), 2.5)
    qubo = target.formulation.qubo(target.problem)
    width = np.ptp(qubo.values(all_bits(n)))
    circuit = Circuit(n)
    circuit.add(gates.H(q) for q in range(n))
    for s in np.arange(1, steps + 1) / steps:
        circuit.add(gates.RX(q, -dt * (1 - s) / n / order) for q in range(n))
        for i, j, w in zip(qubo.i.tolist(), qubo.j.tolist(), qubo.w, strict=True):
            phase = -dt * s * w / width
            circuit.add(gates.U1(i, phase) if i == j else gates.CU1(i, j, phase))
        if order == 2:
            circuit.add(gates.RX(q, -dt * (1 - s) / n / 2) for q in range(n))
    state = NumpyBackend().execute_circuit(circuit).state()
    expected = (np.abs(state) ** 2).reshape([2] * n).T.ravel()
    found = probabilities(Anneal(time=steps * dt, dt=dt, order=order), target)
    assert found == pytest.approx(expected, abs=1e-13)


def test_errors_fall_with_the_order():
    n, time = 3, 6.0
    target = target_of(random_problem(n, rows=1), 2.5)
    problem = np.diag(hamiltonian(target).values(all_bits(n)))
    mixer = sum(np.eye(8) - np.eye(8)[np.arange(8) ^ (1 << q)] for q in range(n)) / (2 * n)
    state = np.full(8, 8**-0.5)
    for s in (np.arange(2000) + 0.5) / 2000:
        state = expm(-1j * time / 2000 * ((1 - s) * mixer + s * problem)) @ state

    def error(**options):
        return np.abs(probabilities(Anneal(time=time, **options), target) - abs(state) ** 2).sum()

    second = {"order": 2, "schedule": "midpoint"}
    assert error(dt=0.1) / error(dt=0.05) == pytest.approx(2, rel=0.1)
    assert error(dt=0.1, **second) / error(dt=0.05, **second) == pytest.approx(4, rel=0.1)


def test_the_papers_ideal_runs(shared):
    with (shared / "reference/aria1/runs.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 10
    for row in rows:
        problem = encode(
            read_model(shared / "reference/aria1/instances" / row["closest_instance"])
        )
        weight = feasible_levels(problem).optimum - lower_bound(problem.objective).value + 0.5
        solver, target = Anneal(time=100, max_two_qubit_gates=150), target_of(problem, weight)
        run, expected = solver.run(target, 0), float(row["p_optimal_ideal_sdp"])
        chances = State(hamiltonian(target)).probabilities(solver.layers(15))
        assert chances[int(row["optimal_state"])] == pytest.approx(expected, abs=2e-5)
        # Run 8's instance has two optima, 28 and 56. The column counts one, and p_optimal both.
        tied = chances[56] if row["run"] == "8" else 0
        assert run.p_optimal == pytest.approx(expected + tied, abs=2e-5)
        assert (run.two_qubit_gates, run.shot_duration) == (150, 100)


def test_layers():
    assert Anneal(time=8, dt=4).layers(1) == [(2, 0), (4, 0)]
    assert Anneal(time=8, dt=4, order=2).layers(1) == [(2, 1), (4, 0)]
    assert Anneal(time=8, dt=4, schedule="midpoint").layers(1) == [(1, 3), (3, 1)]
    assert Anneal(time=8, dt=4, schedule="midpoint", order=2).layers(1) == [(1, 2), (3, 0.5)]


@given(st.integers(1, 2000), st.sampled_from([0.1, 0.3, 0.7, 4]))
def test_a_step_that_divides_the_time_is_kept(steps, dt):
    assert Anneal(time=steps * dt, dt=dt).steps(5) == steps
    assert Anneal(time=(steps + 0.2) * dt, dt=dt).steps(5) == steps + 1


def test_a_gate_budget_is_never_passed():
    solver = Anneal(max_two_qubit_gates=150)
    assert [solver.steps(couplers) for couplers in (15, 16, 150, 0)] == [10, 9, 1, 150]
    with pytest.raises(InputError, match="one step takes 151 two-qubit gates"):
        solver.steps(151)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dt": 4, "max_two_qubit_gates": 150}, "keep one"),
        ({"time": 3, "dt": 4}, "longer than time"),
        ({"dt": 1e-9}, "raise dt"),
        ({"order": 3}, "1 or 2"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValidationError, match=message):
        Anneal(**options)


def test_normalisation():
    values = hamiltonian(target_of(random_problem(8), 0.1)).values(all_bits(8))
    assert (values.min(), values.max()) == pytest.approx((0, 1))
    large = target_of(problem_of(np.eye(40)), 1)
    bounded = hamiltonian(replace(large, formulation=weighted(1, floor=-10, ceiling=70)))
    assert bounded.value(np.ones(40)) == pytest.approx(50 / 80)


def test_an_offset_changes_no_score():
    problem = random_problem(6)
    moved = replace(problem, objective=replace(problem.objective, offset=1e18))
    near, far = (Anneal().run(target_of(each, 5), 0) for each in (problem, moved))
    assert replace(far, best_value=near.best_value) == near


def test_a_flat_problem_stays_uniform():
    run = Anneal().run(target_of(problem_of(np.zeros((3, 3))), 1), 0)
    assert (run.p_optimal, run.approx_ratio, len(run.counts)) == (1, 1, 8)


def test_threads_change_no_bit():
    energy = hamiltonian(target_of(random_problem(20), 3))
    layers, results = [Layer(9, 5), Layer(7, 3)], []
    for count in (1, 2, 11):
        with using_threads(count):
            results.append(State(energy).probabilities(layers))
    assert all(np.array_equal(results[0], other) for other in results[1:])


@pytest.mark.parametrize("rows", [0, 2])
def test_memory_is_as_declared(rows):
    solver = Anneal(time=8)
    solver.run(target_of(random_problem(6), 3), 0)
    target = target_of(random_problem(20, rows=rows), 3)
    tracemalloc.start()
    solver.run(target, 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak == pytest.approx(solver.memory(20), rel=0.03)


def test_too_many_bits():
    with pytest.raises(InputError, match="at most 30 bits, not 40"):
        Anneal().run(target_of(problem_of(np.eye(40)), 1), 0)

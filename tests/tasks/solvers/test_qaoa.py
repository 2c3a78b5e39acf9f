import numpy as np
import pytest
from bigm.tasks.solvers.anneal_state import State
from bigm.tasks.solvers.qaoa import Qaoa
from bigm.tasks.solvers.schedule import Layer, hamiltonian
from penalised import problem_of, random_problem, target_of
from random_models import all_bits


def mean_energy(solver, target):
    counts = solver.run(target, 1).counts
    points = [[int(bit) for bit in text] for text in counts]
    return np.average(hamiltonian(target).values(points), weights=list(counts.values()))


def test_one_layer_cuts_three_quarters_of_a_ring():
    # The known optimum of one layer for MaxCut on a ring.
    n = 8
    ring = target_of(problem_of(2 * np.roll(np.eye(n), 1, axis=1) - 2 * np.eye(n)), 1)
    assert mean_energy(Qaoa(layers=1, shots=10**7), ring) == pytest.approx(1 / 4, abs=3e-4)


def test_it_beats_a_grid_and_gains_from_layers():
    target = target_of(random_problem(7), 4)
    state, offset = State(hamiltonian(target)), hamiltonian(target).offset
    grid = offset + min(state.energy([Layer(g, b)]) for g in range(30) for b in range(22))
    one, three = (mean_energy(Qaoa(layers=layers, shots=10**7), target) for layers in (1, 3))
    assert three < one < grid + 3e-4
    assert grid < hamiltonian(target).values(all_bits(7)).mean()


@pytest.mark.parametrize("budget", [1, 37])
def test_evaluations_are_bounded_and_seeded(budget, monkeypatch):
    calls, energy = [], State.energy
    monkeypatch.setattr(State, "energy", lambda *given: calls.append(1) or energy(*given))
    solver, target = Qaoa(layers=2, max_evaluations=budget), target_of(random_problem(6), 4)
    run = solver.run(target, 5)
    assert len(calls) == budget
    assert solver.run(target, 5) == run
    assert (run.shot_duration, run.two_qubit_gates) == (2, 30)


def test_a_flat_problem():
    assert Qaoa().run(target_of(problem_of(np.zeros((2, 2))), 1), 0).p_optimal == 1

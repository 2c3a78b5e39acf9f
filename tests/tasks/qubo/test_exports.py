import json

import dimod
import numpy as np
import pytest
from bigm.tasks import convert, decode
from random_models import all_bits
from small_qubo import OPTIMUM, energies, model_file


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    qubo = convert(model_file(folder), recipe="sdp")
    qubo.save(folder / "q.json")
    return qubo, energies(json.loads((folder / "q.json").read_text()))


def test_dimod_there_and_back(case):
    qubo, expected = case
    bqm = qubo.to_dimod()
    assert bqm.energies((all_bits(len(qubo.bits)), qubo.bit_names)) == pytest.approx(expected)
    assert decode(qubo, dimod.ExactSolver().sample(bqm).lowest())[0].objective == OPTIMUM


def test_ising_there_and_back(case):
    qubo, _ = case
    h, couplings, offset = qubo.to_ising()
    samples = dimod.ExactSolver().sample_ising(h, couplings).lowest()
    assert samples.first.energy + offset == pytest.approx(-OPTIMUM)
    assert decode(qubo, samples)[0].values == {"x": 1, "y": 1, "z": 1}
    assert decode(qubo, samples.first.sample)[0].values == {"x": 1, "y": 1, "z": 1}


def test_qiskit_there_and_back(case):
    states = pytest.importorskip("qiskit.quantum_info")
    qubo, expected = case
    assert qubo.to_qiskit().to_matrix() == pytest.approx(np.diag(expected))
    counts = states.Statevector.from_int(expected.argmin(), len(expected)).sample_counts(5)
    (solution,) = decode(qubo, counts, reverse=True)
    assert (solution.count, solution.objective, solution.feasible) == (5, OPTIMUM, True)


def test_qibo_there_and_back(case):
    from qibo.backends import NumpyBackend

    qubo, expected = case
    n = len(qubo.bits)
    diagonal = np.diag(qubo.to_qibo(NumpyBackend()).matrix).real
    # Qibo's qubit 0 is the highest bit of a state's number, and the first of its string.
    assert diagonal == pytest.approx(expected.reshape([2] * n).T.ravel())
    assert decode(qubo, f"{diagonal.argmin():0{n}b}")[0].objective == OPTIMUM


def test_arrays_of_samples(case):
    qubo, expected = case
    solutions = decode(qubo, all_bits(len(qubo.bits)))
    assert sorted(s.energy for s in solutions) == pytest.approx(np.sort(expected))
    assert decode(qubo, all_bits(len(qubo.bits))[expected.argmin()]) == solutions[:1]

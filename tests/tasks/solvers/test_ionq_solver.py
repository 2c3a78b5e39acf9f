import pytest
from bigm.orchestrator.ionq.stand_in.simulator import probabilities
from bigm.tasks.model.quadratic import Quadratic
from bigm.tasks.solvers import ionq_results as results
from bigm.tasks.solvers.circuit import Circuit
from bigm.tasks.solvers.ionq import IonQ
from bigm.tasks.solvers.ionq_job import Job, Reply, Size
from hypothesis import given
from hypothesis import strategies as st
from targets import choose_model, lopsided_model, target_of

REPLIES = {
    results.PROBABILITIES_V1: {"3": 0.75, "1": 0.25},
    results.HISTOGRAM_V1: {"3": 750, "1": 250},
    results.PROBABILITIES_V2: {
        "probabilities": {"registers": {"output_all": {"110": 0.75, "100": 0.25}}}
    },
    results.HISTOGRAM_V2: {"histogram": {"registers": {"output_all": {"110": 750, "100": 250}}}},
}


@pytest.mark.parametrize("format", REPLIES)
def test_every_format_puts_qubit_zero_first(format):
    reply = Reply("id", format, REPLIES[format], 3)
    run = IonQ(backend="qpu.forte-1").score(target_of(lopsided_model()), reply, 0)
    assert (run.counts, run.p_optimal, run.job_id) == ({"100": 250, "110": 750}, 0.75, "id")


@pytest.mark.parametrize(
    "body", [{}, {"8": 1}, {"-1": 1}, {"x": 1}, {"1": -1}, {"1": float("nan")}, {"1": 0}, [], None]
)
def test_a_garbled_result_is_refused(body):
    with pytest.raises(ValueError, match="the result"):
        results.read_weights(results.PROBABILITIES_V1, body, 3)


@given(st.lists(st.floats(1e-9, 1), min_size=1, max_size=70), st.integers(1, 10**6))
def test_counts_sum_to_the_shots(weights, shots):
    counts = results.apportion(dict(enumerate(weights)), shots)
    assert sum(counts.values()) == shots
    for state, weight in enumerate(weights):
        assert abs(counts.get(state, 0) - shots * weight / sum(weights)) < 1 + 1e-6


def test_a_histogram_keeps_its_own_total():
    reply = Reply("id", results.HISTOGRAM_V1, {"3": 700, "1": 290}, 3)
    assert IonQ(backend="qpu.forte-1").score(target_of(lopsided_model()), reply, 0).shots == 990


def test_the_ideal_simulator_is_sampled_by_seed_and_scored_by_its_state():
    target = target_of(lopsided_model())
    reply = Reply("id", results.PROBABILITIES_V1, REPLIES[results.PROBABILITIES_V1], 3, True)
    first, again, other = (IonQ().score(target, reply, seed) for seed in (1, 1, 2))
    assert first == again and first.counts != other.counts
    assert (first.p_optimal, first.shots, first.backend) == (0.75, 1000, "stand-in:simulator")


@pytest.mark.parametrize(
    ("options", "native", "entangler", "gateset"),
    [
        ({"backend": "qpu.forte-1"}, ["gpi", "gpi2", "zz"], "zz", "native"),
        ({"backend": "qpu.aria-1"}, ["GPI", "GPI2", "MS"], "ms", "native"),
        ({"noise": "aria-1"}, ["ms", "zz"], "ms", "native"),
        ({"noise": "forte-1"}, ["ms", "zz"], "zz", "native"),
        ({"basis": "x"}, [], "xx", "qis"),
        ({"gateset": "qis"}, ["zz"], "zz", "qis"),
    ],
)
def test_gates_follow_the_backend(options, native, entangler, gateset):
    solver = IonQ(max_two_qubit_gates=150, **options)
    payload = solver.job(target_of(choose_model(6, 3))).payload(native)
    assert payload["input"]["gateset"] == gateset
    assert {g["gate"] for g in payload["input"]["circuit"] if "targets" in g} == {entangler}
    assert Size.of(payload).two_qubit_gates == 120
    assert payload["settings"] == {"error_mitigation": {"debiasing": False}}


def test_the_same_circuit_has_one_fingerprint_however_it_was_asked_for():
    target = target_of(choose_model(6, 3))
    same = [IonQ(dt=10), IonQ(max_two_qubit_gates=150), IonQ(max_two_qubit_gates=160)]
    others = [IonQ(dt=10, shots=999), IonQ(dt=20), IonQ(dt=10, backend="qpu.forte-1")]
    assert len({solver.job(target).fingerprint for solver in same}) == 1
    assert len({solver.job(target).fingerprint for solver in same + others}) == 4


@pytest.mark.parametrize("rounding", [1, 1 + 1e-14])
def test_the_fingerprint_never_changes(rounding):
    """If it did, everyone with a database would pay for their jobs again."""
    circuit = Circuit(Quadratic.from_matrix([[0.3, 0.7], [0, -0.2]]) * rounding, ((1, 2), (3, 0)))
    how = {"shots": 1000, "gateset": "auto", "noise": "ideal", "debiasing": False}
    assert Job.of(circuit, backend="qpu.forte-1", **how).fingerprint[:16] == "6bb19366d1198333"


@pytest.mark.parametrize(
    "options",
    [
        {"backend": "qpu.forte-1", "noise": "aria-1"},
        {"debiasing": True},
        {"backend": "qpu.forte-1", "debiasing": True, "shots": 499},
        {"shots": 10**6 + 1},
    ],
)
def test_options_that_the_service_would_refuse(options):
    with pytest.raises(ValueError):
        IonQ(**options)


@pytest.mark.parametrize("basis", ["z", "x"])
@pytest.mark.parametrize(
    ("options", "gates"), [({}, 120), ({"order": 2}, 135), ({"schedule": "midpoint"}, 150)]
)
def test_the_layers_that_are_left_out_change_no_probability(options, gates, basis):
    solver, target = IonQ(dt=10, basis=basis, **options), target_of(choose_model(6, 3))
    payload = solver.job(target).payload(["zz"])
    whole = solver.circuit(target).to_qibo()().probabilities()
    assert Size.of(payload).two_qubit_gates == gates
    assert probabilities(payload["input"], None) == pytest.approx(whole, abs=1e-8)

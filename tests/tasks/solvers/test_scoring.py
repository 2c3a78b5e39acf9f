from dataclasses import replace

import numpy as np
import pytest
from bigm.tasks.errors import InputError
from bigm.tasks.penalty.values import Incumbent
from bigm.tasks.solvers.scoring import score, score_state
from hypothesis import given
from hypothesis import strategies as st
from penalised import problem_of, target_of
from random_models import all_bits, problems

# The feasible points 1100, 0010 and 0001 cost 0.3, 0.3 and 0.9, and the offset adds 1.
TIED = target_of(problem_of(np.diag([0.1, 0.2, 0.3, 0.9]), [[1, 1, 2, 2]], [2], offset=1.0), 10)


def test_scores_of_counts():
    counts = {"1100": 1, "0010": 2, "0001": 3, "0000": 4, "1111": 0}
    run = score(TIED, counts, backend="device", job_id="7")
    assert (run.backend, run.job_id, run.shots) == ("device", "7", 10)
    assert (run.p_optimal, run.p_feasible) == (0.3, 0.6)
    assert (run.approx_ratio, run.approx_ratio_random) == pytest.approx((0.5, 2 / 3))
    assert run.best_value == pytest.approx(1.3)


def test_no_feasible_shot():
    run = score(TIED, {"0000": 4}, backend="device")
    assert (run.p_optimal, run.p_feasible, run.approx_ratio, run.best_value) == (0, 0, None, None)


@pytest.mark.parametrize("counts", [{}, {"0000": 0}, {"0000": -1}, {"000": 1}, {"0200": 1}])
def test_bad_counts(counts):
    with pytest.raises(InputError):
        score(TIED, counts, backend="device")


def test_past_enumeration_only_a_proven_optimum_counts():
    problem = problem_of(np.diag(np.arange(40) / 10), np.ones((1, 40)), [1])
    best, second = "1".ljust(40, "0"), "01".ljust(40, "0")
    counts = {best: 1, second: 2, "0" * 40: 1}
    proven = Incumbent(0.0, best, "solver", optimal=True)
    run = score(target_of(problem, 9, proven), counts, backend="sa")
    assert (run.p_optimal, run.p_feasible, run.best_value) == (0.25, 0.75, 0)
    assert (run.approx_ratio, run.approx_ratio_random) == (None, None)
    unproven = target_of(problem, 9, replace(proven, optimal=False))
    assert score(unproven, counts, backend="sa") == replace(run, p_optimal=None)


@given(problems(), st.sampled_from([1, 50, 5000]))
def test_a_state_is_scored_exactly_and_its_shots_as_counts(problem, shots):
    target, points = target_of(problem, 1), all_bits(problem.n)
    probabilities = np.random.default_rng(0).dirichlet(np.ones(len(points)))
    f, feasible = problem.objective.values(points), problem.violation.values(points) == 0
    run = score_state(target, probabilities, shots, 3, "state")
    optimal = feasible & (f < f[feasible].min() + 1e-9)
    assert run.p_optimal == pytest.approx(probabilities[optimal].sum())
    assert run.p_feasible == pytest.approx(probabilities[feasible].sum())
    counted = score(target, run.counts, backend="state")
    assert (run.shots, run.approx_ratio, run.best_value) == pytest.approx(
        (shots, counted.approx_ratio, counted.best_value)
    )


@pytest.mark.parametrize("shots", [16, 1000])
def test_shots_are_seeded_and_follow_the_state(shots):
    probabilities = np.zeros(16)
    probabilities[[1, 12]] = 0.2, 0.8
    runs = [score_state(TIED, probabilities, shots, seed, "state") for seed in [0, *range(200)]]
    assert runs[0] == runs[1] and any(run != runs[0] for run in runs)
    assert {text for run in runs for text in run.counts} == {"1000", "0011"}
    share = np.mean([run.counts.get("1000", 0) / shots for run in runs])
    assert share == pytest.approx(0.2, abs=0.025)

import itertools
import threading

import dimod
import numpy as np
import pytest
from bigm.tasks import InputError, convert, decode, load_qubo, verify
from bigm.tasks.instances.family import FAMILIES
from bigm.tasks.model.encode import encode
from bigm.tasks.penalty.values import Incumbent
from bigm.tasks.points.local_search import LocalSearch
from bigm.tasks.recipes.recipe import RECIPES, Ingredients
from dwave.samplers import SimulatedAnnealingSampler
from hypothesis import given, settings
from random_models import models

LOOPS = ["tuned", "unbalanced", "multiply"]


def drawn(family, n):
    return FAMILIES[family](n=n).generate(np.random.default_rng(7), None)


def tuned(model, recipe="tuned", **settings):
    return convert(model, recipe=recipe, time_limit=600, settings=settings)


class Counting(SimulatedAnnealingSampler):
    calls = 0

    def sample(self, bqm, **parameters):
        self.calls += 1
        return super().sample(bqm, **parameters)


@pytest.mark.parametrize(
    ("family", "n"),
    [
        ("tsp", 8),
        ("qap", 7),
        ("gap", 12),
        ("setcover", 60),
        ("setpart", 50),
        ("mis", 40),
        ("qkp", 30),
        ("knapsack", 20),
        ("colouring", 10),
    ],
)
def test_the_annealer_does_well_on_each_problem(family, n):
    model = drawn(family, n)
    problem, qubo = encode(model), tuned(model, calls=40)
    best = abs(problem.objective.value(LocalSearch(problem).run()))
    samples = SimulatedAnnealingSampler().sample(qubo.to_dimod(), num_reads=40, seed=1)
    first = decode(qubo, samples)[0]
    assert first.feasible
    assert first.objective == pytest.approx(best, rel=0.05)


@settings(max_examples=15)
@given(models())
@pytest.mark.parametrize("recipe", LOOPS)
def test_any_model_gives_a_qubo_that_claims_nothing(recipe, model):
    qubo = tuned(model, recipe, calls=12, sampler_settings={"sweeps": 30})
    assert (qubo.penalty.recipe, qubo.penalty.guaranteed) == (recipe, False)
    assert any(note.startswith("no proof") for note in qubo.notes)


@pytest.mark.parametrize("recipe", LOOPS)
def test_calls_are_seeded_counted_and_within_the_budget(recipe):
    problem, made = encode(drawn("knapsack", 15)), []
    for seed in (1, 1, 2):
        sampler = Counting()
        own = RECIPES[recipe].settings(sampler=sampler, calls=20, reads=4)
        start = Incumbent(0.0, "0" * problem.n, "user", False)
        formulation = RECIPES[recipe].formulate(Ingredients(problem, own, start, None, seed, 600))
        assert 0 < formulation.solver_calls == sampler.calls <= 20
        made.append(formulation.qubo(problem).w.tolist())
    assert made[0] == made[1]
    assert made[0] != made[2] or recipe == "multiply"


def test_no_tour_is_favoured_and_the_file_reads_back(tmp_path):
    tuned(drawn("tsp", 6), calls=15).save(tmp_path / "q.json")
    qubo = load_qubo(tmp_path / "q.json")
    tours = [np.eye(5, dtype=int)[list(p)].ravel() for p in itertools.permutations(range(5))]
    for solution in decode(qubo, np.array(tours)):
        assert solution.energy == pytest.approx(solution.objective, abs=1e-6)
    assert qubo.proof.shape is not None
    assert not verify(qubo)


def test_the_proven_qubo_is_kept_where_nothing_samples_better():
    class Stuck:
        def sample(self, bqm):
            return dimod.SampleSet.from_samples_bqm([dict.fromkeys(bqm.variables, 0)], bqm)

    model = drawn("gap", 3)
    qubo = tuned(model, sampler=Stuck(), calls=8)
    assert qubo.to_dimod() == convert(model, time_limit=600).to_dimod()
    assert not qubo.penalty.guaranteed


def test_a_sampler_that_hangs_is_left_behind():
    release = threading.Event()

    class Hanging:
        def sample(self, bqm):
            release.wait()

    try:
        qubo = convert(
            drawn("mis", 5), recipe="tuned", time_limit=2, settings={"sampler": Hanging()}
        )
    finally:
        release.set()
    assert len(qubo.bits) == 5


@pytest.mark.parametrize("sampler", ["dwave.samplers:SteepestDescentSolver", "anneal", "fast-sa"])
def test_other_samplers(sampler):
    qubo = tuned(drawn("mis", 6), sampler=sampler, calls=4)
    assert "calls to" in " ".join(qubo.notes)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"sampler": "saa"}, "did you mean 'sa'"),
        ({"sampler": "ionq"}, "campaigns alone"),
        ({"sampler": "dwave.samplers:Tabu"}, "TabuSampler"),
        ({"sampler_settings": {"sweep": 3}}, "did you mean 'sweeps'"),
        ({"sampler_settings": {"sweeps": 0}}, "setting sweeps"),
        (
            {"sampler": "dimod:RandomSampler", "sampler_settings": {"api_key": "k"}},
            "stored with the results",
        ),
    ],
)
def test_a_bad_sampler_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        tuned(drawn("mis", 4), **given)

from itertools import permutations
from unittest.mock import patch

import dimod
import numpy as np
import pytest
from bigm.tasks import InputError, convert, solve
from bigm.tasks.instances.family import FAMILIES
from bigm.tasks.model.program import Model, Row, Variable
from bigm.tasks.qubo import solving
from bigm.tasks.recipes.recipe import RECIPES
from dwave.samplers import SimulatedAnnealingSampler
from hypothesis import given, settings
from random_models import models, optimum
from scipy.optimize import linprog

QUICK = {"time_limit": 600, "settings": {"calls": 8}}


class Zeros:
    def sample(self, bqm):
        return dimod.SampleSet.from_samples_bqm([dict.fromkeys(bqm.variables, 0)], bqm)


def drawn(family, n):
    return FAMILIES[family](n=n).generate(np.random.default_rng(3), None)


@settings(max_examples=25)
@given(models())
def test_small_models_are_solved_and_the_bound_holds(model):
    outcome = solve(model, solver_settings={"sweeps": 30}, **QUICK)
    best, sign = float(optimum(model)), 1 if model.sense == "min" else -1
    assert outcome.best.objective == pytest.approx(best)
    assert sign * outcome.bound <= sign * best + 1e-9


@settings(max_examples=25)
@given(models())
def test_the_bound_and_the_points_hold_where_no_qubo_is_written(model):
    with patch.object(solving, "_MOST_WRITTEN_TERMS", -1):
        outcome = solve(model, solver_settings={"sweeps": 30}, **QUICK)
    best, sign = float(optimum(model)), 1 if model.sense == "min" else -1
    assert outcome.qubo is None
    assert outcome.best.objective == pytest.approx(best)
    assert sign * outcome.bound <= sign * best + 1e-9


@pytest.mark.parametrize("family", ["tsp", "qap"])
def test_a_permutation_keeps_its_bound_where_no_qubo_is_written(family):
    model = drawn(family, 7)
    with patch.object(solving, "_MOST_WRITTEN_TERMS", -1):
        outcome = solve(model, **QUICK)
    size = round(len(model.variables) ** 0.5)
    points = ({size * i + k for i, k in enumerate(order)} for order in permutations(range(size)))
    best = min(sum(c for m, c in model.objective.items() if on >= set(m)) for on in points)
    assert best / 2 < outcome.bound <= best == outcome.best.objective


@pytest.mark.parametrize("spare", [None, 0, 2])
def test_a_row_too_long_to_square_is_solved(spare):
    sizes, values = np.random.default_rng(0).integers(1, 100, (2, 5000))
    room, variables = int(sizes.sum()) // 2, tuple(Variable(f"x{k}") for k in range(5000))
    row, objective = ({(k,): int(a) for k, a in enumerate(each)} for each in (sizes, values))
    least = None if spare is None else room - spare
    model = Model(variables, objective, (Row("room", row, least, room),), "max")
    with pytest.raises(InputError, match="row 'room' takes the model past the limit"):
        convert(model)
    outcome = solve(
        model,
        time_limit=600,
        polish=False,
        settings={"calls": 20},
        solver_settings={"sweeps": 100},
    )
    chosen = np.array(list(outcome.best.values.values()))
    relaxed = -linprog(-values, [sizes], [room], bounds=(0, 1)).fun
    assert (least or 0) <= sizes @ chosen <= room
    assert 0.99 * relaxed < values @ chosen == outcome.best.objective <= outcome.bound <= relaxed


def test_a_polished_point_is_never_called_a_sample():
    outcome = solve(drawn("knapsack", 12), solver=Zeros(), **QUICK)
    assert (outcome.best.found_by, outcome.best.count) == ("polish", 0)
    assert outcome.best.sample_objective == outcome.best_sampled == 0
    assert outcome.bound >= outcome.best.objective > 0
    alone = solve(drawn("knapsack", 12), solver=Zeros(), polish=False, **QUICK)
    assert [(each.objective, each.found_by, each.count) for each in alone] == [
        (0, "sampler", alone.reads)
    ]


def test_without_a_feasible_sample_the_broken_rows_are_named(tmp_path):
    outcome = solve(drawn("tsp", 4), solver=Zeros(), polish=False, **QUICK)
    assert outcome.best is outcome.best_sampled is outcome.distance is None
    assert outcome.broken["city_2"] == outcome.reads
    with pytest.raises(InputError, match="nothing to write"):
        outcome.save(tmp_path / "best.sol")


@pytest.mark.parametrize("recipe", [name for name in RECIPES if name not in ("fixed", "optimal")])
def test_each_recipe_gives_a_point_that_reads_back(recipe, tmp_path):
    model = drawn("tsp", 4)
    outcome = solve(model, recipe=recipe, **QUICK)
    outcome.save(tmp_path / "best.sol")
    again = convert(model, recipe="l1", point=tmp_path / "best.sol")
    assert again.penalty.upper_bound == outcome.best.objective == outcome.bound
    assert sorted(outcome[0].answer["tour"]) == [1, 2, 3, 4]


def test_the_same_seed_gives_the_same_points():
    first, second, third = (
        [each.bits for each in solve(drawn("qap", 6), seed=seed, polish=False, **QUICK)]
        for seed in (1, 1, 2)
    )
    assert first == second != third


def test_ctrl_c_returns_the_best_so_far():
    class Interrupted(SimulatedAnnealingSampler):
        calls = 0

        def sample(self, bqm, **parameters):
            self.calls += 1
            if self.calls == 12:
                raise KeyboardInterrupt
            return super().sample(bqm, **parameters)

    outcome = solve(drawn("qkp", 30), solver=Interrupted(), time_limit=600)
    assert (outcome.interrupted, outcome.reads, outcome.qubo) == (True, 110, None)
    assert outcome.bound >= outcome.best.objective == outcome.best_sampled > 0

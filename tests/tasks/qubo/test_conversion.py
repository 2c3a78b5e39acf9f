import json
import math

import pytest
from bigm.tasks import InfeasibleError, convert, decode, load_qubo, verify
from bigm.tasks.model.encode import encode
from bigm.tasks.recipes.recipe import RECIPES
from hypothesis import given, settings
from hypothesis import strategies as st
from random_models import feasible_points, models, optimum, problems, rational
from small_qubo import minimisers


@pytest.mark.parametrize(
    "recipe", [*(name for name in RECIPES if RECIPES[name].proven), "fixed", "search", "mqc"]
)
@settings(max_examples=25)
@given(problem=problems(min_bits=0), weight=st.sampled_from([0.3, 1, 4, 50]))
def test_every_recipe_against_brute_force(tmp_path_factory, recipe, problem, weight):
    model, path = problem.model, tmp_path_factory.getbasetemp() / "random.json"
    convert(model, recipe=recipe, weight=weight if recipe == "fixed" else None).save(path)
    qubo, feasible = load_qubo(path), feasible_points(model)
    sign = -1 if model.sense == "max" else 1

    exact = True
    for solution in decode(qubo, minimisers(json.loads(path.read_text()))):
        point = tuple(map(rational, solution.values.values()))
        assert solution.feasible == (point in feasible)
        exact &= feasible.get(point) == optimum(model)
        exact &= not problem.violation.value([int(bit) for bit in solution.bits])
        if exact:
            assert solution.objective == float(optimum(model))
            assert math.isclose(solution.energy, sign * solution.objective, abs_tol=1e-6)
    assert verify(path).exact is exact
    if RECIPES[recipe].proven:
        assert qubo.penalty.guaranteed
        assert exact


@given(models(feasible=False))
def test_a_model_is_refused_just_when_it_is_infeasible(model):
    if optimum(model) is None:
        with pytest.raises(InfeasibleError):
            convert(model, recipe="l1")
    else:
        assert len(convert(model, recipe="l1").bits) == encode(model).n

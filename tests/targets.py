"""Targets for solvers, and circuits checked by plain linear algebra."""

import numpy as np
from bigm.tasks.bounds.sdp import lower_bound
from bigm.tasks.model.arrays import from_arrays
from bigm.tasks.model.encode import encode
from bigm.tasks.points.incumbent import find_incumbent
from bigm.tasks.recipes.recipe import RECIPES, Ingredients, RecipeSettings
from bigm.tasks.solvers.solver import Target


def ingredients(model, incumbent="exact", settings=None):
    problem = encode(model)
    return Ingredients(
        problem,
        settings or RecipeSettings(delta=0.5),
        find_incumbent(problem, incumbent, 10),
        lower_bound(problem.objective),
    )


def target_of(model, recipe="sdp", incumbent="exact"):
    given = ingredients(model, incumbent)
    return Target(given.problem, RECIPES[recipe].formulate(given), given.incumbent)


def choose_model(n=4, k=2, seed=0):
    """Choose k of n bits, with a random quadratic cost."""
    costs = np.triu(np.random.default_rng(seed).integers(-9, 10, (n, n)))
    return from_arrays(costs, np.ones((1, n), dtype=int), [k])


def lopsided_model():
    """Its only optimum is x = 110, which reads differently from the other end."""
    return from_arrays(np.diag([-5, -3, 4]), [[1, 1, 1]], [2])

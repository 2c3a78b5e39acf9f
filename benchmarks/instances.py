"""The instances that the benchmarks use. BIGM_PRICES may name a price file."""

import os
from functools import cache
from pathlib import Path

import numpy as np
from bigm.tasks.bounds.sdp import lower_bound
from bigm.tasks.instances.family import FAMILIES
from bigm.tasks.instances.prices import load_prices
from bigm.tasks.model.arrays import from_arrays
from bigm.tasks.model.encode import encode
from bigm.tasks.model.problem import Problem
from bigm.tasks.points.incumbent import find_incumbent
from bigm.tasks.recipes.recipe import RECIPES, Ingredients, RecipeSettings
from bigm.tasks.solvers.solver import Target

PRICES = os.environ.get("BIGM_PRICES", "synthetic")


@cache
def prices():
    return load_prices(PRICES, Path())


def problem_of(family: str, n: int, seed, **parameters) -> Problem:
    """The family ``dense`` is the hardest case found for the scan: Gaussian couplings between all
    bits, and half of the bits set.
    """
    random = np.random.default_rng(seed)
    if family == "dense":
        return encode(from_arrays(random.normal(size=(n, n)), np.ones((1, n)), [n // 2]))
    return encode(FAMILIES[family](n=n, **parameters).generate(random, prices()))


def ingredients(problem: Problem, incumbent: str = "exact", seed: int = 0) -> Ingredients:
    options = RecipeSettings(delta=0.5)
    found = find_incumbent(problem, incumbent, 10)
    return Ingredients(problem, options, found, lower_bound(problem.objective), seed, 600)


def sdp_target(family: str, n: int, seed: int) -> Target:
    given = ingredients(problem_of(family, n, seed))
    return Target(given.problem, RECIPES["sdp"].formulate(given), given.incumbent)

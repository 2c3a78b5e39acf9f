"""The instances that the kernels are timed on."""

from pathlib import Path

import numpy as np
from bigm.tasks.instances.family import FAMILIES
from bigm.tasks.instances.prices import load_prices
from bigm.tasks.model.arrays import from_arrays
from bigm.tasks.model.encode import encode
from bigm.tasks.penalty.bounds import lower_bound
from bigm.tasks.penalty.incumbent import find_incumbent
from bigm.tasks.penalty.recipe import RECIPES, Ingredients, PenaltyOptions
from bigm.tasks.solvers.solver import Target


def sdp_target(family: str, n: int, seed: int) -> Target:
    """An instance under the ``sdp`` recipe.

    The family ``dense`` is the hardest case found for the scan: Gaussian couplings between all
    bits, and half of the bits set.
    """
    random = np.random.default_rng(seed)
    if family == "dense":
        model = from_arrays(random.normal(size=(n, n)), np.ones((1, n)), [n // 2])
    elif family == "portfolio":
        portfolio = FAMILIES[family](n=n, bits=3 if n % 3 == 0 else 2, prices="synthetic")
        model = portfolio.generate(random, load_prices("synthetic", Path()))
    else:
        model = FAMILIES[family](n=n).generate(random, None)
    problem = encode(model)
    incumbent = find_incumbent(problem, "exact", 60.0)
    given = Ingredients(
        problem, PenaltyOptions(delta=0.5), incumbent, lower_bound(problem.objective)
    )
    return Target(problem, RECIPES["sdp"].formulate(given), incumbent)

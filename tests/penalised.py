"""Problems from arrays, with a penalty weight of the test's choice."""

from dataclasses import replace

import numpy as np
from bigm.tasks.model.arrays import from_arrays
from bigm.tasks.model.encode import encode
from bigm.tasks.penalty.values import Formulation, Incumbent
from bigm.tasks.solvers.solver import Target

NO_INCUMBENT = Incumbent(0.0, None, "bound", optimal=False)


def problem_of(Q, A=None, b=None, offset=0.0):
    problem = encode(from_arrays(Q, A, b))
    return replace(problem, objective=replace(problem.objective, offset=offset))


def random_problem(n, seed=0, rows=2):
    """Gaussian couplings between all bits, and rows that a planted point satisfies."""
    random = np.random.default_rng(seed)
    A = random.integers(-2, 3, (rows, n))
    return problem_of(random.normal(size=(n, n)), A, A @ random.integers(0, 2, n), offset=1.5)


def weighted(weight, shape=None, floor=0.0, ceiling=0.0):
    return Formulation("fixed", float(weight), 0.5, 0.0, None, False, floor, ceiling, 0, shape)


def target_of(problem, weight, incumbent=NO_INCUMBENT):
    return Target(problem, weighted(weight), incumbent)

"""The ``search`` recipe: bisection on M, by calls to a solver."""

from dataclasses import replace

import numpy as np

from ..penalty.values import Formulation
from ..proofs.formulation import build_formulation
from ..solvers.solver import SOLVERS, Target
from .plain import L1, SDP
from .recipe import Ingredients, Recipe


def _search(given: Ingredients) -> Formulation:
    start = SDP.formulate(given)
    weight, calls = _bisect(given, start)
    _, calls_from_l1 = _bisect(given, L1.formulate(given))
    found = _plain(given, start, min(weight + start.delta, start.weight))
    if not found.guaranteed and found.note is None:
        found = replace(found, note="a weight found by a solver carries no guarantee")
    return replace(found, solver_calls=calls, solver_calls_from_l1=calls_from_l1)


def _bisect(given: Ingredients, start: Formulation) -> tuple[float, int]:
    """The least weight, to within delta, at which the solver's answer was feasible."""
    low, high, calls = 0.0, start.weight, 0
    while high - low > start.delta and low < (middle := (low + high) / 2) < high:
        if _answer_is_feasible(given, _plain(given, start, middle), given.seed + calls):
            high = middle
        else:
            low = middle
        calls += 1
    return high, calls


def _answer_is_feasible(given: Ingredients, trial: Formulation, seed: int) -> bool:
    """The answer is the sample of lowest energy."""
    problem, options = given.problem, given.options
    solver = SOLVERS[options.search_solver].model_validate({"shots": options.search_shots})
    counts = solver.run(Target(problem, trial, given.incumbent), seed).counts
    points = np.array([list(map(int, bits)) for bits in counts])
    best = points[np.argmin(trial.qubo(problem).values(points))]
    return problem.violation.value(best) == 0


def _plain(given: Ingredients, start: Formulation, weight: float) -> Formulation:
    return build_formulation(
        given.problem,
        given.incumbent,
        "search",
        weight,
        start.delta,
        lower_bound=start.lower_bound,
        timed_out=start.timed_out,
    )


SEARCH = Recipe(
    _search, version=1, needs_bound=True, settings=("delta", "search_solver", "search_shots")
)

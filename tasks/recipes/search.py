"""The ``search`` recipe: bisection on M, by calls to a solver."""

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import PositiveInt

from ..penalty.values import Formulation
from ..proofs.formulation import build_formulation
from ..solvers.solver import SOLVERS, Target
from .plain import l1, sdp
from .recipe import Ingredients, RecipeSettings, recipe


class SearchSettings(RecipeSettings):
    search_solver: Literal["sa", "anneal"] = "sa"
    search_shots: PositiveInt = 20


@recipe("search", settings=SearchSettings, timed=True)
def search(given: Ingredients[SearchSettings]) -> Formulation:
    """The least weight at which a solver's best answer is feasible."""
    start = sdp.formulate(given)
    weight, calls = _bisect(given, start)
    _, calls_from_l1 = _bisect(given, l1.formulate(given))
    found = _plain(given, start, min(weight + start.delta, start.weight))
    if not found.guaranteed and found.note is None:
        found = replace(found, note="a weight found by a solver carries no guarantee")
    return replace(found, solver_calls=calls, solver_calls_from_l1=calls_from_l1)


def _bisect(given: Ingredients[SearchSettings], start: Formulation) -> tuple[float, int]:
    """The least weight, to within delta, at which the solver's answer was feasible."""
    low, high, calls = 0.0, start.weight, 0
    while high - low > start.delta and low < (middle := (low + high) / 2) < high:
        if _answer_is_feasible(given, _plain(given, start, middle), given.seed + calls):
            high = middle
        else:
            low = middle
        calls += 1
    return high, calls


def _answer_is_feasible(given: Ingredients[SearchSettings], trial: Formulation, seed: int) -> bool:
    """The answer is the sample of lowest energy."""
    problem, settings = given.problem, given.settings
    solver = SOLVERS[settings.search_solver].model_validate({"shots": settings.search_shots})
    counts = solver.run(Target(problem, trial, given.incumbent), seed).counts
    points = np.array([list(map(int, bits)) for bits in counts])
    best = points[np.argmin(trial.qubo(problem).values(points))]
    return problem.violation.value(best) == 0


def _plain(given: Ingredients[SearchSettings], start: Formulation, weight: float) -> Formulation:
    return build_formulation(
        given.problem,
        given.incumbent,
        "search",
        weight,
        start.delta,
        lower_bound=start.lower_bound,
        timed_out=start.timed_out,
    )

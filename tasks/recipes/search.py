"""The ``search`` recipe: bisection on M, by calls to a solver."""

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import PositiveInt

from .. import clock
from ..errors import OutOfTimeError
from ..model.rounding import sum_up
from ..penalty.values import Formulation
from ..proofs.formulation import as_proposed, by_bound, sufficient_weight, unproven
from ..solvers.solver import SOLVERS, Target
from .recipe import Ingredients, RecipeSettings, recipe

# Until one call has been timed: a shot's time for each term, and a simulator's for its state.
_SECONDS_PER_TERM = 5e-7
_SECONDS_PER_BYTE = 1e-8


class SearchSettings(RecipeSettings):
    search_solver: Literal["sa", "anneal"] = "sa"
    search_shots: PositiveInt = 20


@recipe("search", settings=SearchSettings, timed=True)
def search(given: Ingredients[SearchSettings]) -> Formulation:
    """The least weight at which a solver's best answer is feasible."""
    problem, upper, delta = given.problem, given.incumbent.value, given.delta
    lower = given.bound.value if given.bound else None
    enough = sufficient_weight(upper, lower or 0.0, delta)
    draft = Formulation("search", enough, delta, upper, lower)
    with clock.within(given.time_limit):
        trials = _Trials(given, draft)
        weight, calls = trials.bisect(enough)
        _, calls_from_l1 = trials.bisect(sum_up(np.abs(problem.objective.w).tolist()) + delta)
    draft = replace(
        draft,
        weight=min(weight + delta, enough),
        timed_out=trials.timed_out or bool(given.bound and given.bound.timed_out),
        solver_calls=calls,
        solver_calls_from_l1=calls_from_l1,
    )
    found = as_proposed(problem, given.incumbent, by_bound(problem, draft))
    if not found.guaranteed and found.note is None:
        return replace(found, note="a weight found by a solver carries no guarantee")
    return found


class _Trials:
    """Calls to the solver, each made only if the time that is left is enough for it."""

    def __init__(self, given: Ingredients[SearchSettings], draft: Formulation) -> None:
        self._given, self._draft, self.timed_out = given, draft, False
        problem, shots = given.problem, given.settings.search_shots
        self._solver = SOLVERS[given.settings.search_solver].model_validate({"shots": shots})
        terms = len(problem.objective.w) + len(problem.violation.w) + 20 * problem.n
        self._seconds = _SECONDS_PER_TERM * terms * (shots + 1)
        self._seconds += _SECONDS_PER_BYTE * self._solver.memory(problem.n)

    def bisect(self, high: float) -> tuple[float, int]:
        """The least weight, to within delta, at which the solver's answer was feasible."""
        low, calls = 0.0, 0
        while high - low > self._draft.delta and low < (middle := (low + high) / 2) < high:
            if self._seconds > clock.left():
                self.timed_out = True
                break
            started = clock.now()
            if self._answer_is_feasible(middle, self._given.seed + calls):
                high = middle
            else:
                low = middle
            calls, self._seconds = calls + 1, clock.now() - started
        return high, calls

    def _answer_is_feasible(self, weight: float, seed: int) -> bool:
        """The answer is the sample of lowest energy."""
        problem, incumbent = self._given.problem, self._given.incumbent
        trial = unproven(problem, incumbent, replace(self._draft, weight=weight))
        try:
            counts = self._solver.run(Target(problem, trial, incumbent), seed).counts
        except OutOfTimeError:
            self.timed_out = True
            return False
        points = np.array([list(map(int, bits)) for bits in counts])
        best = points[np.argmin(trial.qubo(problem).values(points))]
        return problem.violation.value(best) == 0

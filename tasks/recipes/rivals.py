"""The weights that other tools and papers choose, for comparison. None carries a proof.

The last four are from Ayodele's "Penalty weights in QUBO formulations" (arXiv:2206.11040). They
read f and v as upper-triangular matrices, so they depend on the order of the bits.
"""

import numpy as np

from ..arrays import Floats
from ..model.quadratic import Quadratic
from ..penalty.values import Formulation
from ..proofs.formulation import unproven
from .recipe import Ingredients, RecipeSettings, recipe


@recipe("dimod", needs_bound=False, needs_point=False)
def dimod(given: Ingredients[RecipeSettings]) -> Formulation:
    """Ten times the objective's largest coefficient, as in dimod's cqm_to_bqm. No proof."""
    return _weighted(given, "dimod", 10 * np.abs(given.problem.objective.w).max(initial=0))


@recipe("mqc", needs_bound=False, needs_point=False)
def mqc(given: Ingredients[RecipeSettings]) -> Formulation:
    """The objective's largest coefficient. No proof."""
    w = given.problem.objective.w
    return _weighted(given, "mqc", w.max(initial=0) or np.abs(w).max(initial=0))


@recipe("vlm", needs_bound=False, needs_point=False)
def vlm(given: Ingredients[RecipeSettings]) -> Formulation:
    """The most that one flip changes a row of the objective's matrix. No proof."""
    return _weighted(given, "vlm", _changes(given.problem.objective).max(initial=0))


@recipe("momc", needs_bound=False, needs_point=False)
def momc(given: Ingredients[RecipeSettings]) -> Formulation:
    """The vlm weight over the least that one flip changes the violation. No proof."""
    costs, rises = _changes(given.problem.objective), _changes(given.problem.violation)
    least = rises[rises > 0].min(initial=np.inf)
    return _weighted(given, "momc", max(1.0, costs.max(initial=0) / least))


@recipe("moc", needs_bound=False, needs_point=False)
def moc(given: Ingredients[RecipeSettings]) -> Formulation:
    """The largest ratio of a flip's change in the objective to that in the violation. No proof."""
    costs, rises = _changes(given.problem.objective), _changes(given.problem.violation)
    return _weighted(given, "moc", np.abs(costs[rises > 0] / rises[rises > 0]).max(initial=1))


def _changes(function: Quadratic) -> Floats:
    """For each row of the matrix: the most that its bit adds, and then the most that it takes."""
    i, w, pair = function.i, function.w, function.i != function.j
    adds = np.bincount(i, np.where(pair, np.maximum(w, 0), w), function.n)
    takes = np.bincount(i, np.where(pair, np.minimum(w, 0), w), function.n)
    return np.append(adds, -takes).astype(np.float64)


def _weighted(given: Ingredients[RecipeSettings], name: str, weight: float) -> Formulation:
    """A rule that gives 0, as for a constant objective, gives way to 1."""
    note = f"the {name} rule carries no guarantee"
    draft = Formulation(
        name, float(weight) or 1.0, given.delta, given.incumbent.value, None, note=note
    )
    return unproven(given.problem, given.incumbent, draft)

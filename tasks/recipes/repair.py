"""The ``repair`` recipe: a weight for each row, proven by local moves."""

from dataclasses import replace
from functools import partial

from ..bounds.multipliers import no_multipliers
from ..model.encodings import reencoded
from ..model.problem import Encoding, Problem
from ..penalty.values import Formulation
from ..proofs.formulation import Proposal, made_exact
from ..proofs.pricing import priced, priced_openings, repairable
from .recipe import Ingredients, RecipeSettings, recipe


@recipe("repair", proven=True, comparable=False, needs_bound=False, needs_point=False)
def repair(given: Ingredients[RecipeSettings]) -> Formulation:
    """A proven weight for each row: what its dearest local move costs."""
    draft = Formulation("repair", 0.0, given.delta, given.incumbent.value, None)
    return made_exact(given.problem, given.incumbent, partial(by_repair, given.problem, draft))


def by_repair(problem: Problem, draft: Formulation, encoding: Encoding) -> Proposal:
    """Every row that moves can argue about is repaired. The others get ``U - L + delta``."""
    if not encoding and (opened := priced_openings(problem, draft, no_multipliers(problem))):
        return opened
    rows = repairable(reencoded(problem, encoding))
    return priced(problem, replace(draft, encoding=encoding), no_multipliers(problem), rows)

"""The ``dual`` recipe: multipliers from a relaxation, so that the weight is only its gap."""

import numpy as np

from ..bounds.multipliers import best_multipliers
from ..model.problem import Encoding
from ..penalty.values import Formulation
from ..proofs.formulation import Proposal, made_exact
from ..proofs.pricing import priced, priced_assignment
from .recipe import Ingredients, RecipeSettings, recipe


@recipe("dual", proven=True, comparable=False, needs_bound=False, timed=True)
def dual(given: Ingredients[RecipeSettings]) -> Formulation:
    """Multipliers from a relaxation, and a proven weight that pays for its gap."""
    problem, upper = given.problem, given.incumbent.value
    multipliers = best_multipliers(problem, given.time_limit)
    nothing = np.zeros(len(problem.constraints), np.bool_)

    def propose(encoding: Encoding) -> Proposal:
        draft = Formulation("dual", 0.0, given.delta, upper, None, encoding=encoding)
        found = [priced(problem, draft, multipliers, nothing)]
        found += filter(None, [None if encoding else priced_assignment(problem, draft)])
        return min(found, key=lambda each: each.formulation.weight)

    return made_exact(problem, given.incumbent, propose)

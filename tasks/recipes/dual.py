"""The ``dual`` recipe: multipliers from a relaxation, so that the weight is only its gap."""

from dataclasses import replace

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
    problem = given.problem
    draft = Formulation("dual", 0.0, given.delta, given.incumbent.value, None)
    assignment = priced_assignment(problem, draft)
    multipliers = best_multipliers(problem, 0.0 if assignment else given.time_limit)
    nothing = np.zeros(len(problem.constraints), np.bool_)

    def propose(encoding: Encoding) -> Proposal:
        if assignment and not encoding:
            return assignment
        return priced(problem, replace(draft, encoding=encoding), multipliers, nothing)

    return made_exact(problem, given.incumbent, propose)

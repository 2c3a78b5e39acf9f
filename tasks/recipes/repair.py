"""The ``repair`` recipe: a weight for each row, proven by local moves."""

import numpy as np

from ..bounds.certificate import TERMWISE
from ..bounds.linear import Multipliers
from ..model.encodings import reencoded
from ..model.problem import Encoding
from ..penalty.values import Formulation
from ..proofs.formulation import Proposal, made_exact
from ..proofs.pricing import priced, repairable
from .recipe import Ingredients, RecipeSettings, recipe


@recipe("repair", proven=True, comparable=False, needs_bound=False, needs_point=False)
def repair(given: Ingredients[RecipeSettings]) -> Formulation:
    """A proven weight for each row: what its dearest local move costs."""
    problem, upper = given.problem, given.incumbent.value
    none = Multipliers(np.zeros(len(problem.constraints)), TERMWISE)

    def propose(encoding: Encoding) -> Proposal:
        draft = Formulation("repair", 0.0, given.delta, upper, None, encoding=encoding)
        return priced(problem, draft, none, repairable(reencoded(problem, encoding)))

    return made_exact(problem, given.incumbent, propose)

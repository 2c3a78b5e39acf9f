"""The ``auto`` recipe: the best proven QUBO within the time limit."""

from dataclasses import replace

from ..bounds.sdp import lower_bound
from ..penalty.values import Formulation
from .plain import sdp
from .recipe import Ingredients, RecipeSettings, recipe
from .shaped import affordable, shaped


@recipe("auto", proven=True, comparable=False, needs_bound=False, timed=True)
def auto(given: Ingredients[RecipeSettings]) -> Formulation:
    """The best proven QUBO that the time limit allows."""
    bound = lower_bound(given.problem.objective, time_limit=given.time_limit / 3)
    given = replace(given, bound=bound, time_limit=given.time_limit * 2 / 3)
    found = (shaped if affordable(given.problem) else sdp).formulate(given)
    return replace(found, recipe="auto", certificate=found.certificate or bound.certificate)

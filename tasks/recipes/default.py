"""The recipe that ``convert`` uses when none is named."""

from ..model.problem import Problem
from .recipe import Recipe


def default_recipe(problem: Problem) -> Recipe:
    from .plain import sdp
    from .shaped import affordable, shaped

    return shaped if affordable(problem) else sdp

"""The multipliers of whichever relaxation gives the higher bound."""

from ..model.problem import Problem
from ..model.row_table import RowTable
from .linear import Multipliers, linear_multipliers


def best_multipliers(problem: Problem, seconds: float) -> Multipliers:
    return linear_multipliers(problem.objective, RowTable.of(problem), seconds)

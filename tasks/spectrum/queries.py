"""What the walk over all bit strings can be asked."""

from math import inf
from typing import NamedTuple

# The kinds, with g = sign * f. The last three add up, and the others keep the least.
ENERGY = 0  # g + weight * v over infeasible points, where that is above the level
RATIO = 1  # (g - level) / v over infeasible points, where that is negative
OBJECTIVE = 2  # g over feasible points, where that is above the level
FIRST = 3  # the index of the feasible points where g is at most the level
SUM = 4  # g over feasible points
COUNT = 5  # 1 over feasible points
LIST = 6  # 1 over all points where g + weight * v is at most the level, and their indices

# A weight that leaves only the feasible points in a list.
FEASIBLE_ONLY = 1e300


class Query(NamedTuple):
    kind: int
    sign: float = 1.0
    weight: float = 0.0
    level: float = -inf

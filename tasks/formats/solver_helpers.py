"""The continuous variables that solvers add to a model when they write it."""

import math
from collections import Counter
from fractions import Fraction

from ..model.numbers import exact
from ..model.term_arrays import TermArrays, variables_in
from .partial_model import PartialModel, PartialRow


def fold_helpers(model: PartialModel) -> set[int]:
    """Take the helpers out of the rows and the objective, and return their indices."""
    loose = {k for k, v in enumerate(model.variables) if not v.integer}
    if not loose:
        return set()
    uses = Counter(k for row in model.rows for m in row.terms for k in m if k in loose)
    uses.update(k for special in model.sets for k in special.members if k in loose)
    in_objective: Counter[int] = Counter()
    if not loose.isdisjoint(variables_in(model.objective)):
        in_objective.update(k for m, value in model.objective.items() if value for k in m)
    folded = set()
    for row in model.rows:
        own = [m[0] for m, value in row.terms.items() if value and len(m) == 1]
        own = [k for k in own if uses[k] == 1]
        if len(own) != 1 or row.condition is not None:
            continue
        index = own[0]
        if (not in_objective[index] and _fold_range(model, row, index)) or (
            in_objective[index] == 1 and _fold_objective(model, row, index)
        ):
            folded.add(index)
    # A row that has moved into the objective is left without terms or sides.
    model.rows = [r for r in model.rows if r.terms or (r.lower, r.upper) != (-math.inf, math.inf)]
    return folded


def _fold_range(model: PartialModel, row: PartialRow, index: int) -> bool:
    """CPLEX and Gurobi write a range as an equality with a variable ``Rg<row>``."""
    variable = model.variables[index]
    if not variable.name.startswith("Rg") or row.lower != row.upper:
        return False
    if isinstance(row.lower, float) or variable.bounds[0] > variable.bounds[1]:
        return False
    coefficient = row.terms.pop((index,))
    row.lower, row.upper = sorted(row.lower - coefficient * end for end in variable.bounds)
    return True


def _fold_objective(model: PartialModel, row: PartialRow, index: int) -> bool:
    """SCIP moves a quadratic objective into a row that holds a free variable to its value."""
    cost = model.objective.get((index,))
    if not cost or model.variables[index].bounds != (-math.inf, math.inf):
        return False
    rate = Fraction(cost) / row.terms[(index,)]
    side = row.lower if (rate > 0) == (model.sense == "min") else row.upper
    if isinstance(side, float) or row.lower > row.upper:
        return False
    if isinstance(model.objective, TermArrays):
        model.objective = {monomial: exact(value) for monomial, value in model.objective.items()}
    for monomial, value in row.terms.items():
        model.add(model.objective, list(monomial), -rate * value)
    model.add(model.objective, [], rate * side)
    row.terms, row.lower, row.upper = {}, -math.inf, math.inf
    return True

"""The objective with the rows priced into it, which bounds the feasible points from below."""

import numpy as np

from ..arrays import Floats, Ints
from ..model.quadratic import Quadratic
from ..model.rounding import EPSILON, sum_down
from ..model.row_table import RowTable

# A linear function: its bits, the products that are their coefficients, and its constants.
Linear = tuple[Ints, Floats, Floats]


def priced_rows(table: RowTable, multipliers: Floats) -> Linear:
    """Each multiplier times its row's excess over its side: at most 0 on feasible points."""
    terms = multipliers[table.rows] * table.values
    return table.bits, terms, -multipliers * table.sides(multipliers)


def plus_at_most(f: Quadratic, *parts: Linear) -> Quadratic:
    """A function with f's couplers that is nowhere above the exact sum of f and the parts."""
    bits, terms, constants = (np.concatenate(each) for each in zip(*parts, strict=True))
    if not terms.any() and not constants.any():
        return f
    total = f + Quadratic.from_terms(f.n, bits, bits, terms)
    # Each product was rounded twice at most, and passes through one sum for each of its like.
    sizes = np.abs(terms).sum() + np.abs(constants).sum() + np.abs(f.w[f.i == f.j]).sum()
    allowance = EPSILON * (np.bincount(bits).max(initial=0) + 4) * sizes + 1e-290
    offset = sum_down([f.offset, -allowance, *constants.tolist()])
    return Quadratic(f.n, offset, total.i, total.j, total.w)

"""The multipliers of whichever relaxation gives the higher bound."""

from functools import partial

import numpy as np

from .. import clock
from ..jit import one_blas_thread
from ..model.problem import Problem
from ..model.quadratic import Quadratic
from ..model.row_table import RowTable
from .certificate import TERMWISE, Block, certified_bound, pack
from .lagrangian import plus_at_most, priced_rows
from .linear import Multipliers, linear_multipliers, open_sides

_MAX_SDP_BITS = 1024
# The SDP is tried if the time allows this many steps, each of which grows as the cube.
_FEWEST_STEPS = 50
_SECONDS_PER_CUBED_BIT = 3e-10


def no_multipliers(problem: Problem) -> Multipliers:
    return Multipliers(np.zeros(len(problem.constraints)), TERMWISE)


def best_multipliers(problem: Problem, seconds: float) -> Multipliers:
    """Without positive couplers, the linear relaxation is as strong as any multipliers can be."""
    f, table, deadline = problem.objective, RowTable.of(problem), clock.now() + seconds
    if not (seconds and len(table)):
        return no_multipliers(problem)
    semidefinite = (
        (f.w[f.i != f.j] > 0).any()
        and table.width <= _MAX_SDP_BITS
        and _FEWEST_STEPS * _SECONDS_PER_CUBED_BIT * table.width**3 < seconds
    )
    if not semidefinite:
        return linear_multipliers(f, table, seconds)
    found = _semidefinite_multipliers(f, table, deadline - seconds / 4)
    # On dense couplers of both signs, the linear relaxation is far the weaker.
    if f.couplers > 10 * table.width:
        return found
    linear = linear_multipliers(f, table, max(deadline - clock.now(), 0))
    return max(linear, found, key=partial(_certified, f, table))


def relaxed_bound(problem: Problem, seconds: float) -> float:
    """A certified lower bound on f over the feasible points."""
    return _certified(problem.objective, RowTable.of(problem), best_multipliers(problem, seconds))


def _certified(f: Quadratic, table: RowTable, found: Multipliers) -> float:
    return certified_bound(plus_at_most(f, priced_rows(table, found.values)), found.certificate)


def _semidefinite_multipliers(f: Quadratic, table: RowTable, deadline: float) -> Multipliers:
    from .admm import solve_with_rows

    n, unit, scales = table.width, float(np.abs(f.w).max()), np.maximum(table.largest, 1)
    half = np.zeros((n + 1, n + 1))
    half[f.i, f.j] = f.w / unit / 2
    lower, upper = open_sides(table)
    rows = table.matrix().multiply(1 / scales[:, None]).tocsr()
    with one_blas_thread():
        dual, prices = solve_with_rows(
            half + half.T, rows, lower / scales, upper / scales, deadline
        )
    certificate = pack([Block(np.arange(n), dual.factor * np.sqrt(unit))])
    return Multipliers(prices * unit / scales, certificate, dual.timed_out)

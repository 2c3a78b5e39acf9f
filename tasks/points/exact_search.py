"""Exact arguments for what a solver only believes: that no point is feasible, or none is better.

A linear program may propose a sum of rows, which is certified like any bound. The rest is
branching in whole numbers. PySCIPOpt's packages are built without SCIP's exact mode.
"""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from .. import clock
from ..arrays import Bits, Ints
from ..bounds.certificate import TERMWISE, certified_bound, linearised
from ..bounds.lagrangian import plus_at_most, priced_rows
from ..bounds.linear import contradicting_multipliers, linear_multipliers
from ..model.encodings import completed
from ..model.exact_function import ExactFunction, objective_step
from ..model.problem import Problem
from ..model.quadratic import Quadratic
from ..model.rounding import EPSILON, value_up
from ..model.row_table import RowTable

if TYPE_CHECKING:
    from .branching import Lists

# Work counts the entries that the kernel goes through: about 200 million a second.
_FIRST_WORK = 2**20
_WORK_FOR_OPTIMALITY = 2**27
_WORK_FOR_FEASIBILITY = 2**32
_MAX_TIES = 256
_MAX_TERMS = 50_000


@dataclass(frozen=True, eq=False)
class Finding:
    """A feasible point; or, if ``infeasible``, a proof that there is none; or neither."""

    point: Bits | None = None
    infeasible: bool = False


def settle_feasibility(problem: Problem) -> Finding:
    table = RowTable.of(problem)
    nothing = Quadratic.total(problem.n, [])
    multipliers = contradicting_multipliers(table, min(clock.left() / 2, 1e6))
    if certified_bound(plus_at_most(nothing, priced_rows(table, multipliers)), TERMWISE) > 0:
        return Finding(infeasible=True)
    zero = ExactFunction(nothing.i, nothing.j, [], 1)
    finished, points = _listed(table, zero, 0, 1, _WORK_FOR_FEASIBILITY)
    if len(points):
        return Finding(completed(problem, points[0]))
    return Finding(infeasible=finished)


def is_optimal(problem: Problem, point: Bits) -> bool:
    """Whether a fixed amount of work proves that no feasible point is better."""
    if objective_step(problem) == math.inf:
        return True
    if len(problem.objective.w) > _MAX_TERMS or not clock.left():
        return False
    table, f = _with_cutoff(problem, point), ExactFunction.objective_of(problem)
    [value] = f.scaled_values(point[None])
    # Rounding the coefficients down to fit 64 bits can only let more points in.
    shift = max(0, sum(map(abs, f.numerators)).bit_length() - 58)
    coarse = replace(f, numerators=[each >> shift for each in f.numerators])
    finished, points = _listed(
        table, coarse, (value - 1) >> shift, _MAX_TIES, _WORK_FOR_OPTIMALITY
    )
    return finished and min(f.scaled_values(points), default=value) >= value


def _with_cutoff(problem: Problem, point: Bits) -> RowTable:
    """The rows, and one more from the linear relaxation that every better point meets."""
    table, f = RowTable.of(problem), replace(problem.objective, offset=0.0)
    priced = linear_multipliers(f, table, min(clock.left() / 2, 1e6))
    under = linearised(plus_at_most(f, priced_rows(table, priced.values)), priced.certificate)
    ceiling = value_up(f, point) + problem.objective_error - objective_step(problem) * (1 - 1e-9)
    room = ceiling - under.offset + 8 * EPSILON * (f.norm + under.norm)
    if not (scale := under.norm + abs(room)) > 1e-200:
        return table
    unit = 2.0 ** (math.frexp(scale)[1] - 50)
    values = np.floor(under.w / unit).astype(np.int64)
    least, most = values[values < 0].sum(), values[values > 0].sum()
    return RowTable(
        table.width,
        np.append(table.starts, table.starts[-1] + len(values)),
        np.append(table.rows, np.full(len(values), len(table))),
        np.append(table.bits, under.i),
        np.append(table.values, values),
        np.append(table.lower, least),
        np.append(table.upper, math.ceil(room / unit)),
        np.append(table.least, least),
        np.append(table.most, most),
    )


def _listed(
    table: RowTable, f: ExactFunction, limit: int, most: int, budget: int
) -> tuple[bool, Bits]:
    """Whether the list is whole, and up to ``most`` feasible points with f at most a limit."""
    from .branching import UNFINISHED, System, branch

    n, pair, w = table.width, f.i != f.j, np.array(f.numerators, np.int64)
    linear, largest = np.zeros(n, np.int64), np.ones(len(table), np.int64)
    np.add.at(linear, f.i[~pair], w[~pair])
    np.maximum.at(largest, table.rows, np.abs(table.values))
    ends = np.append(f.i[pair], f.j[pair]), np.append(f.j[pair], f.i[pair])
    system = System(
        _lists(table.rows, table.bits, table.values, len(table)),
        _lists(table.bits, table.rows, table.values, n),
        np.array([table.lower, table.upper, table.least, table.most, largest]),
        linear,
        _lists(*ends, np.tile(w[pair], 2), n),
    )
    blame = np.zeros(n) + np.bincount(table.bits, np.abs(table.values) / largest[table.rows], n)
    found, work = np.full((most, n), 2, np.uint8), _FIRST_WORK
    while True:
        started = clock.now()
        count = branch(system, limit, blame, found, work)
        if count != UNFINISHED:
            return True, found[:count]
        # A restart gains from the blame so far. It must fit into the time that is left.
        growth = min(2.0, clock.left() / max(clock.now() - started, 1e-6))
        if found.max(initial=0) < 2 or work >= budget or growth < 1:
            return False, found[(found < 2).all(axis=1)]
        work = int(work * growth)


def _lists(lines: Ints, items: Ints, values: Ints, count: int) -> "Lists":
    from .branching import Lists

    order = np.argsort(lines, kind="stable")
    return Lists(np.searchsorted(lines[order], np.arange(count + 1)), items[order], values[order])

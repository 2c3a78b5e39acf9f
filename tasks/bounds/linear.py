"""Multipliers for the rows, from the linear relaxation. Nothing here is certified."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import clock
from ..arrays import Floats
from ..model.quadratic import Quadratic
from ..model.row_table import RowTable
from .certificate import from_shares

# HiGHS gets a program of up to this many entries for each second that it may take.
_ENTRIES_PER_SECOND = 25_000
_MAX_STEPS = 20_000
_CHECK_EVERY = 50
# Positive couplers seldom lift the bound, so many of them are just left out.
_MAX_POSITIVE_COUPLERS = 3000


@dataclass(frozen=True, eq=False)
class Multipliers:
    """Attributes:
    values: One for each constraint. A positive one prices its upper side.
    certificate: That of a bound on f plus the multipliers times the rows' excesses.
    """

    values: Floats
    certificate: bytes
    timed_out: bool = False


@dataclass(frozen=True, eq=False)
class _Program:
    """Minimise ``costs . z`` over z within [0, 1], with ``lower <= matrix z <= upper``."""

    costs: Floats
    matrix: Any
    lower: Floats
    upper: Floats


def linear_multipliers(f: Quadratic, table: RowTable, seconds: float) -> Multipliers:
    """Each coupler that is kept gets a variable, tied to its two bits by McCormick's rows."""
    from scipy import sparse

    n, pair, unit = table.width, f.i != f.j, float(np.abs(f.w).max(initial=0)) or 1.0
    i, j, w = f.i[pair], f.j[pair], f.w[pair] / unit
    (down,), (up,) = (w < 0).nonzero(), (w > 0).nonzero()
    up = up if len(up) <= _MAX_POSITIVE_COUPLERS else up[:0]
    scales = np.maximum(table.largest, 1)

    def picks(bits: Any) -> Any:
        entries = np.ones(len(bits)), (np.arange(len(bits)), bits)
        return sparse.csr_array(entries, shape=(len(bits), n + len(down) + len(up)))

    rows = sparse.diags_array(1 / scales) @ table.matrix() @ picks(np.arange(n))
    below, above = picks(n + np.arange(len(down))), picks(n + len(down) + np.arange(len(up)))
    ties = [below - picks(i[down]), below - picks(j[down]), picks(i[up]) + picks(j[up]) - above]
    limits = np.append(np.zeros(2 * len(down)), np.ones(len(up)))
    lower, upper = open_sides(table)
    program = _Program(
        np.concatenate([np.bincount(f.i[~pair], f.w[~pair] / unit, n), w[down], w[up]]),
        sparse.vstack([rows, *ties], format="csr"),
        np.append(lower / scales, np.full(len(limits), -np.inf)),
        np.append(upper / scales, limits),
    )
    duals, timed_out = _solved(program, seconds)
    own, first, second, third = np.split(duals, len(table) + np.arange(3) * len(down))
    shares = np.zeros(len(w))
    shares[down] = np.divide(first, first + second, out=shares[down] + 0.5, where=first > -second)
    shares[up] = third / w[up]
    return Multipliers(own * unit / scales, from_shares(shares), timed_out)


def contradicting_multipliers(table: RowTable, seconds: float) -> Floats:
    """Multipliers whose sum of rows is positive everywhere, if the relaxation has no point."""
    from scipy import sparse

    scales, count = np.maximum(table.largest, 1), len(table)
    # Each row may be missed by a share of its whole range, at a price.
    misses = sparse.diags_array((table.most - table.least) / scales + 1)
    matrix = sparse.hstack([sparse.diags_array(1 / scales) @ table.matrix(), misses, -misses])
    lower, upper = open_sides(table)
    costs = np.append(np.zeros(table.width), np.tile(misses.diagonal(), 2))
    program = _Program(costs, matrix.tocsr(), lower / scales, upper / scales)
    return _solved(program, seconds)[0][:count] / scales


def open_sides(table: RowTable) -> tuple[Floats, Floats]:
    """The sides, infinite where the sum cannot pass them and the row is no equation."""
    fixed = table.lower == table.upper
    return (
        np.where(fixed | (table.lower > table.least), table.lower, -np.inf),
        np.where(fixed | (table.upper < table.most), table.upper, np.inf),
    )


def _solved(program: _Program, seconds: float) -> tuple[Floats, bool]:
    """The multipliers, and whether the time ran out."""
    deadline = clock.now() + seconds
    if not program.matrix.nnz:
        return np.zeros(len(program.lower)), False
    if program.matrix.nnz <= _ENTRIES_PER_SECOND * seconds:
        duals = _by_highs(program, 0.7 * seconds)
        if duals is not None:
            return duals, False
    return _by_gradients(program, deadline)


def _by_highs(program: _Program, seconds: float) -> Floats | None:
    from scipy import sparse
    from scipy.optimize import linprog

    matrix, lower, upper = program.matrix, program.lower, program.upper
    fixed = lower == upper
    below, above = np.isfinite(upper) & ~fixed, np.isfinite(lower) & ~fixed
    result = linprog(
        program.costs,
        sparse.vstack([matrix[below], -matrix[above]]),
        np.append(upper[below], -lower[above]),
        matrix[fixed],
        upper[fixed],
        bounds=(0, 1),
        options={"time_limit": min(seconds, 1e9)},
    )
    if not result.success:
        return None
    duals = np.zeros(len(lower))
    duals[fixed] = -result.eqlin.marginals
    duals[below] -= np.minimum(result.ineqlin.marginals[: below.sum()], 0)
    duals[above] += np.minimum(result.ineqlin.marginals[below.sum() :], 0)
    return duals


def _by_gradients(program: _Program, deadline: float) -> tuple[Floats, bool]:
    """Chambolle and Pock's primal-dual method, which has multipliers whenever it is stopped.

    HiGHS returns none when its time runs out.
    """
    matrix, costs, lower, upper = program.matrix, program.costs, program.lower, program.upper
    transposed, sizes = matrix.T.tocsr(), abs(matrix)
    balance = float(np.abs(costs).mean()) or 1.0
    primal_step = 1 / (balance * np.maximum(sizes.sum(axis=0), 1e-9))
    dual_step = balance / np.maximum(sizes.sum(axis=1), 1e-9)
    z, duals = np.full(len(costs), 0.5), np.zeros(len(lower))
    best, highest = duals, -np.inf
    for step in range(_MAX_STEPS):
        reduced = costs + transposed @ duals
        late = clock.now() > deadline
        if late or step % _CHECK_EVERY == 0:
            sides = np.where(duals > 0, upper, np.where(duals < 0, lower, 0))
            if (bound := np.minimum(reduced, 0).sum() - duals @ sides) > highest:
                best, highest = duals, bound
            if late:
                break
        moved = np.clip(z - primal_step * reduced, 0, 1)
        sums = duals / dual_step + matrix @ (2 * moved - z)
        z, duals = moved, dual_step * (sums - np.clip(sums, lower, upper))
    return best, late

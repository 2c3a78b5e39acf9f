"""Certificates of penalties with a price for each row, and the margin that any certificate proves.

The rows are of two kinds. Those that are *repaired* charge more than a local move costs (`moves`,
`permutations`). Each other row charges more than the distance from a bound L to U:

1. Where one of the others is broken, the moves, made as if those rows were not there, reach a
   point at which the priced objective is at least L. The broken row then lifts the energy past U.
2. Where they all hold, the moves keep them so, and reach a feasible point.

Stored form, little-endian: ``BMR`` and the version byte; the number of constraints (uint32); for
each, whether it is repaired (uint8); for each, its dual (float64); then the certificate of L.
``BMA`` and the version byte, alone, stand for the argument of `assignment`. ``BMO`` and the
version byte stand for that of `openings`. The first form follows them, and only gives L.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Mask
from ..bounds.certificate import TERMWISE, certified_bound
from ..bounds.lagrangian import Linear, plus_at_most, priced_rows
from ..errors import InputError
from ..model.problem import Problem
from ..model.rounding import EPSILON, sum_down
from ..model.row_table import RowTable
from ..penalty.prices import RowPrices
from ..penalty.terms import Terms, error_bound
from .assignment import hole_bound, whole_grid
from .moves import row_needs
from .openings import openings
from .permutations import Grid, grids

_BY_ROWS = b"BMR\x01"
BY_ASSIGNMENT = b"BMA\x01"
BY_OPENINGS = b"BMO\x01"


class Shown(NamedTuple):
    """In exact arithmetic: a bound on the optimum, and the margin of every infeasible point."""

    lower_bound: float
    margin: float


@dataclass(frozen=True, eq=False)
class RowArgument:
    """Attributes:
    duals: Multipliers that the bound uses besides those in the QUBO.
    bound: The certificate of L.
    """

    repaired: Mask
    duals: Floats
    bound: bytes = TERMWISE

    def packed(self) -> bytes:
        count = len(self.duals).to_bytes(4, "little")
        arrays = self.repaired.astype("u1").tobytes() + self.duals.astype("<f8").tobytes()
        return _BY_ROWS + count + arrays + self.bound

    @classmethod
    def unpacked(cls, certificate: bytes, count: int) -> RowArgument:
        if not certificate.startswith(_BY_ROWS):
            return cls(np.zeros(count, np.bool_), np.zeros(count), certificate)
        data = certificate.removeprefix(_BY_ROWS)
        if data[:4] != count.to_bytes(4, "little") or len(data) < 4 + 9 * count:
            raise InputError("the certificate is damaged: it does not list the model's rows")
        duals = np.frombuffer(data, "<f8", count, 4 + count)
        if not (np.abs(duals) < 1e250).all():
            raise InputError("the certificate is damaged: a multiplier is too large")
        return cls(np.frombuffer(data, "u1", count, 4) != 0, duals, data[4 + 9 * count :])


def shown_by(problem: Problem, terms: Terms, certificate: bytes, upper_bound: float) -> Shown:
    """What a certificate proves, whoever wrote it. ``upper_bound`` is at least the optimum."""
    if terms.prices is None:
        f, shape = problem.objective, terms.shape
        lower = certified_bound(f if shape is None else f + shape.term(problem), certificate)
        return Shown(lower, plain_margin(problem, terms, lower, upper_bound))
    terms.prices.check(problem)
    if terms.shape is not None or not problem.faithful:
        return Shown(certified_bound(problem.objective, TERMWISE), -math.inf)
    if certificate == BY_ASSIGNMENT:
        return _by_assignment(problem, terms.prices, upper_bound)
    rest = certificate.removeprefix(BY_OPENINGS)
    argument = RowArgument.unpacked(rest, len(problem.constraints))
    if rest != certificate:
        return _by_openings(problem, terms.prices, argument, upper_bound)
    return _by_rows(problem, terms.prices, argument, upper_bound)


def plain_margin(problem: Problem, terms: Terms, lower_bound: float, upper_bound: float) -> float:
    """An infeasible point has v >= 1, and ``lower_bound`` is on f plus the shape, rounded."""
    rounding = 0.0 if terms.shape is None else error_bound(problem, Terms(0.0, terms.shape)) / 2
    return sum_down([lower_bound, terms.weight, -upper_bound, -rounding])


def overflows(problem: Problem) -> Floats:
    """For each row, the most by which it is missed for each unit of its penalty."""
    table = RowTable.of(problem)
    counted = np.array([row.gadget != "band" for row in problem.constraints], np.bool_)
    banned = np.array([row.gadget == "banned" for row in problem.constraints], np.bool_)
    most = np.where(counted, table.most - table.upper, 1) * (1 + 2 * EPSILON * counted)
    rates = np.where(banned, most, np.minimum(most, table.largest * (1 + 2 * EPSILON)))
    rates[[k for k, style in problem.encoding.items() if style.kind == "digits"]] = np.inf
    return np.asarray(rates)


def dual_charges(problem: Problem, duals: Floats) -> Floats:
    """What each row's weight must add to pay for the duals of all rows in its part of v."""
    charges = np.abs(duals) * np.where(duals != 0, overflows(problem), 0)
    parts = np.array([-1 if c.penalty is None else c.penalty for c in problem.constraints], int)
    shared = np.bincount(parts + 1, np.where(parts < 0, 0, charges))[parts + 1]
    return np.where((parts < 0) | (shared == charges), charges, shared * (1 + 1e-9))


def repaired_grids(problem: Problem, repaired: Mask) -> tuple[list[Grid], Mask]:
    """The grids whose lines are all repaired, and the repaired rows that are in none of them."""
    whole = [grid for grid in grids(problem) if repaired[grid.lines].all()]
    single = repaired.copy()
    for grid in whole:
        single[grid.lines] = False
    return whole, single


def priced_bound(problem: Problem, multipliers: Floats, argument: RowArgument) -> float:
    """L, for these multipliers of the equations."""
    own = _priced_equations(problem, multipliers, argument.repaired)
    duals = priced_rows(RowTable.of(problem), argument.duals)
    return certified_bound(plus_at_most(problem.objective, own, duals), argument.bound)


def slopes_of(problem: Problem, multipliers: Floats, argument: RowArgument) -> Floats:
    """The most that turning each bit on, and off, adds through the other rows' multipliers."""
    duals = priced_rows(RowTable.of(problem), argument.duals * ~argument.repaired)
    own = _priced_equations(problem, multipliers, argument.repaired)
    bits, terms = np.append(own[0], duals[0]), np.append(own[1], duals[1])
    sums, sizes = (np.bincount(bits, each, problem.n) for each in (terms, np.abs(terms)))
    error = EPSILON * (np.bincount(bits, None, problem.n) + 4) * sizes
    return np.array([sums + error, error - sums])[:, : problem.core]


def _by_rows(problem: Problem, prices: RowPrices, argument: RowArgument, upper: float) -> Shown:
    lower, repaired = priced_bound(problem, prices.multipliers, argument), argument.repaired
    weights, margins = prices.of_constraints(problem), [math.inf]
    if not repaired.all():
        charges = dual_charges(problem, argument.duals * ~repaired)
        spare = float((weights - charges * (1 + 4 * EPSILON))[~repaired].min())
        margins.append(sum_down([lower, spare, -upper]) if spare >= 0 else -math.inf)
    if repaired.any():
        margins.append(_repair_margin(problem, prices, argument, weights))
    return Shown(lower, min(margins))


def _repair_margin(
    problem: Problem, prices: RowPrices, argument: RowArgument, weights: Floats
) -> float:
    repaired = argument.repaired
    multipliers = _row_multipliers(problem, prices)
    sided = two_sided_equations(problem)
    parts = [
        {c.penalty for c, on in zip(problem.constraints, each, strict=True) if on}
        for each in (repaired, ~repaired)
    ]
    if (multipliers[repaired & ~sided] != 0).any() or parts[0] & parts[1] - {None}:
        return -math.inf
    whole, single = repaired_grids(problem, repaired)
    margins = [math.inf]
    for grid in whole:
        holes, clashes = grid.prices(weights, multipliers)
        error = grid.error + 8 * EPSILON * float(np.abs(holes).max())
        margins += [grid.drop_margin(holes, clashes), grid.fill_margin(holes) - error]
    if single.any():
        high, low, errors = row_needs(
            problem, single, slopes_of(problem, prices.multipliers, argument)
        )
        # A wrong slack bit alone breaks no row, and costs the weight.
        needs = np.maximum(high - multipliers, low + multipliers)
        needs = np.where(sided, needs, np.maximum(needs, 0))
        errors = errors + 4 * EPSILON * (weights + np.abs(multipliers))
        margins.append(float((weights - needs - errors)[single].min()))
    return min(margins)


def two_sided_equations(problem: Problem) -> Mask:
    """The rows that may charge one price for being too high, and another for being too low."""
    table = RowTable.of(problem)
    sided = (table.lower == table.upper) & (table.least < table.lower) & (table.upper < table.most)
    sided[list(problem.encoding)] = False
    return np.asarray(sided)


def _by_assignment(problem: Problem, prices: RowPrices, upper: float) -> Shown:
    if (grid := whole_grid(problem)) is None:
        raise InputError("the certificate is for an assignment, which the model is not")
    holes, clashes = grid.prices(prices.of_constraints(problem), _row_multipliers(problem, prices))
    bound = hole_bound(grid)
    return Shown(bound.value, min(grid.drop_margin(holes, clashes), bound.margin(holes, upper)))


def _by_openings(
    problem: Problem, prices: RowPrices, argument: RowArgument, upper: float
) -> Shown:
    if (found := openings(problem)) is None:
        raise InputError("the certificate is for choices that open groups, which the model lacks")
    lower = priced_bound(problem, np.zeros(len(problem.equations)), argument)
    weights, multipliers = prices.of_constraints(problem), _row_multipliers(problem, prices)
    return Shown(lower, found.margin(weights, multipliers, upper))


def _row_multipliers(problem: Problem, prices: RowPrices) -> Floats:
    """That of each row's first equation."""
    listed = prices.multipliers.tolist()
    return np.array(
        [listed[c.equations[0]] if c.equations else 0 for c in problem.constraints], float
    )


def _priced_equations(problem: Problem, multipliers: Floats, repaired: Mask) -> Linear:
    """The QUBO's own multipliers times the residuals, in the rows that are not repaired."""
    priced = [
        (multipliers[number], problem.equations[number])
        for row, is_repaired in zip(problem.constraints, repaired, strict=True)
        for number in (row.equations if row.guide is None else [*row.equations, row.guide])
        if multipliers[number] and not is_repaired
    ]
    return (
        np.concatenate([np.zeros(0, np.int64), *(row.bits for _, row in priced)]),
        np.concatenate([np.zeros(0), *(price * row.coefficients for price, row in priced)]),
        np.array([-price * row.target for price, row in priced], np.float64),
    )

"""The least price for each row that the arguments of `arguments` allow."""

import math
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Mask
from ..bounds.linear import Multipliers
from ..model.encodings import reencoded
from ..model.problem import Problem
from ..model.rounding import short_above
from ..model.row_table import RowTable
from ..penalty.prices import RowPrices
from ..penalty.values import Formulation
from .arguments import (
    BY_ASSIGNMENT,
    BY_OPENINGS,
    RowArgument,
    dual_charges,
    priced_bound,
    repaired_grids,
    shown_by,
    slopes_of,
    two_sided_equations,
)
from .assignment import hole_bound, whole_grid
from .formulation import Proposal, sufficient_weight
from .moves import row_needs
from .openings import openings
from .permutations import Grid, grids

# Multipliers are rounded to the coarsest grid that adds no more than this share to the weight.
_ROUNDING_LOSS = 0.03
_ROUNDS = 4
# A repaired row traps no sampler in an infeasible point, which is worth a larger weight.
_REPAIR_BONUS = 4
# The share of a unit that is kept for the proof's own rounding.
_SPARE = 0.01


def repairable(problem: Problem) -> Mask:
    """The constraints that local moves can argue about."""
    nothing = np.zeros(len(problem.constraints), np.bool_)
    high, low, _ = row_needs(problem, nothing)
    found = np.maximum(high, low) < np.inf
    for grid in grids(problem):
        found[grid.lines] = True
    return _by_whole_parts(problem, found)


def priced(
    problem: Problem, draft: Formulation, multipliers: Multipliers, repaired: Mask | None
) -> Proposal:
    """Prices for the draft's encoding of the problem.

    Args:
        repaired: The constraints to prove by moves. None picks those that are cheaper that way.
    """
    posed, delta = reencoded(problem, draft.encoding), draft.delta
    duals, lower = _coarse(posed, multipliers, draft)
    gap = max(delta, sufficient_weight(draft.upper_bound, lower, delta))
    has_equation = np.array([bool(row.equations) for row in posed.constraints], np.bool_)
    bounded = gap + dual_charges(posed, duals * ~has_equation)

    bounded = bounded * (1 + _beside_guides(posed))

    choosing = repaired is None
    chosen = repairable(posed) if repaired is None else repaired
    for left in reversed(range(_ROUNDS + 1)):
        inside = duals * (has_equation & ~chosen)
        argument = RowArgument(chosen, duals - inside, multipliers.certificate)
        weights, tilts = _repair_prices(posed, argument, inside, delta)
        kept = _cheaper(posed, chosen, weights, bounded) if choosing and left else chosen
        if (kept == chosen).all():
            break
        chosen = kept
    prices = RowPrices.by_constraint(
        posed, np.where(chosen, weights, short_above(bounded)), np.where(chosen, tilts, inside)
    )
    kinds = ["repair"] * bool(chosen.any() or not len(chosen))
    kinds += [] if chosen.all() else ["dual" if duals.any() else "bound"]
    timed_out = draft.timed_out or multipliers.timed_out
    draft = replace(draft, proof=" + ".join(kinds), timed_out=timed_out)
    return _proposal(posed, draft, prices, argument.packed())


def priced_assignment(problem: Problem, draft: Formulation) -> Proposal | None:
    """Prices from `assignment`, if the problem is one permutation with quadratic costs."""
    if (grid := whole_grid(problem)) is None or not problem.objective.couplers:
        return None
    weights, tilts = np.zeros((2, len(grid.lines)))
    holes = hole_bound(grid).least_holes(draft.upper_bound, draft.delta)
    weights[grid.lines], tilts[grid.lines] = _grid_prices(grid, holes, draft.delta)
    prices = RowPrices.by_constraint(problem, weights, tilts)
    return _proposal(problem, replace(draft, proof="assignment"), prices, BY_ASSIGNMENT)


def priced_openings(
    problem: Problem, draft: Formulation, multipliers: Multipliers
) -> Proposal | None:
    """Prices from `openings`, if the problem has that structure. The multipliers only give L."""
    if (found := openings(problem)) is None:
        return None
    holes = short_above(found.needs(draft.upper_bound) + draft.delta * (1 + _SPARE))
    clash = short_above(draft.delta * (1 + _SPARE))
    weights, tilts = np.zeros((2, len(problem.constraints)))
    np.maximum.at(weights, found.conflict, holes[found.line])
    weights[found.lines], tilts[found.lines] = (
        (holes + clash) / 2,
        (clash - holes) / 2 * found.signs,
    )
    duals = _coarse(problem, multipliers, draft)[0]
    bound = RowArgument(np.zeros(len(duals), np.bool_), duals, multipliers.certificate)
    prices = RowPrices.by_constraint(problem, weights, tilts)
    return _proposal(
        problem, replace(draft, proof="openings"), prices, BY_OPENINGS + bound.packed()
    )


def _beside_guides(problem: Problem) -> Mask:
    """The other rows on a guided row's bits. At equal weights, a sampler breaks them first."""
    table = RowTable.of(problem)
    guided = np.array([row.guide is not None for row in problem.constraints], np.bool_)
    touched = np.bincount(table.bits, guided[table.rows], table.width) > 0
    return (np.bincount(table.rows, touched[table.bits], len(table)) > 0) & ~guided


def _proposal(
    posed: Problem, draft: Formulation, prices: RowPrices, certificate: bytes
) -> Proposal:
    draft = replace(draft, weight=float(prices.weights.max(initial=0)), prices=prices)
    lower, margin = shown_by(posed, draft.terms, certificate, draft.upper_bound)
    return Proposal(replace(draft, lower_bound=lower, certificate=certificate), margin)


def _coarse(
    problem: Problem, multipliers: Multipliers, draft: Formulation
) -> tuple[Floats, float]:
    """The multipliers in few digits, so that no term is a solver's noise; and L."""
    table, count = RowTable.of(problem), len(problem.constraints)
    # A side that cannot be broken gets no price.
    fixed, values = table.lower == table.upper, multipliers.values
    values = values * (
        fixed | np.where(values > 0, table.upper < table.most, table.lower > table.least)
    )
    nothing = np.zeros(len(problem.equations))

    def bound(duals: Floats) -> float:
        argument = RowArgument(np.zeros(count, np.bool_), duals, multipliers.certificate)
        return priced_bound(problem, nothing, argument)

    best = bound(values)
    allowed = _ROUNDING_LOSS * max(draft.delta, draft.upper_bound - best + draft.delta)
    unit = 2.0 ** math.frexp(draft.delta)[1]
    for _ in range(20 * bool(values.any())):
        rounded = np.round(values / unit) * unit
        if (lower := bound(rounded)) >= best - allowed:
            return rounded, lower
        unit /= 4
    return values, best


def _repair_prices(
    problem: Problem, argument: RowArgument, inside: Floats, delta: float
) -> tuple[Floats, Floats]:
    """A weight and a multiplier for each constraint that is repaired."""
    weights, tilts = np.zeros((2, len(inside)))
    whole, single = repaired_grids(problem, argument.repaired)
    if single.any():
        multipliers = RowPrices.by_constraint(problem, weights, inside).multipliers
        high, low, _ = row_needs(problem, single, slopes_of(problem, multipliers, argument))
        sided = two_sided_equations(problem) & single & (np.maximum(high, low) < np.inf)
        tilts[sided] = _on_grid((high[sided] - low[sided]) / 2, delta)
        weights = short_above(np.maximum(np.maximum(high - tilts, low + tilts), 0) + delta)
    for grid in whole:
        weights[grid.lines], tilts[grid.lines] = _grid_prices(grid, grid.least_holes(delta), delta)
    return weights, tilts


def _grid_prices(grid: Grid, holes: Floats, delta: float) -> tuple[Floats, Floats]:
    """The holes are rounded up first, since a clash must cost more than they do in the end."""
    unit = max(_unit(delta), 2.0 ** (math.frexp(float(np.abs(holes).max()))[1] - 11))
    holes = np.ceil(holes / unit + _SPARE) * unit * grid.needed
    clashes = np.ceil((grid.clashes_for(holes) + delta) / unit + _SPARE) * unit
    clashes = np.maximum(clashes, -holes)
    tilts = (clashes - holes) / 2 * grid.needed
    return clashes - tilts, tilts * grid.signs


def _unit(delta: float) -> float:
    return float(2.0 ** (math.frexp(delta)[1] - 5))


def _on_grid(values: Floats, delta: float) -> Floats:
    return np.asarray(np.round(values / _unit(delta)) * _unit(delta))


def _cheaper(problem: Problem, chosen: Mask, weights: Floats, bounded: Floats) -> Mask:
    kept = chosen & (weights <= _REPAIR_BONUS * bounded.max(initial=0))
    for grid in repaired_grids(problem, chosen)[0]:
        kept[grid.lines] = weights[grid.lines].sum() <= bounded[grid.lines].sum()
    return _by_whole_parts(problem, kept)


def _by_whole_parts(problem: Problem, chosen: Mask) -> Mask:
    """Constraints that share a penalty are repaired together, or not at all."""
    parts = np.array([-1 if c.penalty is None else c.penalty for c in problem.constraints], int)
    return np.asarray(chosen & ((parts < 0) | ~np.isin(parts, parts[~chosen])))

"""What every recipe does once it has chosen its penalty."""

import math
from dataclasses import replace

import numpy as np

from ..bounds.certificate import termwise_range
from ..errors import InputError
from ..model.problem import Problem
from ..model.rounding import EPSILON, product_errors, sum_down, sum_up
from ..penalty.shape import Shape
from ..penalty.values import Formulation, Incumbent


def sufficient_weight(upper_bound: float, lower_bound: float, delta: float) -> float:
    """``U - L + delta``, rounded up and never negative."""
    return max(0.0, sum_up([upper_bound, -lower_bound, delta]))


def build_formulation(
    problem: Problem,
    incumbent: Incumbent,
    recipe: str,
    weight: float,
    delta: float,
    *,
    lower_bound: float | None = None,
    certificate: bytes | None = None,
    shape: Shape | None = None,
    ceiling: float = math.inf,
    enumerated: bool = False,
    timed_out: bool = False,
    note: str | None = None,
) -> Formulation:
    """Decide what is guaranteed of a QUBO, and bound its energies.

    Args:
        lower_bound: A proven bound on ``f + shape``. The QUBO is guaranteed if ``weight`` is at
            least ``sufficient_weight`` for it and double precision holds the margin.
        ceiling: A proven upper bound on the energy, if the recipe has one.
        enumerated: Whether enumeration has shown the weight to be sufficient.
        note: What to say, unless there is worse to report.
    """
    rest = problem.objective if shape is None else problem.objective + shape.term(problem)
    error = rounding_error(problem, weight, shape)
    if not error < 1e290:
        raise InputError(
            f"the {recipe} weight {weight:g} takes the QUBO beyond double precision; "
            "scale down the objective, delta or the weight"
        )
    proven = enumerated or (
        lower_bound is not None
        and weight >= sufficient_weight(incumbent.value, lower_bound, delta)
    )
    draft = Formulation(
        recipe,
        weight,
        delta,
        incumbent.value,
        lower_bound,
        # Rounding may raise an optimum and lower an infeasible point, each by the error.
        guaranteed=proven and (2 * error < delta or not _constrained(problem)),
        energy_floor=-math.inf,
        energy_ceiling=math.inf,
        couplers=0,
        shape=shape,
        certificate=certificate,
        timed_out=timed_out or incumbent.timed_out,
    )
    qubo = draft.qubo(problem)
    if proven and not draft.guaranteed:
        note = (
            f"double precision cannot hold a margin of {delta:g} beside coefficients as large as "
            f"{np.abs(qubo.w).max(initial=abs(qubo.offset)):.3g}, whose rounding may move "
            f"an energy by {error:.3g}; raise delta, or use smaller numbers in the rows"
        )

    lowest, highest = termwise_range(qubo)
    floor, top = termwise_range(rest)
    if lower_bound is not None:
        floor = max(floor, lower_bound)
    if incumbent.source == "exact":
        floor = incumbent.value if proven else min(incumbent.value, sum_down([floor, weight]))
    top = min(ceiling, top + weight * _largest_violation(problem))
    return replace(
        draft,
        energy_floor=max(lowest, floor - 2 * error),
        energy_ceiling=min(highest, top + 2 * error),
        couplers=qubo.couplers,
        note=note,
    )


def _constrained(problem: Problem) -> bool:
    return problem.violation.norm > 0


def rounding_error(problem: Problem, weight: float, shape: Shape | None) -> float:
    """The most that rounding the QUBO's coefficients can move an energy."""
    size = problem.objective.norm + weight * problem.violation.norm
    if shape is None:
        error = EPSILON * size  # One product and one sum for each coefficient.
        noticeable = 1e-6 * problem.objective.norm < error < 1e200
        return min(error, _plain_error(problem, weight)) if noticeable else error
    for multiplier, equation in zip(shape.multipliers, problem.equations, strict=True):
        row = float(np.abs(equation.coefficients).sum(dtype=np.float64)) + abs(equation.target)
        size += row * (float(np.abs(multiplier.coefficients).sum()) + abs(multiplier.constant))
    for penalty, factor in zip(problem.penalties, shape.weights, strict=True):
        size += abs(factor) * penalty.norm
    return EPSILON * size * (4 + (len(problem.equations) + len(problem.penalties)) / 2)


def _plain_error(problem: Problem, weight: float) -> float:
    """The error of ``f + weight * v``, term by term: rows of round numbers multiply exactly."""
    f, v = problem.objective, problem.violation
    terms = np.append(v.w, v.offset)
    products = np.abs(weight * terms)
    summed = np.append(np.isin(v.i * v.n + v.j, f.i * f.n + f.j), True)
    # The largest term counts too, so that the margin can be seen beside it.
    sizes = f.norm + products[summed].sum() + products.max()
    return float(1.001 * np.abs(product_errors(weight, terms)).sum() + EPSILON * sizes + 1e-290)


def _largest_violation(problem: Problem) -> float:
    """An upper bound on v: each of its parts at its own worst point."""
    total = 0
    for equation in problem.equations:
        row, target = equation.coefficients.tolist(), int(equation.target)
        above, below = sum(a for a in row if a > 0), sum(a for a in row if a < 0)
        total += max(above - target, target - below) ** 2
    for penalty in problem.penalties:
        total += int(penalty.offset + penalty.w[penalty.w > 0].sum())
    return float(total)

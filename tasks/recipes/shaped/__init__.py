"""Shaped penalties: a term that is 0 on feasible points joins f, to narrow the spectrum."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ... import clock
from ...bounds.certificate import certified_bound
from ...jit import one_blas_thread
from ...model.problem import Problem
from ...penalty.shape import Shape
from ...penalty.values import Formulation
from ...proofs.formulation import by_bound, concluded, firmed, sufficient_weight
from ..plain import sdp
from ..recipe import Ingredients, RecipeSettings, recipe

# Memory grows as the square of these, and time as the cube.
MAX_SHAPED_BITS = 500
MAX_UNKNOWNS = 4000
_AFFORDABLE_BITS = 60
_AFFORDABLE_UNKNOWNS = 500
# Beyond those, a design of n bits and m terms takes about this many seconds times n^2 (n + m).
_SECONDS = 2.5e-6


def affordable(problem: Problem, seconds: float = 0.0) -> bool:
    """Whether ``shaped`` has something to shape, and takes a few seconds, or at most these."""
    n, unknowns = problem.n, _unknowns(problem, dense=False)
    if not problem.constraints or n > MAX_SHAPED_BITS or unknowns > MAX_UNKNOWNS:
        return False
    quick = n <= _AFFORDABLE_BITS and unknowns <= _AFFORDABLE_UNKNOWNS
    return quick or _SECONDS * n**2 * (n + unknowns) <= seconds


def _unknowns(problem: Problem, dense: bool) -> int:
    """The terms of the shape, with which the solver's work grows."""
    rows = sum(1 + (problem.n if dense else len(row.bits)) for row in problem.equations)
    return rows + sum(len(penalty.w) for penalty in problem.penalties)


def _formulate(name: str, dense: bool, given: Ingredients[RecipeSettings]) -> Formulation:
    found = designed(name, dense, given)
    if isinstance(found, Formulation):
        return found
    plain = sdp.formulate(given)
    return replace(
        plain,
        recipe=name,
        fallback="sdp",
        note="; ".join(filter(None, [found.reason, plain.note])),
        timed_out=found.timed_out or plain.timed_out,
    )


class NoDesign(NamedTuple):
    reason: str
    timed_out: bool = False


def designed(name: str, dense: bool, given: Ingredients[RecipeSettings]) -> Formulation | NoDesign:
    problem, limit = given.problem, given.time_limit
    if not problem.constraints:
        return NoDesign("the model has no constraint to shape")
    if problem.n > MAX_SHAPED_BITS:
        return NoDesign(f"{name} takes at most {MAX_SHAPED_BITS} bits, not {problem.n}")
    if (unknowns := _unknowns(problem, dense)) > MAX_UNKNOWNS:
        return NoDesign(f"{name} takes at most {MAX_UNKNOWNS} terms, and this needs {unknowns}")
    try:
        # One step of its solver cannot be cut short.
        if _SECONDS * (problem.n + unknowns) ** 3 / 20_000 > limit:
            raise TimeoutError
        found = _certified(name, dense, given, clock.now() + limit)
    except TimeoutError:
        return NoDesign(f"no design was ready in {limit:.3g} s; raise the time limit", True)
    except np.linalg.LinAlgError as error:
        return NoDesign(f"the design failed: {error}")
    return found or NoDesign("the design needs more than double precision")


def _certified(
    name: str, dense: bool, given: Ingredients[RecipeSettings], deadline: float
) -> Formulation | None:
    """Design a shape, then prove it from its final coefficients alone."""
    from .design import design

    problem, upper = given.problem, given.incumbent.value
    delta = given.delta
    with one_blas_thread():
        found = design(problem, upper, delta, dense, given.seed, deadline)
    for shape in (found.shape, _on_grid(problem, found.shape, found.weight)):
        rest = problem.objective + shape.term(problem)
        lower = certified_bound(rest, found.floor_certificate)
        weight = max(found.weight, sufficient_weight(upper, lower, delta))
        energy = rest + problem.violation * weight
        draft = Formulation(
            name,
            weight,
            delta,
            upper,
            lower,
            energy_ceiling=-certified_bound(energy * -1, found.top_certificate),
            shape=shape,
            certificate=found.floor_certificate,
            timed_out=found.timed_out,
            proof="shaped bound",
        )
        draft, ruling = firmed(problem, by_bound(problem, draft))
        if ruling.guarantees(delta):
            return concluded(problem, given.incumbent, draft, ruling)
    return None


def _on_grid(problem: Problem, shape: Shape, weight: float) -> Shape:
    """The shape in multiples of a power of two at which the sums of its terms are exact."""
    sizes = shape.term(problem).norm + weight * problem.violation.norm + problem.objective.norm
    return shape.rounded(2.0 ** (math.frexp(sizes)[1] - 51))


@recipe("shaped", proven=True, comparable=False, timed=True)
def shaped(given: Ingredients[RecipeSettings]) -> Formulation:
    """A proven penalty, shaped on each row's own bits to widen the gap."""
    return _formulate("shaped", False, given)


@recipe("shaped-dense", proven=True, comparable=False, timed=True)
def shaped_dense(given: Ingredients[RecipeSettings]) -> Formulation:
    """A proven penalty, shaped on all bits: a wider gap, and more couplers."""
    return _formulate("shaped-dense", True, given)

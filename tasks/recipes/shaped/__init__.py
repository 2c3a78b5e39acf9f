"""Shaped penalties: a term that is 0 on feasible points joins f, to narrow the spectrum."""

import math
from dataclasses import replace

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


def affordable(problem: Problem) -> bool:
    """Whether ``shaped`` has something to shape, and takes a few seconds at most."""
    return (
        len(problem.violation.w) > 0
        and problem.n <= _AFFORDABLE_BITS
        and _unknowns(problem, dense=False) <= _AFFORDABLE_UNKNOWNS
    )


def _unknowns(problem: Problem, dense: bool) -> int:
    """The terms of the shape, with which the solver's work grows."""
    rows = sum(1 + (problem.n if dense else len(row.bits)) for row in problem.equations)
    return rows + sum(len(penalty.w) for penalty in problem.penalties)


def _formulate(name: str, dense: bool, given: Ingredients[RecipeSettings]) -> Formulation:
    problem, limit = given.problem, given.time_limit
    deadline = clock.now() + limit
    plain = sdp.formulate(given)

    def give_way(reason: str, timed_out: bool = False) -> Formulation:
        return replace(
            plain,
            recipe=name,
            fallback="sdp",
            note="; ".join(filter(None, [reason, plain.note])),
            timed_out=timed_out or plain.timed_out,
        )

    if not len(problem.violation.w):
        return give_way("the model has no constraint to shape")
    if problem.n > MAX_SHAPED_BITS:
        return give_way(
            f"{name} takes at most {MAX_SHAPED_BITS} bits, and the model has {problem.n}"
        )
    if (unknowns := _unknowns(problem, dense)) > MAX_UNKNOWNS:
        return give_way(f"{name} takes at most {MAX_UNKNOWNS} terms, and this needs {unknowns}")
    try:
        designed = _certified(name, dense, given, deadline)
    except TimeoutError:
        return give_way(f"no design was ready in {limit:.3g} s; raise the time limit", True)
    except np.linalg.LinAlgError as error:
        return give_way(f"the design failed: {error}")
    return designed or give_way("the design needs more than double precision")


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

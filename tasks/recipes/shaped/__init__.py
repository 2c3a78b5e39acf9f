"""Shaped penalties: a term that is 0 on feasible points joins f, to narrow the spectrum."""

import time
from dataclasses import replace
from functools import partial

import numpy as np

from ...bounds.certificate import certified_bound
from ...jit import one_blas_thread
from ...model.problem import Problem
from ...penalty.values import Formulation
from ...proofs.formulation import build_formulation, sufficient_weight
from ..margin import resolve_delta
from ..plain import SDP
from ..recipe import Ingredients, Recipe

# Memory grows as the square of these, and time as the cube.
MAX_BITS = 500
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


def _formulate(recipe: str, dense: bool, given: Ingredients) -> Formulation:
    problem, limit = given.problem, given.options.time_limit
    deadline = time.monotonic() + limit
    plain = SDP.formulate(given)

    def give_way(reason: str, timed_out: bool = False) -> Formulation:
        return replace(
            plain,
            recipe=recipe,
            fallback="sdp",
            note="; ".join(filter(None, [reason, plain.note])),
            timed_out=timed_out or plain.timed_out,
        )

    if not len(problem.violation.w):
        return give_way("the model has no constraint to shape")
    if problem.n > MAX_BITS:
        return give_way(f"{recipe} takes at most {MAX_BITS} bits, and the model has {problem.n}")
    if (unknowns := _unknowns(problem, dense)) > MAX_UNKNOWNS:
        return give_way(f"{recipe} takes at most {MAX_UNKNOWNS} terms, and this needs {unknowns}")
    try:
        shaped = _certified(recipe, dense, given, deadline)
    except TimeoutError:
        return give_way(f"no design was ready in {limit:.3g} s; raise the time limit", True)
    except np.linalg.LinAlgError as error:
        return give_way(f"the design failed: {error}")
    if not shaped.guaranteed:
        return give_way("the design needs more than double precision")
    return shaped


def _certified(recipe: str, dense: bool, given: Ingredients, deadline: float) -> Formulation:
    """Design a shape, then prove it from its final coefficients alone."""
    from .design import design

    problem, upper = given.problem, given.incumbent.value
    delta = resolve_delta(problem, given.options.delta)
    with one_blas_thread():
        found = design(problem, upper, delta, dense, given.seed, deadline)
    rest = problem.objective + found.shape.term(problem)
    lower = certified_bound(rest, found.floor_certificate)
    weight = max(found.weight, sufficient_weight(upper, lower, delta))
    energy = rest + problem.violation * weight
    return build_formulation(
        problem,
        given.incumbent,
        recipe,
        weight,
        delta,
        lower_bound=lower,
        certificate=found.floor_certificate,
        shape=found.shape,
        ceiling=-certified_bound(energy * -1, found.top_certificate),
        timed_out=found.timed_out,
    )


SHAPED = Recipe(partial(_formulate, "shaped", False), version=1, needs_bound=True)
SHAPED_DENSE = Recipe(partial(_formulate, "shaped-dense", True), version=1, needs_bound=True)

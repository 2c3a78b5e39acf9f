"""The recipes that choose one number, the weight M of ``f + M v``."""

import numpy as np

from ..bounds.certificate import TERMWISE, certified_bound
from ..errors import InputError
from ..model.rounding import sum_up
from ..penalty.values import Formulation
from ..proofs.formulation import build_formulation, sufficient_weight
from ..spectrum.values import MAX_BITS
from .margin import resolve_delta
from .recipe import Ingredients, Recipe


def _l1(given: Ingredients) -> Formulation:
    delta = resolve_delta(given.problem, given.options.delta)
    norm = sum_up(np.abs(given.problem.objective.w).tolist())
    return _from_norm(given, "l1", norm, delta)


def _qiskit(given: Ingredients) -> Formulation:
    return _from_norm(given, "qiskit", given.problem.written_norm, 1.0)


def _from_norm(given: Ingredients, recipe: str, norm: float, delta: float) -> Formulation:
    """A norm spans all values of f, so the termwise bound proves the weight, up to rounding."""
    lower = certified_bound(given.problem.objective, TERMWISE)
    weight = max(norm + delta, sufficient_weight(given.incumbent.value, lower, delta))
    return build_formulation(
        given.problem,
        given.incumbent,
        recipe,
        weight,
        delta,
        lower_bound=lower,
        certificate=TERMWISE,
    )


def _sdp(given: Ingredients) -> Formulation:
    if given.bound is None:
        raise ValueError("the sdp recipe needs the bound on f among its ingredients")
    delta = resolve_delta(given.problem, given.options.delta)
    return build_formulation(
        given.problem,
        given.incumbent,
        "sdp",
        sufficient_weight(given.incumbent.value, given.bound.value, delta),
        delta,
        lower_bound=given.bound.value,
        timed_out=given.bound.timed_out,
    )


def _optimal(given: Ingredients) -> Formulation:
    if given.problem.n > MAX_BITS:
        raise InputError(
            f"the optimal recipe enumerates, which takes at most {MAX_BITS} bits, and this model "
            f"has {given.problem.n}; use sdp"
        )
    from ..spectrum.scan import smallest_weight

    delta = resolve_delta(given.problem, given.options.delta)
    weight = smallest_weight(given.problem, delta)
    return build_formulation(
        given.problem, given.incumbent, "optimal", weight, delta, enumerated=True
    )


def _fixed(given: Ingredients) -> Formulation:
    if given.options.weight is None:
        raise InputError("the fixed recipe needs a weight; give one, or choose another recipe")
    return build_formulation(
        given.problem,
        given.incumbent,
        "fixed",
        given.options.weight,
        resolve_delta(given.problem, given.options.delta),
        note="a fixed weight carries no guarantee",
    )


L1 = Recipe(_l1, version=1)
QISKIT = Recipe(_qiskit, version=1, settings=())
SDP = Recipe(_sdp, version=1, needs_bound=True)
OPTIMAL = Recipe(_optimal, version=1, max_bits=MAX_BITS)
FIXED = Recipe(_fixed, version=1, settings=("delta", "weight"))

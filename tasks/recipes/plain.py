"""The recipes that choose one number, the weight M of ``f + M v``."""

import numpy as np
from pydantic import PositiveFloat

from ..bounds.certificate import TERMWISE, certified_bound
from ..errors import InputError
from ..model.rounding import sum_up
from ..options import Options
from ..penalty.values import Formulation
from ..proofs.formulation import build_formulation, sufficient_weight
from ..spectrum.values import MAX_BITS
from .recipe import Ingredients, RecipeSettings, recipe


@recipe("l1", proven=True, needs_bound=False)
def l1(given: Ingredients[RecipeSettings]) -> Formulation:
    """The sum of the objective's absolute coefficients, plus delta."""
    norm = sum_up(np.abs(given.problem.objective.w).tolist())
    return _from_norm(given, "l1", norm, given.delta)


@recipe("qiskit", settings=Options, proven=True, needs_bound=False)
def qiskit(given: Ingredients[Options]) -> Formulation:
    """The weight that Qiskit's converter chooses."""
    return _from_norm(given, "qiskit", given.problem.written_norm, 1.0)


def _from_norm(given: Ingredients[Options], name: str, norm: float, delta: float) -> Formulation:
    """A norm spans all values of f, so the termwise bound proves the weight, up to rounding."""
    lower = certified_bound(given.problem.objective, TERMWISE)
    weight = max(norm + delta, sufficient_weight(given.incumbent.value, lower, delta))
    return build_formulation(
        given.problem,
        given.incumbent,
        name,
        weight,
        delta,
        lower_bound=lower,
        certificate=TERMWISE,
    )


@recipe("sdp", proven=True)
def sdp(given: Ingredients[RecipeSettings]) -> Formulation:
    """The distance from a certified bound to a feasible value, plus delta."""
    if given.bound is None:
        raise ValueError("the sdp recipe needs the bound on f among its ingredients")
    delta = given.delta
    return build_formulation(
        given.problem,
        given.incumbent,
        "sdp",
        sufficient_weight(given.incumbent.value, given.bound.value, delta),
        delta,
        lower_bound=given.bound.value,
        timed_out=given.bound.timed_out,
    )


@recipe("optimal", proven=True, needs_bound=False, max_bits=MAX_BITS)
def optimal(given: Ingredients[RecipeSettings]) -> Formulation:
    """The smallest exact weight, by enumeration."""
    if given.problem.n > MAX_BITS:
        raise InputError(
            f"the optimal recipe enumerates, which takes at most {MAX_BITS} bits, and this model "
            f"has {given.problem.n}; use sdp"
        )
    from ..spectrum.scan import smallest_weight

    delta = given.delta
    weight = smallest_weight(given.problem, delta)
    return build_formulation(
        given.problem, given.incumbent, "optimal", weight, delta, enumerated=True
    )


class FixedSettings(RecipeSettings):
    weight: PositiveFloat


@recipe("fixed", settings=FixedSettings, needs_bound=False)
def fixed(given: Ingredients[FixedSettings]) -> Formulation:
    """A weight of your own."""
    return build_formulation(
        given.problem,
        given.incumbent,
        "fixed",
        given.settings.weight,
        given.delta,
        note="a fixed weight carries no guarantee",
    )

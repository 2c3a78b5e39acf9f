"""The recipes that choose one number, the weight M of ``f + M v``."""

from dataclasses import replace

import numpy as np
from pydantic import PositiveFloat

from .. import clock
from ..bounds.certificate import TERMWISE, certified_bound
from ..errors import InputError, OutOfTimeError
from ..model.encodings import reencoded
from ..model.problem import Encoding
from ..model.rounding import sum_up
from ..options import Options
from ..penalty.terms import Terms
from ..penalty.values import Formulation
from ..proofs.formulation import Proposal, by_bound, made_exact, sufficient_weight, unproven
from ..spectrum.values import MAX_ENUMERATED_BITS
from .recipe import Ingredients, RecipeSettings, recipe

# Enumeration reads the clock this seldom.
_FALLBACK_SECONDS = 0.4


@recipe("l1", proven=True, needs_bound=False)
def l1(given: Ingredients[RecipeSettings]) -> Formulation:
    """The sum of the objective's absolute coefficients, plus delta."""
    norm = sum_up(np.abs(given.problem.objective.w).tolist())
    return _from_norm(given, "l1", norm, given.delta)


@recipe("qiskit", baseline=True, settings=Options, proven=True, needs_bound=False)
def qiskit(given: Ingredients[Options]) -> Formulation:
    """The weight that Qiskit's converter chooses."""
    return _from_norm(given, "qiskit", given.problem.written_norm, 1.0)


def _from_norm(given: Ingredients[Options], name: str, norm: float, delta: float) -> Formulation:
    """A norm spans all values of f, so the termwise bound proves the weight, up to rounding."""
    lower = certified_bound(given.problem.objective, TERMWISE)
    weight = max(norm + delta, sufficient_weight(given.incumbent.value, lower, delta))
    upper = given.incumbent.value
    return _bounded(given, Formulation(name, weight, delta, upper, lower, certificate=TERMWISE))


def _bounded(given: Ingredients[Options], draft: Formulation) -> Formulation:
    """A weight that a bound on f proves, which does not depend on how the rows are held."""
    return made_exact(
        given.problem,
        given.incumbent,
        lambda encoding: by_bound(given.problem, replace(draft, encoding=encoding)),
    )


@recipe("sdp", proven=True)
def sdp(given: Ingredients[RecipeSettings]) -> Formulation:
    """The distance from a certified bound to a feasible value, plus delta."""
    if given.bound is None:
        raise ValueError("the sdp recipe needs the bound on f among its ingredients")
    upper, lower, delta = given.incumbent.value, given.bound.value, given.delta
    weight = sufficient_weight(upper, lower, delta)
    draft = Formulation("sdp", weight, delta, upper, lower, timed_out=given.bound.timed_out)
    return _bounded(given, draft)


@recipe("optimal", proven=True, needs_bound=False, max_bits=MAX_ENUMERATED_BITS)
def optimal(given: Ingredients[RecipeSettings]) -> Formulation:
    """The smallest exact weight, by enumeration."""
    if given.problem.n > MAX_ENUMERATED_BITS:
        raise InputError(
            f"the optimal recipe enumerates, which takes at most {MAX_ENUMERATED_BITS} bits, and "
            f"this model has {given.problem.n}; use sdp"
        )
    from ..spectrum.scan import enumerated_margin, smallest_weight

    def propose(encoding: Encoding) -> Proposal:
        posed = reencoded(given.problem, encoding)
        weight = smallest_weight(posed, given.delta)
        margin, blur = enumerated_margin(posed, Terms(weight))
        draft = Formulation("optimal", weight, given.delta, given.incumbent.value, None)
        return Proposal(replace(draft, encoding=encoding, proof="enumeration"), margin - blur)

    try:
        with clock.within(clock.left() - _FALLBACK_SECONDS):
            return made_exact(given.problem, given.incumbent, propose)
    except OutOfTimeError as error:
        quick = l1.formulate(given)
        return replace(quick, recipe="optimal", fallback="l1", note=str(error), timed_out=True)


class FixedSettings(RecipeSettings):
    weight: PositiveFloat


@recipe("fixed", settings=FixedSettings, needs_bound=False, needs_point=False)
def fixed(given: Ingredients[FixedSettings]) -> Formulation:
    """A weight of your own."""
    note = "a fixed weight carries no guarantee"
    upper = given.incumbent.value
    draft = Formulation("fixed", given.settings.weight, given.delta, upper, None, note=note)
    return unproven(given.problem, given.incumbent, draft)

"""Weights that someone else chose, called exact only if our proofs or enumeration show it."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..bounds.certificate import TERMWISE
from ..errors import InputError, OutOfTimeError
from ..model.problem import Problem
from ..options import suggest
from ..penalty.prices import RowPrices
from ..penalty.values import Bound, Formulation, Incumbent
from .arguments import RowArgument, shown_by
from .formulation import Proposal, as_proposed
from .pricing import repairable

_ENUMERATED_BITS = 26


def judged(
    problem: Problem,
    incumbent: Incumbent,
    bound: Bound | None,
    name: str,
    delta: float,
    weights: float | Mapping[str, float],
) -> Formulation:
    """The QUBO with one weight, or with one for each row by name.

    Rows that the mapping leaves out, and product bits, get its largest weight. If a smaller margin
    than ``delta`` is proven, that is the result's ``delta``.
    """
    prices, weight = None, weights
    if isinstance(weight, Mapping):
        prices = _by_name(problem, weight)
        weight = float(prices.weights.max(initial=0))
    draft = Formulation(name, weight, delta, incumbent.value, None, prices=prices)
    proposal = max(_proposals(problem, draft, bound), key=lambda each: min(each.margin, delta))
    if 0 < proposal.margin < delta * (1 - 1e-7):
        proposal = Proposal(replace(proposal[0], delta=proposal.margin * 0.999), proposal.margin)
    found = as_proposed(problem, incumbent, proposal)
    if found.guaranteed:
        return found
    return replace(found, delta=delta, note="no proof shows that this weight is enough")


def _proposals(problem: Problem, draft: Formulation, bound: Bound | None) -> list[Proposal]:
    def by(proof: str, draft: Formulation, certificate: bytes) -> Proposal:
        lower, margin = shown_by(problem, draft.terms, certificate, draft.upper_bound)
        return Proposal(
            replace(draft, lower_bound=lower, certificate=certificate, proof=proof), margin
        )

    own = bound.certificate if bound else TERMWISE
    found = [by("bound", draft, own)]
    if found[0].margin < draft.delta and (repaired := repairable(problem)).any():
        rows = len(repaired)
        prices = draft.prices or RowPrices.by_constraint(problem, np.full(rows, draft.weight))
        argument = RowArgument(repaired, np.zeros(rows), own)
        found.append(by("repair", replace(draft, prices=prices), argument.packed()))
    if problem.n <= _ENUMERATED_BITS and max(each.margin for each in found) < draft.delta:
        from ..spectrum.scan import enumerated_margin

        with suppress(OutOfTimeError):
            margin, blur = enumerated_margin(problem, draft.terms)
            found.append(Proposal(replace(found[0][0], proof="enumeration"), margin - blur))
    return found


def _by_name(problem: Problem, weights: Mapping[str, float]) -> RowPrices:
    names = dict.fromkeys(row.name for row in problem.model.rows)
    for name, weight in weights.items():
        if name not in names:
            raise InputError(f"there is no row {name!r}; {suggest(name, list(names)[:20])}")
        if not 0 <= weight < math.inf:
            raise InputError(f"the weight of row {name!r} must be at least 0, not {weight!r}")
    largest = max(weights.values(), default=0.0)
    each = [float(weights.get(row.name, largest)) for row in problem.constraints]
    return RowPrices.by_constraint(problem, np.array(each))

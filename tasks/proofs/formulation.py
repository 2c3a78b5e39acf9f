"""What every recipe does once it has chosen its penalty: see that doubles hold it, and say so."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import clock
from ..bounds.certificate import termwise_range
from ..errors import InfeasibleError, InputError
from ..model.encodings import digits_within, reach
from ..model.problem import Encoding, Problem, Style
from ..model.rounding import short_above, sum_down, sum_up
from ..penalty.exactness import Ruling, rule, rule_on_terms, shortfall
from ..penalty.terms import error_bound, largest_coefficient
from ..penalty.values import Formulation, Incumbent
from .arguments import plain_margin, shown_by

# Each rewriting of the rows makes their numbers at least this many times smaller.
_SHRINK = 8


class Proposal(NamedTuple):
    """A penalty, and the margin that its proof gives it in exact arithmetic."""

    formulation: Formulation
    margin: float


def sufficient_weight(upper_bound: float, lower_bound: float, delta: float) -> float:
    """``U - L + delta``, rounded up and never negative."""
    return max(0.0, sum_up([upper_bound, -lower_bound, delta]))


def by_bound(problem: Problem, draft: Formulation) -> Proposal:
    """For ``f + shape + weight * v``, whose ``lower_bound`` is proven for ``f + shape``."""
    if draft.lower_bound is None:
        return Proposal(draft, -math.inf)
    margin = plain_margin(problem, draft.terms, draft.lower_bound, draft.upper_bound)
    return Proposal(replace(draft, proof=draft.proof or "bound"), margin)


def made_exact(
    problem: Problem, incumbent: Incumbent, propose: Callable[[Encoding], Proposal]
) -> Formulation:
    """The proposal, changed as little as it takes for its QUBO to be exact as written.

    First the weights are rounded up, which makes their products exact. Then the rows with the
    largest numbers are split into digits. ``propose`` gets the constraints to hold in that way.
    """
    first = propose({})
    best = firmed(problem, first)
    if not best[1].guarantees(first.formulation.delta) and rule(problem, 0, 0).ordered:
        try:
            for encoding in _smaller_digits(first.formulation.posed(problem)):
                clock.check("splitting rows into digits")
                attempt = firmed(problem, propose(encoding))
                if attempt[1].guarantees(first.formulation.delta):
                    best = attempt
                    break
        except InfeasibleError:
            raise
        except InputError as error:
            note = f"smaller digits might hold it, but {error}"
            best = replace(best[0], note=note), best[1]
    return concluded(problem, incumbent, *best)


def as_proposed(problem: Problem, incumbent: Incumbent, proposal: Proposal) -> Formulation:
    """A penalty that must stay as it is, guaranteed only if its proof and doubles allow."""
    draft, margin = proposal
    if margin < draft.delta / 2:
        return concluded(problem, incumbent, draft, None)
    return concluded(problem, incumbent, draft, _ruling(problem, proposal))


def unproven(problem: Problem, incumbent: Incumbent, draft: Formulation) -> Formulation:
    return concluded(problem, incumbent, draft, None)


def firmed(problem: Problem, proposal: Proposal) -> tuple[Formulation, Ruling]:
    """The proposal, with its weights raised a little if that makes it exact as written."""
    delta, original = proposal.formulation.delta, _ruling(problem, proposal)
    current, ruling, short = proposal, original, False
    if not ruling.ordered and proposal.formulation.prices is None:
        current, short = _raised(problem, proposal, 0.0, short=True), True
        ruling = _ruling(problem, current)
    if ruling.ordered and not ruling.guarantees(delta) and math.isfinite(ruling.margin):
        current = _raised(problem, current, 2 * (delta - ruling.margin + ruling.error), short)
        ruling = _ruling(problem, current)
    if ruling.guarantees(delta):
        return current.formulation, ruling
    return proposal.formulation, original


def concluded(
    problem: Problem, incumbent: Incumbent, draft: Formulation, ruling: Ruling | None
) -> Formulation:
    """The draft with its claim, its sizes and bounds on its energies.

    ``ruling`` is None if there is no proof. A finite ``energy_ceiling`` is one that the recipe has
    proven for exact arithmetic.
    """
    posed = draft.posed(problem)
    error, qubo = error_bound(posed, draft.terms), draft.qubo(problem)
    guaranteed = ruling is not None and ruling.guarantees(draft.delta)
    notes = [draft.note]
    if ruling is not None and not guaranteed:
        notes.insert(0, shortfall(posed, ruling, draft.delta))
    lowest, highest = termwise_range(qubo)
    floor, top = _energy_range(posed, incumbent, draft, guaranteed)
    return replace(
        draft,
        guaranteed=guaranteed,
        tolerance=ruling.tolerance if ruling and guaranteed else None,
        proof=draft.proof if guaranteed else None,
        energy_floor=max(lowest, floor - error),
        energy_ceiling=min(highest, top + error),
        couplers=qubo.couplers,
        largest_coefficient=largest_coefficient(qubo),
        qubo_bits=qubo.n,
        timed_out=draft.timed_out or incumbent.timed_out,
        note="; ".join(filter(None, notes)) or None,
    )


def _ruling(problem: Problem, proposal: Proposal) -> Ruling:
    draft = proposal.formulation
    return rule_on_terms(draft.posed(problem), draft.terms, proposal.margin, draft.delta)


def _raised(problem: Problem, proposal: Proposal, amount: float, short: bool) -> Proposal:
    """Every part of v is at least 1 where it is broken, so the margin rises with the weights."""
    draft, margin = proposal
    old = np.array([draft.weight]) if draft.prices is None else draft.prices.weights
    new = np.nextafter(old + amount, np.inf) if amount else old
    if draft.prices is not None and amount:
        # All alike, since a clash must go on costing more than a hole.
        unit = np.spacing(new.max(initial=0)) * 2**12
        new = old + max(unit, 2.0 ** math.frexp(amount)[1])
    elif short:
        new = short_above(new)
    prices = draft.prices and replace(draft.prices, weights=new)
    raised = replace(draft, weight=float(new.max(initial=0)), prices=prices)
    raised = replace(raised, energy_ceiling=math.inf)
    if prices is not None and raised.certificate is not None:
        posed = raised.posed(problem)
        return Proposal(
            raised, shown_by(posed, raised.terms, raised.certificate, raised.upper_bound).margin
        )
    return Proposal(raised, sum_down([margin, raised.weight, -draft.weight]))


def _smaller_digits(problem: Problem) -> Iterator[Encoding]:
    rows, styles = problem.constraints, problem.encoding
    widths = {k: style.width for k, style in styles.items() if style.kind == "digits"}
    sizes = [reach(row, widths.get(k)) for k, row in enumerate(rows) if row.gadget == "band"]
    limit, last = max(sizes, default=0), dict[int, Style]()
    while (limit := limit // _SHRINK) > 0:
        encoding = {
            number: style
            for number, style in digits_within(rows, limit).items()
            if number not in styles or style.width < widths.get(number, 0)
        }
        if encoding and encoding != last:
            yield (last := encoding)


def _energy_range(
    problem: Problem, incumbent: Incumbent, draft: Formulation, guaranteed: bool
) -> tuple[float, float]:
    """Bounds on the exact energies that need no look at the terms."""
    known = -math.inf if draft.lower_bound is None else draft.lower_bound
    if guaranteed and incumbent.source == "exact" and incumbent.optimal:
        known = incumbent.value
    if draft.prices is not None:
        return known if guaranteed else -math.inf, math.inf
    f, shape = problem.objective, draft.shape
    floor, top = termwise_range(f if shape is None else f + shape.term(problem))
    floor = max(floor, known)
    if not guaranteed and incumbent.source == "exact" and incumbent.optimal:
        floor = min(incumbent.value, sum_down([floor, draft.weight]))
    return floor, min(draft.energy_ceiling, top + draft.weight * _largest_violation(problem))


def _largest_violation(problem: Problem) -> float:
    """An upper bound on v: each of its parts at its own worst point."""
    others = problem.penalty_terms
    total = int(others.offsets.sum() + others.w[others.w > 0].sum())
    for equation in problem.equations:
        row, target = equation.coefficients.tolist(), int(equation.target)
        above, below = sum(a for a in row if a > 0), sum(a for a in row if a < 0)
        total += max(above - target, target - below) ** 2
    return float(total)

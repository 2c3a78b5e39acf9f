"""The ``auto`` recipe: the best proven QUBO within the time limit."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from .. import clock
from ..bounds.linear import Multipliers
from ..bounds.multipliers import best_multipliers
from ..bounds.sdp import lower_bound
from ..errors import OutOfTimeError
from ..model.exact_function import objective_step
from ..model.problem import Encoding, Problem
from ..penalty.terms import largest_coefficient
from ..penalty.values import Formulation
from ..proofs.formulation import Proposal, by_bound, made_exact, sufficient_weight
from ..proofs.pricing import priced, priced_assignment, repairable
from ..spectrum.values import MAX_ENUMERATED_BITS
from .recipe import Ingredients, RecipeSettings, recipe
from .repair import by_repair
from .sampler_encodings import sampler_encoding
from .shaped import affordable, designed

# Up to here, candidates are compared by their gaps.
_GAP_BITS = 24
# Beyond this many terms, they are compared by their weights, which spares adding them up.
_COMPARED_TERMS = 300_000
# Past enumeration, an automatic margin may shrink by this factor, towards the objective's step.
_MARGIN_SHRINK = 16


class AutoSettings(RecipeSettings):
    extra_bits: bool = True


@dataclass(frozen=True)
class _Candidate:
    name: str
    draft: Formulation
    finish: Callable[[], Formulation]


@recipe(
    "auto", settings=AutoSettings, proven=True, comparable=False, needs_bound=False, timed=True
)
def auto(given: Ingredients[AutoSettings]) -> Formulation:
    """The best proven QUBO that the time limit allows, whichever proof gives it."""
    problem, small = given.problem, given.problem.n <= MAX_ENUMERATED_BITS
    if given.settings.delta == "auto" and not small:
        delta = min(given.delta, max(objective_step(problem) / 2, given.delta / _MARGIN_SHRINK))
        given = replace(given, settings=given.settings.model_copy(update={"delta": delta}))
    encoding = sampler_encoding(problem) if given.settings.extra_bits and not small else {}
    candidates, timed_out = _candidates(given, encoding)
    measure, scored = _ranked(problem, candidates)
    # The best may be beyond double precision where another is not.
    finished = []
    for _, candidate in scored:
        finished.append((candidate, candidate.finish()))
        if finished[-1][1].guaranteed or clock.left() < 1:
            break
    chosen, found = finished[-1] if finished[-1][1].guaranteed else finished[0]
    others = ", ".join(f"{c.name} {score:.4g}" for score, c in scored if c is not chosen)
    [own] = [score for score, candidate in scored if candidate is chosen]
    note = f"auto chose {chosen.name}, with a {measure} of {own:.4g}"
    return replace(
        found,
        recipe="auto",
        note="; ".join(filter(None, [found.note, note, others and f"the others gave: {others}"])),
        timed_out=found.timed_out or timed_out,
    )


def _candidates(
    given: Ingredients[AutoSettings], encoding: Encoding
) -> tuple[list[_Candidate], bool]:
    """The quick proofs first, and then those that take what time is left."""
    problem, deadline = given.problem, clock.now() + given.time_limit
    draft = Formulation("auto", 0.0, given.delta, given.incumbent.value, None)
    found: list[_Candidate] = []

    def left() -> float:
        return max(deadline - clock.now(), 0.0)

    def add(propose: Callable[[Encoding], Proposal], name: str | None = None) -> None:
        first = propose({})
        name = name or str(first.formulation.proof)
        finish = partial(
            made_exact, problem, given.incumbent, lambda e: propose(e) if e else first
        )
        found.append(_Candidate(name, first.formulation, finish))

    def by_rows(multipliers: Multipliers, own: Encoding, digits: Encoding) -> Proposal:
        return priced(problem, replace(draft, encoding={**own, **digits}), multipliers, None)

    repairs = bool(repairable(problem).any())
    assignment = priced_assignment(problem, draft) if left() else None
    # Past 60 bits, shaping takes long, and pays only on quadratic costs with no better proof.
    patient = problem.objective.couplers and not assignment
    shaping = not encoding and affordable(problem, left() if patient else 0)
    if assignment:
        add(lambda _: assignment)
    seconds = 0.0 if assignment else left() * (1 / 4 if shaping else 2 / 3)
    multipliers = best_multipliers(problem, seconds)
    add(partial(by_rows, multipliers, encoding))
    if left() and problem.term_count <= _COMPARED_TERMS:
        if encoding:
            add(partial(by_rows, multipliers, {}), "binary slacks")
        if repairs and found[-1].draft.proof != "repair":
            add(partial(by_repair, problem, draft), "repair alone")
        bound = lower_bound(
            problem.objective, time_limit=min(left() / 4, 0.1 if assignment else 1e9)
        )
        weight = sufficient_weight(draft.upper_bound, bound.value, draft.delta)
        plain = replace(
            draft, weight=weight, lower_bound=bound.value, certificate=bound.certificate
        )
        add(lambda digits: by_bound(problem, replace(plain, encoding=digits)), "sdp")
    if not shaping:
        return found, False
    shaped = designed("auto", False, replace(given, time_limit=left()))
    if isinstance(shaped, Formulation):
        found.insert(0, _Candidate("shaped", shaped, lambda: shaped))
    return found, shaped.timed_out


def _ranked(
    problem: Problem, candidates: list[_Candidate]
) -> tuple[str, list[tuple[float, _Candidate]]]:
    """The measure, and the candidates with their scores, the best first."""
    if problem.n <= _GAP_BITS:
        from ..spectrum.scan import spectra

        with suppress(OutOfTimeError):
            gaps = [each.gap or 0.0 for each in spectra(problem, [c.draft for c in candidates])]
            return "gap", sorted(zip(gaps, candidates, strict=True), key=lambda pair: -pair[0])
    if problem.term_count > _COMPARED_TERMS:
        measure, scores = "weight", [candidate.draft.weight for candidate in candidates]
    else:
        measure = "largest coefficient"
        scores = [largest_coefficient(candidate.draft.qubo(problem)) for candidate in candidates]

    def order(pair: tuple[float, _Candidate]) -> tuple[bool, float]:
        """Shaped is designed for the gap, and an encoding for samplers, whatever the score."""
        score, draft = pair[0], pair[1].draft
        if problem.n <= MAX_ENUMERATED_BITS:
            return draft.shape is None, score
        return not draft.encoding, score

    return measure, sorted(zip(scores, candidates, strict=True), key=order)

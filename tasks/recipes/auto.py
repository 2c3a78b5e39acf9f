"""The ``auto`` recipe: the best proven QUBO within the time limit."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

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
from ..proofs.pricing import priced, priced_assignment, priced_openings, repairable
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
# The plain bound seldom wins, so it gets little time.
_COMPARISON_SECONDS = 1.0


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
    search = _Search(given, encoding)
    search.run()
    measure, scored = _ranked(problem, search.candidates)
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
        timed_out=found.timed_out or search.timed_out,
    )


class _Search:
    """Collects candidates for as long as the time lasts."""

    def __init__(self, given: Ingredients[AutoSettings], encoding: Encoding) -> None:
        self._given, self._problem, self._encoding = given, given.problem, encoding
        self._deadline = clock.now() + given.time_limit
        self._draft = Formulation("auto", 0.0, given.delta, given.incumbent.value, None)
        self.candidates: list[_Candidate] = []
        self.timed_out = False

    def run(self) -> None:
        problem, encoding, draft = self._problem, self._encoding, self._draft
        assignment = priced_assignment(problem, draft) if self._left() else None
        # Past 60 bits, shaping takes long, and pays only on quadratic costs with no better proof.
        patient = problem.objective.couplers and not assignment
        shaping = not encoding and affordable(problem, self._left() if patient else 0)
        if shaping and problem.n <= MAX_ENUMERATED_BITS:
            self._shape()
            shaping = False
        # A shape's multipliers include the constant ones, and so make the relaxation needless.
        relaxing = not (assignment or self.candidates)
        if assignment:
            self._add(lambda _: assignment)
        seconds = relaxing * self._left() * (1 / 4 if shaping else 2 / 3)
        multipliers = best_multipliers(problem, seconds)
        if opened := priced_openings(problem, draft, multipliers):
            self._add(lambda _: opened)
        self._add(partial(self._by_rows, multipliers, encoding))
        if self._left() and problem.term_count <= _COMPARED_TERMS:
            if encoding:
                self._add(partial(self._by_rows, multipliers, {}), "binary slacks")
            proof = self.candidates[-1].draft.proof
            if proof == "repair + dual":
                self._add(partial(self._by_dual, multipliers), "dual alone")
            if proof != "repair" and not opened and repairable(problem).any():
                self._add(partial(by_repair, problem, draft), "repair alone")
            self._bound(min(self._left() / 4, _COMPARISON_SECONDS))
        if shaping:
            self._shape()

    def _left(self) -> float:
        return max(self._deadline - clock.now(), 0.0)

    def _add(self, propose: Callable[[Encoding], Proposal], name: str | None = None) -> None:
        first = propose({})

        def finish() -> Formulation:
            incumbent = self._given.incumbent
            return made_exact(self._problem, incumbent, lambda e: propose(e) if e else first)

        draft = first.formulation
        self.candidates.append(_Candidate(name or str(draft.proof), draft, finish))

    def _by_rows(self, multipliers: Multipliers, own: Encoding, digits: Encoding) -> Proposal:
        draft = replace(self._draft, encoding={**own, **digits})
        return priced(self._problem, draft, multipliers, None)

    def _by_dual(self, multipliers: Multipliers, digits: Encoding) -> Proposal:
        nothing = np.zeros(len(self._problem.constraints), np.bool_)
        return priced(self._problem, replace(self._draft, encoding=digits), multipliers, nothing)

    def _bound(self, seconds: float) -> None:
        bound, draft = lower_bound(self._problem.objective, time_limit=seconds), self._draft
        weight = sufficient_weight(draft.upper_bound, bound.value, draft.delta)
        draft = replace(
            draft, weight=weight, lower_bound=bound.value, certificate=bound.certificate
        )
        self._add(lambda digits: by_bound(self._problem, replace(draft, encoding=digits)), "sdp")

    def _shape(self) -> None:
        shaped = designed("auto", False, replace(self._given, time_limit=self._left()))
        self.timed_out |= shaped.timed_out
        if isinstance(shaped, Formulation):
            self.candidates.insert(0, _Candidate("shaped", shaped, lambda: shaped))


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

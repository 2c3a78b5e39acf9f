"""The ``tuned`` recipe: prices for the rows, learnt from a sampler's own residuals."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import cycle

from ... import clock
from ...errors import OutOfTimeError
from ...penalty.values import Formulation
from ..auto import auto
from ..recipe import Ingredients, recipe
from .ascent import USUAL_CALLS, Ascent, Habits, Prices
from .parts import Parts, Relaxation, without_slack
from .sampling import Candidate, Sampling, SamplingSettings, TooManyBitsError

_AUTO_SHARE, _AUTO_SECONDS = 0.12, 3.0
# A later ascent starts from this share of the best prices so far.
_SETBACK = 0.6
_LATER_CALLS = 30
_TRIAL_CALLS = 4
_FEWEST_CALLS = 5


@dataclass(frozen=True, eq=False)
class _Track:
    """Where one ascent ended."""

    ascent: Ascent
    habits: Habits
    prices: Prices

    def candidate(self, factor: float = 1.0) -> Candidate:
        return Candidate(self.ascent.draft(self.prices.times(factor), self.habits))


@recipe("tuned", settings=SamplingSettings, comparable=False, needs_bound=False, timed=True)
def tuned(given: Ingredients[SamplingSettings]) -> Formulation:
    """Prices tuned on a sampler, with no slack bits where they hurt. Not proven."""
    sampling = Sampling(given)
    proven = _proven(given, min(_AUTO_SHARE * given.time_limit, _AUTO_SECONDS))
    winner = tune(sampling, [] if proven is None else [Candidate(proven)])
    remark = "; nothing beat auto's QUBO, so these are its terms" if winner.draft is proven else ""
    bound = proven.lower_bound if proven else None
    winner.draft = replace(winner.draft, lower_bound=bound, certificate=None, fallback=None)
    return sampling.conclude("tuned", winner, remark)


def tune(sampling: Sampling, rivals: list[Candidate]) -> Candidate:
    """The best of the ascents' prices and the rivals. It adds up no terms of its own."""
    given = sampling.given
    if not (rivals or given.problem.constraints):
        rivals = [Candidate(Formulation("tuned", 0.0, given.delta, given.incumbent.value, None))]
    try:
        tracks = _explore(sampling, rivals)
    except OutOfTimeError:
        if not rivals:
            raise
        tracks = {}
    entrants = sampling.ranked(list(tracks))[:4]
    if entrants and not sampling.unbeatable(entrants[0]) and sampling.left >= 2:
        # Feasibility is steep in the level, and an ascent's last prices are noisy.
        best, rare = tracks[entrants[0]], len(entrants[0].feasible) < len(entrants[0].values) / 2
        factors = (1.06, 1.2) if rare else (0.95, 1.05)
        entrants += [sampling.measure(best.candidate(factor)) for factor in factors]
    if not any(len(each.feasible) for each in entrants):
        # With nothing to tell them apart, the proven QUBO is the better guess.
        entrants, rivals = rivals + entrants, []
    return sampling.race(entrants + rivals)


def _proven(given: Ingredients[SamplingSettings], seconds: float) -> Formulation | None:
    with suppress(OutOfTimeError), clock.within(max(2 * seconds, given.time_limit / 2)):
        return auto.formulate(replace(given, time_limit=seconds))
    return None


def _explore(sampling: Sampling, rivals: list[Candidate]) -> dict[Candidate, _Track]:
    """Ascents with one habit changed at a time, until only the calls for the race are left."""
    problem, tracks = sampling.given.problem, dict[Candidate, _Track]()
    hopeless = sampling.left < min(_FEWEST_CALLS, sampling.given.settings.calls)
    if rivals and (hopeless or not problem.constraints):
        return tracks
    relaxation = Relaxation.of(problem, sampling.seconds_left / 10)
    opened = Ascent(sampling, Parts.of(problem, without_slack(problem)), relaxation)

    def climb(ascent: Ascent, habits: Habits, start: Prices, calls: int, spare: int = 0) -> None:
        track = _Track(ascent, habits, ascent.run(start, habits, calls, spare))
        trial = min(_TRIAL_CALLS, max(1, sampling.left // 3))
        tracks[sampling.measure(track.candidate(), trial)] = track

    climb(opened, Habits(), opened.start, USUAL_CALLS, spare=USUAL_CALLS)
    for rival in rivals:
        with suppress(TooManyBitsError):
            sampling.measure(rival, 2 if sampling.left > 8 else 1)
    for change in cycle(_changes(opened)):
        leader = sampling.ranked(list(tracks))[0]
        reserve = max(8, (sampling.calls + sampling.left) // 6)
        calls = min(_LATER_CALLS, sampling.left - reserve - _TRIAL_CALLS)
        if calls < _LATER_CALLS / 2 or sampling.unbeatable(leader):
            break
        best = tracks[leader]
        if len(tracks) == 2 and opened.opens_rows and sampling.poor(leader):
            held = Ascent(sampling, Parts.of(problem, {}), relaxation)
            with suppress(TooManyBitsError):
                climb(held, Habits(), held.start, calls)
        setback = _SETBACK if len(leader.feasible) else 1
        climb(best.ascent, best.habits.scaled(*change), best.prices.times(setback), calls)
    return tracks


def _changes(ascent: Ascent) -> Iterator[tuple[str, float]]:
    if ascent.opens_rows:
        yield from (("stiffness", 0.4), ("stiffness", 1.8))
    if ascent.centring is not None:
        yield from (("centring", 1.6), ("centring", 0.4))
    yield from (("own_step", 1.8), ("feasible", 1.4), ("own_step", 0.4), ("feasible", 0.75))

"""One solve: convert, sample, polish, and report whatever there is by then."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import cycle

import numpy as np

from ... import clock
from ...arrays import Bits
from ...bounds.certificate import termwise_range
from ...bounds.multipliers import relaxed_bound
from ...errors import OutOfTimeError
from ...model import encode
from ...model.encodings import completed
from ...model.problem import Problem
from ...penalty.values import Formulation, Incumbent
from ...points.local_search import LocalSearch
from ...proofs.assignment import hole_bound, whole_grid
from ...recipes.dual import dual
from ...recipes.recipe import Ingredients
from ...recipes.request import Request
from ...recipes.tuned import tune
from ...recipes.tuned.sampling import Sampling, SamplingSettings, heard_by
from ..contents import Penalty, Proof
from ..conversion import convert_problem
from ..decoding import solution_of
from ..value import Qubo
from .outcome import Found, Outcome
from .pool import Point, Pool

Progress = Callable[[str], None]

_FINAL_CALLS = 50
_POLISHED_SAMPLES = 16
# Polishing ends after this many runs in a row without a better point.
_PATIENCE = 16
_LEAST_POLISH_SECONDS = 0.5
_PROGRESS_SECONDS = 1.0


class Stages:
    """``end`` is the moment, by `clock.now`, at which all work must be over."""

    def __init__(self, problem: Problem, seed: int, end: float, progress: Progress) -> None:
        self._problem, self._seed, self._end, self._progress = problem, seed, end, progress
        self._pool = Pool(problem)
        self._qubo: Qubo | None = None
        self._formulation: Formulation | None = None
        self._bound = -math.inf
        self._raise_bound(termwise_range(problem.objective)[0])
        self._sign = -1 if problem.model.sense == "max" else 1
        self._reported = clock.now()

    def run(self, request: Request, sampler: SamplingSettings, polish: bool, top: int) -> Outcome:
        try:
            with heard_by(self._heard), suppress(OutOfTimeError):
                seconds = self._share(0.6 if polish else 0.8)
                if self._problem.unexpanded:
                    incumbent = self._tune_unexpanded(sampler, seconds)
                else:
                    incumbent = self._convert(request, seconds)
                self._sample(sampler, incumbent, self._share(0.25 if polish else 1))
            if polish:
                self._polish()
        except KeyboardInterrupt:
            return self._outcome(top, interrupted=True)
        return self._outcome(top, interrupted=False)

    def _share(self, part: float) -> float:
        return part * max(self._end - clock.now(), 0.05)

    def _convert(self, request: Request, seconds: float) -> Incumbent:
        self._progress(f"converting with {request.recipe.name}")
        with clock.within(1.2 * seconds + 0.3):
            end = clock.now() + seconds
            conversion = convert_problem(self._problem, request, None, end, self._seed)
        self._qubo, self._formulation = conversion.qubo, conversion.formulation
        incumbent, bound = conversion.incumbent, conversion.formulation.lower_bound
        self._raise_bound(incumbent.value if incumbent.optimal else bound)
        if request.recipe.name not in ("auto", "dual", "tuned") and not incumbent.optimal:
            given = Ingredients(self._problem, dual.settings(), incumbent, None)
            with suppress(OutOfTimeError), clock.within(self._share(0.2)):
                relaxed = dual.formulate(replace(given, time_limit=self._share(0.1)))
                self._raise_bound(relaxed.lower_bound)
        return incumbent

    def _tune_unexpanded(self, sampler: SamplingSettings, seconds: float) -> Incumbent:
        """Only prices are made. The sampler reads the rows, and a relaxation gives the bound."""
        self._progress("tuning on the rows, with no QUBO written out")
        problem, end = self._problem, clock.now() + seconds
        if problem.objective.couplers and (grid := whole_grid(problem)):
            self._raise_bound(hole_bound(grid).value)
        else:
            self._raise_bound(relaxed_bound(problem, seconds / 8))
        incumbent = Incumbent(termwise_range(problem.objective)[1], None, "bound", optimal=False)
        given = Ingredients(problem, sampler, incumbent, None, self._seed, end - clock.now())
        self._formulation = tune(Sampling(given), []).draft
        return incumbent

    def _raise_bound(self, bound: float | None) -> None:
        if bound is None or not math.isfinite(bound):
            return
        f = self._problem.objective
        whole = not (np.append(f.w, f.offset) % 1).any() and not self._problem.objective_error
        self._bound = max(self._bound, float(math.ceil(bound)) if whole else bound)

    def _sample(self, sampler: SamplingSettings, incumbent: Incumbent, seconds: float) -> None:
        assert self._formulation is not None
        if "calls" not in sampler.model_fields_set:
            sampler = sampler.model_copy(update={"calls": _FINAL_CALLS})
        # Another seed than the tuning's, whose reads would come again.
        sampling = Sampling(
            Ingredients(self._problem, sampler, incumbent, None, self._seed + 1, seconds)
        )
        while sampling.left and self._pool.best > self._bound:
            sampling.draw(self._formulation)

    def _heard(self, reads: Bits) -> None:
        self._pool.add_reads(reads)
        self._report("sampling")

    def _polish(self) -> None:
        pool = self._pool
        if pool.best <= self._bound:
            return
        starts: list[Point | None] = [*pool.ranked()[:_POLISHED_SAMPLES]] or [None]
        search, stale = LocalSearch(self._problem), 0
        with clock.within(max(self._share(1), _LEAST_POLISH_SECONDS)):
            for run, start in enumerate(cycle(starts)):
                before, effort = pool.best, 2 ** min(run // 4, 3)
                found = search.run(self._seed + run, effort, start.bits if start else None)
                if found is not None:
                    pool.add_polished(found, start)
                self._report("polishing")
                stale = 0 if pool.best < before else stale + 1
                if stale == _PATIENCE or pool.best <= self._bound or not clock.left():
                    return

    def _report(self, doing: str) -> None:
        pool = self._pool
        if clock.now() >= self._reported + _PROGRESS_SECONDS:
            self._reported = clock.now()
            best = (
                f"best {self._sign * pool.best:.10g}" if pool.best < math.inf else "no point yet"
            )
            self._progress(
                f"{doing}: {pool.feasible_reads} of {pool.reads} reads feasible, {best}"
            )

    def _outcome(self, top: int, interrupted: bool) -> Outcome:
        pool = self._pool
        points = pool.ranked()[:top]
        found = [
            self._found(point) for point in points if bool(point.broken) == bool(points[0].broken)
        ]
        # The pool's values are rounded; these are exact.
        found.sort(
            key=lambda each: (not each.feasible, self._sign * each.objective * each.feasible)
        )
        return Outcome(
            tuple(found),
            self._sign * self._bound + 0.0,
            self._in_own_sense(pool.best_sampled),
            pool.calls,
            pool.reads,
            pool.feasible_reads,
            pool.most_broken(),
            self._problem.model,
            self._qubo,
            interrupted,
        )

    def _found(self, point: Point) -> Found:
        problem, qubo, source = self._problem, self._qubo, point.source
        posed = self._formulation.posed(problem) if qubo and self._formulation else problem
        bits = "".join(map(str, completed(posed, point.bits).tolist()))
        qubo = qubo or _without_penalty(problem)
        solution = Found(**vars(solution_of(qubo, bits, point.count)))
        if point.count:
            return solution
        if source is None:
            return replace(solution, found_by="search")
        before = self._in_own_sense(math.inf if source.broken else source.value)
        return replace(solution, found_by="polish", sample_objective=before)

    def _in_own_sense(self, value: float) -> float | None:
        return self._sign * value + 0.0 if value < math.inf else None


def _without_penalty(problem: Problem) -> Qubo:
    """Enough to decode points by, where no QUBO was written out."""
    penalty = Penalty("none", 0.0, 0.0, math.inf, None, guaranteed=False, fallback=None)
    proof = Proof(encode.VERSION, None, None, None)
    return Qubo(problem.model, problem.bits, problem.expansions, problem.objective, penalty, proof)

"""Calls to a sampler within a budget, and how well a QUBO did in them."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from typing import ClassVar

import numpy as np
from pydantic import Field, InstanceOf, JsonValue, PositiveInt, model_validator

from ... import clock
from ...arrays import Bits, Floats
from ...errors import InputError
from ...model.row_table import RowTable
from ...penalty.values import Formulation
from ...proofs.formulation import unproven
from ...solvers.fast_sa import FastAnnealing
from ...solvers.samplers import DimodSampler, sampler_of
from ...solvers.simulated_annealing import SimulatedAnnealing
from ...solvers.solver import Solver, Target
from ..recipe import Ingredients, RecipeSettings

# A QUBO is judged by the best of this many reads.
_BEST_OF = 10
# About what the annealer takes for each term of the QUBO in a call, and in each read.
_SECONDS_PER_TERM, _SECONDS_PER_TERM_READ = 2.5e-6, 0.7e-6
# fast-sa draws so many reads at once, in about this time for each entry of f and of the rows.
_LANE_READS, _SECONDS_PER_ENTRY = 16, 1e-6
_WANTED_CALLS = 50
_FEWEST_READS = 4
_GRACE_SECONDS = 0.3

# Takes the variable and product bits of each read.
Listener = Callable[[Bits], None]
_listener: ContextVar[Listener] = ContextVar("listener", default=lambda reads: None)


@contextmanager
def heard_by(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


class SamplingSettings(RecipeSettings):
    """``calls`` and the time limit are both budgets: the first to run out ends the tuning."""

    cased: ClassVar[frozenset[str]] = frozenset({"sampler", "sampler_settings"})

    sampler: str | InstanceOf[DimodSampler] = "sa"
    sampler_settings: dict[str, JsonValue] = Field(default={})
    reads: PositiveInt = 10
    calls: PositiveInt = 300

    @model_validator(mode="after")
    def _usable(self) -> SamplingSettings:
        sampler_of(self.sampler, self.sampler_settings, self.reads)
        return self


@dataclass(frozen=True, eq=False)
class Reads:
    """One call's samples, a row each.

    Attributes:
        excess: By how much each constraint's sum is too high or, if negative, too low.
        values: f, or infinity where a constraint is broken.
    """

    bits: Bits
    excess: Floats
    values: Floats

    @property
    def feasible(self) -> float:
        return float(np.isfinite(self.values).mean())


@dataclass(eq=False)
class Candidate:
    """A QUBO, and the values of all its reads so far."""

    draft: Formulation
    values: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def feasible(self) -> Floats:
        return self.values[np.isfinite(self.values)]


class Sampling:
    """Seeded. While the time is ample, nothing here depends on the clock."""

    def __init__(self, given: Ingredients[SamplingSettings]) -> None:
        self.given, self.calls = given, 0
        self._deadline = clock.now() + min(given.time_limit, clock.left())
        self._allowed = given.settings.calls
        self._table = RowTable.of(given.problem)
        self._matrix = self._table.matrix()
        self._best = math.inf if given.incumbent.point is None else given.incumbent.value
        self._hurried = False
        settings, lengths = given.settings, np.diff(self._table.starts)
        terms = len(given.problem.objective.w) + (lengths**2).sum() / 2
        spare = given.time_limit / _WANTED_CALLS / max(terms, 1) - _SECONDS_PER_TERM
        reads = settings.reads
        if "reads" not in settings.model_fields_set:
            if settings.sampler == "fast-sa":
                reads = _LANE_READS
            elif settings.sampler == "sa" and spare <= reads * _SECONDS_PER_TERM_READ / 2:
                # On a large model, more calls teach more than more reads.
                reads = _FEWEST_READS
        self._solver = sampler_of(settings.sampler, settings.sampler_settings, reads)
        if isinstance(self._solver, SimulatedAnnealing):
            # Or its first call would seem slow.
            import_module("dwave.samplers")
        self._pace = terms * (_SECONDS_PER_TERM + reads * _SECONDS_PER_TERM_READ)
        if isinstance(self._solver, FastAnnealing):
            entries = len(given.problem.objective.w) + lengths.sum()
            self._pace = entries * _SECONDS_PER_ENTRY * math.ceil(reads / _LANE_READS)

    @property
    def seconds_left(self) -> float:
        return max(0.0, self._deadline - clock.now())

    @property
    def left(self) -> int:
        """How many more calls the budget and the time allow."""
        in_time = self.seconds_left / max(self._pace, 1e-9)
        self._hurried |= in_time < self._allowed - self.calls
        return int(min(self._allowed - self.calls, in_time))

    def draw(self, draft: Formulation) -> Reads | None:
        """None if the time runs out first."""
        problem, started = self.given.problem, clock.now()
        seed = int(np.random.SeedSequence([self.given.seed, self.calls]).generate_state(1)[0])
        call = _in_background(self._call(draft, seed))
        self.calls += 1
        while not wait([call], timeout=0.05).done:
            if clock.now() > self._deadline + _GRACE_SECONDS:
                return None
        counts = call.result()
        text = np.frombuffer("".join(counts).encode(), np.uint8) - np.uint8(ord("0"))
        bits = text.reshape(len(counts), -1).repeat(list(counts.values()), axis=0)
        core = bits[:, : problem.core]
        sums = core @ self._matrix.T
        excess = sums - sums.clip(self._table.lower, self._table.upper)
        objective = replace(problem.objective, n=problem.core)
        values = np.where(excess.any(axis=1), np.inf, objective.values(core))
        self._best = min(self._best, values.min())
        _listener.get()(core)
        self._pace += (clock.now() - started - self._pace) / min(self.calls + 1, 5)
        return Reads(bits, excess, values)

    def measure(self, candidate: Candidate, calls: int = 1) -> Candidate:
        for _ in range(calls):
            if self.left and (reads := self.draw(candidate.draft)):
                candidate.values = np.append(candidate.values, reads.values)
        return candidate

    def ranked(self, candidates: Sequence[Candidate]) -> list[Candidate]:
        """The best first, by the expected best of ten reads. Ties keep their order.

        Ten infeasible reads count as an excess of 100%, or more where feasible reads are as bad.
        """
        typical = [np.median(each.feasible) for each in candidates if len(each.feasible)]
        if not typical:
            return list(candidates)
        failure = max(abs(self._best), 2 * (min(typical) - self._best)) or 1.0
        return sorted(candidates, key=lambda each: self.loss(each.values, failure))

    def loss(self, values: Floats, failure: float) -> float:
        if not np.isfinite(values).any():
            return failure
        # One more read, a failure, keeps a few lucky ones from winning.
        excess = np.sort(np.append(np.minimum(values - self._best, failure), failure))
        none_as_good = np.linspace(1, 0, len(excess) + 1) ** _BEST_OF
        return float(excess @ -np.diff(none_as_good))

    def unbeatable(self, candidate: Candidate) -> bool:
        """Whether half of many reads reach the best value known."""
        values = candidate.values
        return len(values) >= 30 and bool(np.median(values) <= self._best < math.inf)

    def poor(self, candidate: Candidate) -> bool:
        """Whether it is expected to miss the best value known by a tenth."""
        size = abs(self._best) or 1.0
        return not len(candidate.feasible) or self.loss(candidate.values, size) > size / 10

    def race(self, candidates: Sequence[Candidate]) -> Candidate:
        """Spend the remaining calls on halving the field, again and again."""
        running = self.ranked(candidates)
        while len(running) > 1 and self.left >= 2 and not self.unbeatable(running[0]):
            running = running[: self.left]
            calls = self.left // (len(running) * math.ceil(math.log2(max(len(running), 2))))
            measured = [self.measure(each, max(1, min(calls, 12))) for each in running]
            running = self.ranked(measured)[: math.ceil(len(running) / 2)]
        return running[0]

    def conclude(self, name: str, winner: Candidate, remark: str = "") -> Formulation:
        outcome = f"{self.calls} calls to {self._solver.backend_name}"
        if len(winner.values):
            outcome += f"; {len(winner.feasible)} of its {len(winner.values)} reads were feasible"
        draft = replace(
            winner.draft,
            recipe=name,
            solver_calls=self.calls,
            timed_out=self._hurried,
            note=f"no proof: its minimum may be infeasible or not optimal ({outcome}{remark})",
        )
        return unproven(self.given.problem, self.given.incumbent, draft)

    def _call(self, draft: Formulation, seed: int) -> Callable[[], Mapping[str, int]]:
        problem, incumbent, solver = self.given.problem, self.given.incumbent, self._solver
        bits = draft.posed(problem).n
        if solver.max_bits is not None and bits > solver.max_bits:
            raise TooManyBitsError(
                f"the sampler takes at most {solver.max_bits} bits, and this QUBO has {bits}; "
                "use sa"
            )
        if isinstance(solver, FastAnnealing):
            return partial(solver.sample_rows, problem, draft, seed)
        if type(solver).sample is not Solver.sample:
            return partial(solver.sample, draft.qubo(problem), seed)
        target = Target(problem, unproven(problem, incumbent, draft), incumbent)
        return lambda: solver.run(target, seed).counts


def _in_background(call: Callable[[], Mapping[str, int]]) -> Future[Mapping[str, int]]:
    """A sampler's compiled code heeds neither a deadline nor Ctrl-C, so it may be left behind."""
    result: Future[Mapping[str, int]] = Future()

    def run() -> None:
        try:
            result.set_result(call())
        except BaseException as error:
            result.set_exception(error)

    threading.Thread(target=copy_context().run, args=(run,), daemon=True).start()
    return result


class TooManyBitsError(InputError):
    """The QUBO does not fit the sampler."""

"""Cutting stages into batches, and deciding what happens to a batch that is lost."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice

from ..planning.backlog import Stage
from ..planning.job import Job, Outcome

_LARGEST_BATCH = 500
_GROWTH = 8
ATTEMPTS = 3
# A node's loss is rarely the job's fault, but a job that takes nodes down must still stop.
_BLAMELESS_SHARE = 0.25


@dataclass(eq=False)
class _Pass:
    """One trip through a stage. Trips repeat until one finds nothing left."""

    stage: Stage
    jobs: Iterator[Job]
    job_seconds: float | None = None
    size: int = 1
    out: int = 0
    found: bool = False
    exhausted: bool = False


@dataclass(eq=False)
class Batch:
    jobs: list[Job]
    source: _Pass = field(repr=False)
    strikes: float = 0

    @property
    def stage(self) -> Stage:
        return self.source.stage


@dataclass(frozen=True)
class Loss:
    """Why a batch came back with nothing.

    Attributes:
        blameless: Its node failed, which says little about its jobs.
        refused: It never started.
        final: Trying a job again would not help.
    """

    reason: str
    blameless: bool = False
    refused: bool = False
    final: bool = False


class Scheduler:
    """Hands out batches. It knows neither Ray nor SQL.

    Args:
        send_to_ionq: Takes each job of a stage that IonQ runs.
    """

    def __init__(self, stages: Iterable[Stage], send_to_ionq: Callable[[Job], None]) -> None:
        self._ready = deque(_Pass(stage, stage.jobs()) for stage in stages)
        self._again: deque[Batch] = deque()
        self._send_to_ionq = send_to_ionq

    def next_batch(self, seconds: float) -> Batch | None:
        """A batch that should take about that long, or None if all that can start has."""
        if self._again:
            return self._again.popleft()
        while self._ready:
            trip = self._ready[0]
            if trip.stage.on_ionq:
                for job in trip.jobs:
                    self._send_to_ionq(job)
            affordable = seconds / trip.job_seconds if trip.job_seconds else 1
            jobs = list(islice(trip.jobs, max(1, min(int(affordable), trip.size))))
            if jobs:
                trip.out += 1
                trip.found = True
                return Batch(jobs, trip)
            self._ready.popleft()
            trip.exhausted = True
            self._move_on(trip)
        return None

    def committed(self, batch: Batch, outcomes: list[Outcome]) -> None:
        """Take note that a batch's outcomes are in the database."""
        trip = batch.source
        if outcomes:
            mean = max(sum(outcome.seconds for outcome in outcomes) / len(outcomes), 1e-6)
            # A geometric mean soon forgets a first job that paid for imports and compiling.
            trip.job_seconds = math.sqrt(mean * (trip.job_seconds or mean))
            trip.size = min(_LARGEST_BATCH, max(trip.size, _GROWTH * len(outcomes)))
        trip.out -= 1
        self._move_on(trip)

    def lost(self, batch: Batch, loss: Loss) -> list[Outcome]:
        """Queue a lost batch's jobs again, one by one, or give up on a job that was alone.

        The caller commits the failures that this returns, and then calls ``committed``.
        """
        strikes = batch.strikes + (
            0 if loss.refused else _BLAMELESS_SHARE if loss.blameless else 1
        )
        if len(batch.jobs) == 1 and (loss.final or strikes >= ATTEMPTS):
            return [Outcome.failure(batch.jobs[0], "worker", loss.reason)]
        if strikes < 1:
            parts = [Batch(batch.jobs, batch.source, strikes)]
        else:
            carried = strikes if len(batch.jobs) == 1 else 0
            parts = [Batch([job], batch.source, carried) for job in batch.jobs]
        batch.source.out += len(parts)
        self._again.extend(parts)
        return []

    def _move_on(self, trip: _Pass) -> None:
        if trip.out or not trip.exhausted:
            return
        if trip.found:
            again = _Pass(trip.stage, trip.stage.jobs(), trip.job_seconds, trip.size)
            self._ready.appendleft(again)
        else:
            successors = [_Pass(stage, stage.jobs()) for stage in trip.stage.successors()]
            self._ready.extendleft(reversed(successors))

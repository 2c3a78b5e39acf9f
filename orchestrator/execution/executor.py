"""Where batches run: the interface, and the executor that stays in this process."""

import time
from typing import Protocol

import psutil

from ..campaign.spec import Limits
from ..planning.backlog import Stage
from ..planning.job import Outcome
from .scheduler import Batch, Loss
from .stopping import Stop
from .time_limit import TimeLimit
from .worker import work

Finished = tuple[Batch, list[Outcome] | Loss]

BATCH_SECONDS = 0.4
# Below this size a kernel is done before more threads would pay.
_LARGE_BITS = 24


class Executor(Protocol):
    @property
    def busy(self) -> bool: ...

    @property
    def has_room(self) -> bool: ...

    @property
    def batch_seconds(self) -> float: ...

    def submit(self, batch: Batch) -> None: ...

    def collect(self, timeout: float) -> list[Finished]:
        """The batches that have ended, waiting up to ``timeout`` for the first."""

    def close(self) -> None: ...


def cores_for(stage: Stage, limits: Limits) -> int:
    return limits.cores if stage.n >= _LARGE_BITS else 1


def too_large(needed: float, largest: float) -> Loss:
    return Loss(
        f"it needs {needed / 2**30:.1f} GiB of memory, and the largest node has"
        f" {largest / 2**30:.1f}; add a larger node, then run with --retry-failed",
        final=True,
    )


class InProcessExecutor:
    batch_seconds = BATCH_SECONDS

    def __init__(self, limits: Limits, stop: Stop) -> None:
        self._limits = limits
        self._stop = stop
        self._batch: Batch | None = None

    @property
    def busy(self) -> bool:
        return self._batch is not None

    @property
    def has_room(self) -> bool:
        return not self.busy

    def submit(self, batch: Batch) -> None:
        self._batch = batch

    def collect(self, timeout: float) -> list[Finished]:
        batch, self._batch = self._batch, None
        if batch is None:
            time.sleep(timeout)
            return []
        memory = psutil.virtual_memory().total
        if batch.stage.memory > memory:
            return [(batch, too_large(batch.stage.memory, memory))]
        limit, cores = TimeLimit(self._limits.task_seconds), cores_for(batch.stage, self._limits)
        with self._stop.abandoning():
            return [(batch, work(batch.jobs, limit, cores))]
        return []

    def close(self) -> None:
        self._batch = None

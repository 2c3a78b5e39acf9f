"""The driver: runs what a campaign lacks, and is the database's one writer."""

import json
import socket
import uuid
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from ..db import plans, results, tables
from ..db.database import Database
from ..tasks.errors import InputError
from .audit import audit
from .campaign.ionq_settings import Account
from .execution.executor import Executor, Finished, InProcessExecutor
from .execution.fingerprint import versions
from .execution.ray_executor import RayExecutor
from .execution.scheduler import Loss, Scheduler
from .execution.stopping import Stop
from .ionq.dispatcher import Dispatcher, Terms
from .ionq.lines import ActorLine, Line, LocalLine
from .ionq.purchases import forget_kept_runs
from .planning.backlog import Stages
from .planning.forecast import ionq_widths
from .planning.job import Job, Outcome
from .planning.plan import Plan

_POLL_SECONDS = 0.2
_ACTOR_START_SECONDS = 60.0


@dataclass(frozen=True)
class RunOptions:
    """``workers`` is 0 to stay in this process, and None for every core."""

    workers: int | None = None
    address: str | None = None
    retry_failed: bool = False
    wait: bool = True
    buy_again: bool = False

    def __post_init__(self) -> None:
        if not (self.workers is None or (isinstance(self.workers, int) and self.workers >= 0)):
            raise InputError(f"workers must be a whole number from 0 up, not {self.workers!r}")
        if self.address and self.workers == 0:
            raise InputError("--workers 0 stays in this process, so it cannot go with --address")


class Reporter(Protocol):
    def notify(self, message: str) -> None: ...

    def recount(self) -> None:
        """Work is starting, or the plan has grown."""

    def advance(self, done: int, failed: int) -> None: ...


@dataclass(frozen=True)
class Ending:
    worked: bool
    interrupted: bool
    refused: bool
    open_jobs: int


class Driver:
    def __init__(
        self, database: Database, plan: Plan, options: RunOptions, reporter: Reporter
    ) -> None:
        self._database, self._plan, self._options = database, plan, options
        self._reporter = reporter
        self._stop = Stop()
        self._session_key = uuid.uuid4().hex[:12]
        self._worked = False
        limits = plan.campaign.limits
        self._executor: Executor = (
            InProcessExecutor(limits, self._stop)
            if options.workers == 0
            else RayExecutor(limits, self._stop, reporter.notify, options.workers, options.address)
        )

    def run(self) -> Ending:
        database, plan, stop = self._database, self._plan, self._stop
        database.keep_waiting = lambda: not stop.requested
        with stop, closing(self._executor):
            audit(database, plan, self._reporter.notify, lambda: stop.requested)
            if self._options.buy_again:
                forget_kept_runs(database, plan)
            ionq = self._dispatcher(ionq_widths(plan, database))
            retrying = self._session_key if self._options.retry_failed else None
            stages = Stages(database, plan, retrying, self._on_growth)
            try:
                scheduler = Scheduler(stages.start(), partial(self._send_to_ionq, ionq))
                if ionq.resume():
                    self._begin()
                self._loop(scheduler, ionq)
            finally:
                ionq.close()
            self._commit(ionq.advance())
        database.keep_waiting = lambda: False
        return Ending(self._worked, stop.requested, ionq.refused, ionq.left_open)

    def _dispatcher(self, widths: dict[str, int]) -> Dispatcher:
        campaign, options = self._plan.campaign, self._options
        # The campaign's own stand-in ends with this process, so its jobs cannot be left open.
        wait = options.wait or campaign.ionq.stand_in
        terms = Terms(widths, wait, options.retry_failed, options.buy_again)

        def connect(account: Account) -> Line:
            if not isinstance(self._executor, RayExecutor):
                return LocalLine(account)
            self._executor.start()
            return ActorLine(account, 4 * campaign.ionq.timeout_seconds + _ACTOR_START_SECONDS)

        return Dispatcher(self._database, campaign, terms, connect, self._reporter.notify)

    def _loop(self, scheduler: Scheduler, ionq: Dispatcher) -> None:
        executor, stop = self._executor, self._stop
        while not stop.requested:
            while executor.has_room and not stop.requested:
                batch = scheduler.next_batch(executor.batch_seconds)
                if batch is None:
                    break
                self._begin()
                executor.submit(batch)
            self._commit(ionq.advance())
            if not (executor.busy or ionq.busy):
                return
            self._settle(scheduler, executor.collect(_POLL_SECONDS))
        self._settle(scheduler, executor.collect(0))

    def _settle(self, scheduler: Scheduler, finished: Sequence[Finished]) -> None:
        outcomes: list[Outcome] = []
        for batch, answer in finished:
            if not isinstance(answer, Loss):
                outcomes += answer
            elif not self._stop.requested:
                # After a request to stop, the same signal may be what ended the worker.
                outcomes += scheduler.lost(batch, answer)
        self._commit(outcomes)
        if not self._stop.requested:
            for batch, answer in finished:
                scheduler.committed(batch, [] if isinstance(answer, Loss) else answer)

    def _commit(self, outcomes: Sequence[Outcome]) -> None:
        if outcomes:
            for outcome in outcomes:
                for table, row in outcome.rows:
                    if table in tables.WITH_SESSION:
                        row["session_key"] = self._session_key
            results.save(self._database, [outcome.rows for outcome in outcomes])
        self._reporter.advance(sum(o.done for o in outcomes), sum(o.failed for o in outcomes))

    def _begin(self) -> None:
        if not self._worked:
            self._worked = True
            campaign = self._plan.campaign
            session = {"key": self._session_key, "campaign": campaign.name, "spec": campaign.text}
            machine = {"host": socket.gethostname(), "versions": json.dumps(versions())}
            plans.record_session(self._database, session | machine)
            self._reporter.recount()

    def _on_growth(self) -> None:
        if self._worked:
            self._reporter.recount()

    def _send_to_ionq(self, ionq: Dispatcher, job: Job) -> None:
        # A QUBO that could not be made has a failure of its own on record.
        if job.wanted[0].inputs["formulation"].key in job.known:
            self._begin()
            ionq.add(job)

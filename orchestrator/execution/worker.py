"""Doing jobs: values in, rows out, with no database and no disk."""

import gc
import socket
import time
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, TypeVar

import psutil

from ...tasks import clock
from ...tasks.bounds.sdp import lower_bound
from ...tasks.errors import InputError
from ...tasks.jit import one_blas_thread, using_threads
from ...tasks.model.encode import encode
from ...tasks.model.problem import Problem
from ...tasks.points.incumbent import find_incumbent
from ...tasks.recipes.recipe import Ingredients
from ...tasks.solvers.solver import Solver, Target
from ...tasks.spectrum.scan import spectra
from ..planning.job import Job, Outcome, failure_row
from ..planning.keys import Method, seed_from
from ..planning.result_rows import Record, Rows, from_row, to_rows
from ..planning.sources import StoredModel
from .time_limit import TimeLimit, TimeLimitExceeded

T = TypeVar("T")


def work(jobs: Sequence[Job], limit: TimeLimit, cores: int = 1) -> list[Outcome]:
    with one_blas_thread(), using_threads(cores), limit.installed():
        _freeze_libraries()
        return [_Evaluation(job, limit).outcome() for job in jobs]


@cache
def _freeze_libraries() -> None:
    """Their objects last for ever, so the collector need not walk them again."""
    gc.freeze()


class _StageFailed(Exception):
    def __init__(self, stage: str, error: BaseException) -> None:
        self.stage, self.error = stage, error


class _Evaluation:
    """One job. Each result is computed once, and a failure spoils only what rests on it."""

    def __init__(self, job: Job, limit: TimeLimit) -> None:
        self._job = job
        self._limit = limit
        self._rows: Rows = []
        self._values: dict[str, Any] = {}

    def outcome(self) -> Outcome:
        start, job = time.perf_counter(), self._job
        try:
            self._problem = self._load()
        except _StageFailed as failure:
            return Outcome.failure(job, failure.stage, failure.error)
        self._scan([method for method in job.wanted if method.kind == "spectrum"])
        failures = [
            failure_row(job.instance_key, method, value.stage, value.error)
            for method in job.wanted
            if method.kind != "instance" and isinstance(value := self._get(method), _StageFailed)
        ]
        done = len(job.wanted) - len(failures)
        return Outcome(self._rows + failures, done, len(failures), time.perf_counter() - start)

    def _timed(self, stage: str, compute: Callable[[], T]) -> tuple[T, Record]:
        start = clock.now()
        try:
            with self._limit.running():
                value = compute()
        except (Exception, SystemExit, TimeLimitExceeded) as error:
            raise _StageFailed(stage, error) from None
        return value, {"host": socket.gethostname(), "seconds": clock.now() - start}

    def _load(self) -> Problem:
        key, source = self._job.instance_key, self._job.source
        problem, provenance = self._timed("instance", lambda: encode(source.model(key)))
        if not isinstance(source, StoredModel):
            model = problem.model
            sizes = {"n": problem.n, "n_constraints": len(model.rows), "sense": model.sense}
            self._rows.append(("instances", {"key": key} | sizes | provenance))
            packed = StoredModel.of(model).packed
            self._rows.append(("models", {"instance_key": key, "model": packed}))
        return problem

    def _get(self, method: Method) -> Any:
        """The method's result, or the failure that prevents it."""
        if method.key not in self._values:
            if method.key in self._job.known:
                row = self._job.known[method.key]
                self._values[method.key] = from_row(method.kind, method.name, row)
            else:
                try:
                    inputs = self._inputs(method)
                    self._keep([method], lambda: [self._compute(method, inputs)])
                except _StageFailed as failure:
                    self._values[method.key] = failure
        return self._values[method.key]

    def _inputs(self, method: Method) -> dict[str, Any]:
        if method.kind == "run" and method.inputs["formulation"].key not in self._job.known:
            raise _StageFailed("formulation", InputError("its QUBO could not be made"))
        inputs = {}
        for kind, source in method.inputs.items():
            inputs[kind] = self._get(source)
            if isinstance(inputs[kind], _StageFailed):
                raise inputs[kind]
        return inputs

    def _keep(self, methods: Sequence[Method], compute: Callable[[], Sequence[Any]]) -> None:
        """Compute the methods' results together. They share the time that it took."""
        stage = methods[0].kind
        values, provenance = self._timed(stage, compute)
        provenance["seconds"] /= len(methods)
        for method, value in zip(methods, values, strict=True):
            try:
                self._rows += to_rows(self._job.instance_key, method, value, provenance)
            except ArithmeticError as error:
                value = _StageFailed(stage, error)
            self._values[method.key] = value

    def _scan(self, methods: Sequence[Method]) -> None:
        """All of an instance's spectra come from one pass."""
        formulations = {method: self._get(method.inputs["formulation"]) for method in methods}
        ready = {m: f for m, f in formulations.items() if not isinstance(f, _StageFailed)}
        try:
            if ready:
                self._keep(list(ready), lambda: spectra(self._problem, list(ready.values())))
        except _StageFailed as failure:
            self._values |= {method.key: failure for method in ready}

    def _compute(self, method: Method, inputs: dict[str, Any]) -> Any:
        problem, options = self._problem, method.local_options()
        seed = seed_from(self._job.instance_key, method.key)
        if method.kind == "incumbent":
            return find_incumbent(problem, method.name, options.time_limit, seed)
        if method.kind == "bound":
            return lower_bound(problem.objective, method.name, options.time_limit)
        if method.kind == "run":
            bits = inputs["formulation"].qubo_bits
            _check_room(method.name, options, problem.n if bits is None else bits, problem.n)
            return options.run(Target(problem, inputs["formulation"], inputs["incumbent"]), seed)
        _check_bits(method.name, method.recipe.max_bits, problem.n)
        point, bound = inputs["incumbent"], inputs.get("bound")
        seconds = method.inputs["incumbent"].options.time_limit
        given = Ingredients(problem, options, point, bound, seed, seconds)
        return method.recipe.formulate(given)


def _check_bits(name: str, max_bits: int | None, bits: int) -> None:
    if max_bits is not None and bits > max_bits:
        raise InputError(f"{name} takes at most {max_bits} bits, not {bits}")


def _check_room(name: str, solver: Solver, bits: int, planned_bits: int) -> None:
    """Memory is set aside for the instance's bits, and a recipe may have added to them."""
    _check_bits(name, solver.max_bits, bits)
    if bits > planned_bits and (needed := solver.memory(bits)) > psutil.virtual_memory().available:
        raise InputError(
            f"{name} needs {needed / 2**30:.1f} GiB for this QUBO's {bits} bits, which is not"
            " free; use fewer workers or a larger node, then --retry-failed"
        )

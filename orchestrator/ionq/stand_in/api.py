"""The endpoints of API v0.4 that bigm uses, apart from HTTP."""

from __future__ import annotations

import threading
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Any

from ....tasks.solvers.ionq_job import Size
from ....tasks.solvers.ionq_results import PROBABILITIES_V1, PROBABILITIES_V2
from ....tasks.solvers.noise import NOISE_MODELS
from .. import prices
from . import simulator
from .jobs import Job, old_job, timestamp

Query = Mapping[str, list[str]]
OPEN = ("submitted", "ready", "started")


class HttpError(Exception):
    def __init__(self, status: int, message: str) -> None:
        self.status = status
        self.body = {"statusCode": status, "error": HTTPStatus(status).phrase, "message": message}


def _backends() -> dict[str, dict[str, Any]]:
    rows = [
        ("simulator", "available", 29, ["ms", "zz"]),
        ("qpu.forte-1", "available", 36, ["zz"]),
        ("qpu.forte-enterprise-1", "available", 36, ["zz"]),
        ("qpu.aria-1", "retired", 25, ["ms"]),
    ]
    return {
        name: {
            "backend": name,
            "status": status,
            "qubits": qubits,
            "average_queue_time": 0,
            "last_updated": timestamp(),
            "supported_gates": list(simulator.QIS_GATES),
            "supported_native_gates": ["gpi", "gpi2", *entanglers],
        }
        for name, status, qubits, entanglers in rows
    }


@dataclass
class Behaviour:
    """What the real service leaves open.

    Attributes:
        queue_seconds: How long a job waits before it runs.
        list_lag: How long a new job is missing from the list.
        page_size: The most jobs on a page, whatever is asked for.
        old_jobs: How many other jobs the list holds, one for each hour of the past.
        run: What gives a job's outcomes. A ValueError fails the job.
        garble: What becomes of a histogram's counts on their way out.
        charge: What a job is billed, given its estimate.
        bill_lag: How long after its end a job's cost still reads 0.
        estimate_status: If not 200, how every request for an estimate is refused.
        private: Whether a key is refused the jobs of other keys.
        placed_on: The backend that every job is said to be on, instead of its own.
    """

    queue_seconds: float = 0.0
    list_lag: float = 0.0
    page_size: int = 25
    old_jobs: int = 0
    oldest_first: bool = False
    result_format: str = PROBABILITIES_V2
    run: Callable[[Job], Mapping[str, float]] = Job.simulate
    garble: Callable[[dict[str, Any]], dict[str, Any]] = dict
    charge: Callable[[float], float] = float
    bill_lag: float = 0.0
    estimate_status: int = 200
    private: bool = False
    placed_on: str | None = None
    backends: dict[str, dict[str, Any]] = field(default_factory=_backends)


class Api:
    def __init__(self, behaviour: Behaviour, clock: Callable[[], float]) -> None:
        self.jobs: dict[str, Job] = {}
        self.most_open = 0
        self._behaviour = behaviour
        self._clock = clock
        self._lock = threading.Lock()
        self._device = ThreadPoolExecutor(1, "stand-in-device")

    def close(self) -> None:
        self._device.shutdown(wait=False, cancel_futures=True)

    def answer(self, method: str, path: str, query: Query, body: Any, key: str = "") -> Any:
        """The body of a successful reply. Raises HttpError for any other."""
        parts = path.strip("/").split("/")
        with self._lock:
            if not all(self._may_see(self.jobs[id], key) for id in parts if id in self.jobs):
                raise HttpError(403, "the job belongs to another project")
            match method, *parts:
                case "GET", "backends":
                    return list(self._behaviour.backends.values())
                case "POST", "jobs":
                    return self._create(body, key)
                case "GET", "jobs":
                    return self._list(query, key)
                case "GET", "jobs", "estimate":
                    return self._estimate(query)
                case "GET", "jobs", id:
                    return self._describe(self._job(id)) | {"child_job_ids": None}
                case "GET", "jobs", id, "cost":
                    return self._cost(self._job(id))
                case "GET", "jobs", id, "results", "probabilities":
                    return self._result(id, PROBABILITIES_V1)
                case "GET", "jobs", id, "artifacts", format:
                    return self._result(id, format)
                case "PUT", "jobs", id, "status", "cancel":
                    if (job := self._job(id)).status in OPEN:
                        job.status = "canceled"
                    return {"id": id, "status": "canceled"}
        raise HttpError(404, f"no route {method} {path}")

    def charged(self, job: Job) -> float:
        """What a job has cost, whether or not its bill shows yet."""
        ran = job.status == "completed" and job.size.paid and not job.dry_run
        return self._behaviour.charge(prices.list_price(job.size)) if ran else 0.0

    def _may_see(self, job: Job, key: str) -> bool:
        return job.owner == key or not self._behaviour.private

    def _create(self, payload: Any, key: str) -> dict[str, Any]:
        job = Job(payload, self._clock(), key)
        try:
            backend = self._backend(payload["backend"])
            self._describe(job)
            valid = payload["type"] == "ionq.circuit.v1" and 1 <= job.shots <= 10**6
        except (AttributeError, KeyError, TypeError, ValueError):
            valid = False
        if not valid or backend["status"] == "retired":
            raise HttpError(400, "the job is not valid, or its backend is retired")
        self.jobs[job.id] = job
        if job.dry_run:
            job.status = "completed"
            return {"id": job.id, "status": "submitted", "session_id": None}
        still_open = sum(self._advance(each).status in OPEN for each in self.jobs.values())
        self.most_open = max(self.most_open, still_open)
        self._device.submit(self._run, job, backend)
        return {"id": job.id, "status": "submitted", "session_id": None}

    def _run(self, job: Job, backend: Mapping[str, Any]) -> None:
        program = job.payload["input"]
        native = "native_" if program["gateset"] == "native" else ""
        names = {gate.get("gate") for gate in program["circuit"]}
        failure, outcomes = None, None
        if unknown := names - set(backend.get(f"supported_{native}gates", names)):
            failure = "UnsupportedGate", f"{backend['backend']} has no gate {unknown.pop()}"
        elif program["qubits"] > min(backend["qubits"], simulator.MAX_QUBITS):
            failure = "NotEnoughQubits", f"the stand-in simulates {simulator.MAX_QUBITS} qubits"
        elif job.noise_model not in ("ideal", *NOISE_MODELS):
            failure = "InvalidInput", f"the stand-in has no noise model {job.noise_model}"
        else:
            try:
                outcomes = self._behaviour.run(job)
            except Exception as error:  # On this thread it would vanish, and the job never end.
                failure = "SimulationError", str(error)
        with self._lock:
            job.outcomes = outcomes
            if failure and job.status in OPEN:
                job.fail(*failure)

    def _advance(self, job: Job) -> Job:
        age = self._clock() - job.created
        if job.status in OPEN and age < self._behaviour.queue_seconds:
            job.status = "ready"
        elif job.status in OPEN:
            job.status = "started" if job.outcomes is None else "completed"
        return job

    def _job(self, id: str) -> Job:
        if id not in self.jobs:
            raise HttpError(404, f"no job {id}")
        return self._advance(self.jobs[id])

    def _backend(self, name: str) -> Mapping[str, Any]:
        if name not in self._behaviour.backends:
            raise HttpError(400, f"no backend {name}")
        return self._behaviour.backends[name]

    def _describe(self, job: Job) -> dict[str, Any]:
        backend = self._behaviour.placed_on or job.payload["backend"]
        return job.describe(self._behaviour.result_format) | {"backend": backend}

    def _result(self, id: str, format: str) -> dict[str, Any]:
        job = self._job(id)
        offered = self._describe(job)["results"]
        if not offered or format not in (*offered, PROBABILITIES_V1):
            raise HttpError(404, f"job {id} has no such result")
        return job.result(format, self._behaviour.garble)

    def _list(self, query: Query, key: str) -> dict[str, Any]:
        """A cursor is a position among the jobs, which the old ones precede."""
        behaviour, jobs = self._behaviour, list(self.jobs.values())
        targets = ",".join(query.get("target", [])).split(",") if "target" in query else None
        old = behaviour.old_jobs if "completed" in query.get("status", ["completed"]) else 0
        positions = [*range(-old, 0)] + [
            position
            for position, job in enumerate(jobs)
            if self._clock() - job.created >= behaviour.list_lag
            and self._may_see(job, key)
            and job.id in query.get("ids", [job.id])
            and self._advance(job).status in query.get("status", [job.status])
            and (targets is None or job.payload["backend"] in targets)
        ]
        try:
            size = min(behaviour.page_size, int(query.get("limit", ["25"])[0]))
            cursor = int(query["next"][0]) if "next" in query else None
        except ValueError as error:
            raise HttpError(400, str(error)) from None
        if behaviour.oldest_first:
            positions = positions[0 if cursor is None else bisect_right(positions, cursor) :]
        else:
            positions = positions[: None if cursor is None else bisect_left(positions, cursor)]
            positions.reverse()
        page, backend = positions[:size], (targets or ["simulator"])[0]
        return {
            "jobs": [self._describe(jobs[k] if k >= 0 else old_job(-k, backend)) for k in page],
            "next": str(page[-1]) if len(page) < len(positions) else None,
        }

    def _estimate(self, query: Query) -> dict[str, Any]:
        if self._behaviour.estimate_status != 200:
            raise HttpError(self._behaviour.estimate_status, "this key gets no estimates")
        given = {key: values[0] for key, values in query.items()}
        backend = self._backend(given.get("backend", ""))["backend"]
        defaults = {"qubits": 25, "shots": 1000, "1q_gates": 0, "2q_gates": 0}
        try:
            numbers = {key: int(given.get(key, default)) for key, default in defaults.items()}
        except ValueError as error:
            raise HttpError(400, str(error)) from None
        debiasing = given.get("error_mitigation") == "true"
        qubits, shots, one, two = numbers.values()
        rate = {
            "sku": backend,
            "unit": "gates",
            "cost_1q_gate": prices.ONE_QUBIT_GATE,
            "cost_2q_gate": prices.TWO_QUBIT_GATE,
            "job_cost_minimum": prices.MINIMUM[debiasing],
        }
        context = {"backend": backend, "error_mitigation": debiasing, **numbers}
        size = Size(backend, qubits, shots, one, two, debiasing)
        return {
            "estimate_context": context | {"organization": None, "project": None},
            "estimated_at": timestamp(),
            "estimated_unit": "usd",
            "rate_card": {"id": "stand-in", "rates": [rate]},
            "estimated_total_cost": prices.list_price(size),
            "estimated_execution_time": 0,
            "current_predicted_queue_time": round(1000 * self._behaviour.queue_seconds),
        }

    def _cost(self, job: Job) -> dict[str, Any]:
        reply: dict[str, Any] = {"dry_run": job.dry_run}
        if job.size.paid:
            reply["estimated_cost"] = {"value": prices.list_price(job.size), "unit": "usd"}
        if charged := self.charged(job):
            age = self._clock() - job.created - self._behaviour.queue_seconds
            reply["cost"] = {"value": charged * (age >= self._behaviour.bill_lag), "unit": "usd"}
        return reply

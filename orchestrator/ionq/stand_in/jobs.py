"""A job at the stand-in: its life, and how the API shows it."""

from __future__ import annotations

import uuid
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from ....tasks.solvers.ionq_gates import count_gates
from ....tasks.solvers.ionq_job import Size
from ....tasks.solvers.ionq_results import HISTOGRAMS, PROBABILITIES_V1, REGISTER_KEYS
from ....tasks.solvers.noise import NOISE_MODELS
from ...campaign.ionq_settings import STAND_IN_SUBMITTER
from . import simulator


def timestamp(ago: float = 0.0) -> str:
    moment = datetime.now(UTC) - timedelta(seconds=ago)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


@dataclass
class Job:
    """A submitted job.

    Attributes:
        created: The reading of the stand-in's clock at submission.
        owner: The authorisation that it came with.
        outcomes: The share of each bit string, with qubit 0 first, once the job has run.
    """

    payload: Mapping[str, Any]
    created: float
    owner: str = ""
    id: str = field(default_factory=lambda: str(uuid.uuid4()))
    submitted_at: str = field(default_factory=timestamp)
    status: str = "submitted"
    failure: Mapping[str, str] | None = None
    outcomes: Mapping[str, float] | None = None

    @property
    def shots(self) -> int:
        return int(self.payload.get("shots", 100))

    @property
    def dry_run(self) -> bool:
        return bool(self.payload.get("dry_run"))

    @property
    def size(self) -> Size:
        program = self.payload["input"]
        gates = count_gates(program["circuit"])
        return Size(self.payload["backend"], program["qubits"], self.shots, *gates, self.debiased)

    @property
    def noise_model(self) -> str:
        """A QPU is imitated by the noise model of its generation."""
        if self.payload["backend"] != "simulator":
            return "aria-1" if "aria" in self.payload["backend"] else "forte-1"
        model = str(self.payload.get("noise", {}).get("model", "ideal"))
        return "forte-1" if model.startswith("forte") else model

    @property
    def debiased(self) -> bool:
        default = self.payload["input"]["gateset"] == "qis" and self.shots >= 500
        mitigation = self.payload.get("settings", {}).get("error_mitigation", {})
        return self.payload["backend"] != "simulator" and bool(
            mitigation.get("debiasing", default)
        )

    def fail(self, code: str, message: str) -> None:
        self.status, self.failure = "failed", {"code": code, "message": message}

    def simulate(self) -> dict[str, float]:
        program, noise = self.payload["input"], NOISE_MODELS.get(self.noise_model)
        shares = simulator.probabilities(program, noise)
        if noise is not None:
            default = zlib.crc32(repr(program).encode())
            seed = self.payload.get("noise", {}).get("seed", default) % 2**32
            shares = np.random.default_rng(seed).multinomial(self.shots, shares) / self.shots
        states = np.flatnonzero(shares > 1e-15)
        return {f"{state:0{program['qubits']}b}": float(shares[state]) for state in states}

    def result(
        self, format: str, garble: Callable[[dict[str, Any]], dict[str, Any]]
    ) -> dict[str, Any]:
        values = dict(self.outcomes or {})
        if format in HISTOGRAMS:
            values = {state: round(share * self.shots) for state, share in values.items()}
            values = garble(values)
        if format in REGISTER_KEYS:
            return {REGISTER_KEYS[format]: {"registers": {"output_all": values}}}
        return {str(int(state[::-1], 2)): value for state, value in values.items()}

    def describe(self, format: str) -> dict[str, Any]:
        """The job as a list shows it, offering its result in ``format``."""
        payload, ideal = self.payload, self.noise_model == "ideal"
        if ideal and format in HISTOGRAMS:
            format = PROBABILITIES_V1
        artifact = {"id": format, "format": format, "media_type": "application/json"}
        one, two = count_gates(payload["input"]["circuit"])
        ran = self.status in ("started", "completed") and not self.dry_run
        description = {
            "id": self.id,
            "status": self.status,
            "type": payload["type"],
            "backend": payload["backend"],
            "dry_run": self.dry_run,
            "submitter_id": STAND_IN_SUBMITTER,
            "name": payload.get("name"),
            "metadata": payload.get("metadata"),
            "submitted_at": self.submitted_at,
            "started_at": self.submitted_at if ran else None,
            "completed_at": self.submitted_at if self.status == "completed" else None,
            "failure": self.failure,
            "output": {},
            "settings": {"error_mitigation": {"debiasing": self.debiased}},
            "stats": {"qubits": payload["input"]["qubits"], "gate_counts": {"1q": one, "2q": two}},
            "results": {format: artifact} if ran and self.status == "completed" else None,
        }
        description |= dict.fromkeys(("project_id", "parent_job_id", "session_id"))
        description |= dict.fromkeys(("predicted_wait_time_ms", "execution_duration_ms"))
        description["predicted_execution_duration_ms"] = None
        if not ideal:
            description["shots"] = self.shots
        if payload["backend"] == "simulator":
            description["noise"] = payload.get("noise", {"model": "ideal"})
        return description


def old_job(hours_ago: int, backend: str) -> Job:
    """A job from before the stand-in started, which shows in the list alone."""
    program = {"gateset": "qis", "qubits": 1, "circuit": []}
    payload = {"type": "ionq.circuit.v1", "backend": backend, "input": program}
    made = timestamp(3600 * hours_ago)
    return Job(payload, 0, id=str(uuid.UUID(int=hours_ago)), submitted_at=made, status="completed")

"""IonQ's endpoints, each call waiting for its turn in the account's queue."""

from __future__ import annotations

import math
import threading
import uuid
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any
from urllib.parse import quote

from ...tasks.errors import InputError
from ...tasks.solvers.ionq_job import Size
from ...tasks.solvers.ionq_results import HISTOGRAMS, PROBABILITIES, PROBABILITIES_V1
from ..campaign.ionq_settings import IonQSettings
from .client import Request
from .errors import ForbiddenError, RejectedError, RequestError, TooEarlyError, UnavailableError
from .lines import Line
from .queue import Caller

_TRIES = 4


class Closing(Exception):
    """The driver is stopping."""


class Service:
    def __init__(
        self, line: Line, settings: IonQSettings, closing: threading.Event | None = None
    ) -> None:
        self._line, self._settings = line, settings
        self._closing = closing or threading.Event()
        self._caller = Caller(
            uuid.uuid4().hex, settings.requests_per_minute, settings.max_open_jobs
        )
        self._estimates: dict[Size, float] = {}

    def attend(self, open_tokens: frozenset[str]) -> None:
        """Tell the queue, and through it other drivers, which jobs this one has open."""
        self._caller = replace(self._caller, open_jobs=open_tokens)
        self._line.call("attend", self._caller)

    def leave(self) -> None:
        with suppress(RequestError):
            self._line.call("leave", self._caller)

    def backends(self) -> dict[str, Mapping[str, Any]]:
        listed = self._ask("GET", "/backends", kind=list)
        return {each["backend"]: each for each in listed if "backend" in each}

    def estimate(self, size: Size) -> float:
        """The service's price in USD."""
        if size.paid and size not in self._estimates:
            query = {
                "backend": size.backend,
                "qubits": size.qubits,
                "shots": size.shots,
                "1q_gates": size.one_qubit_gates,
                "2q_gates": size.two_qubit_gates,
                "error_mitigation": size.debiasing,
            }
            try:
                reply = self._ask("GET", "/jobs/estimate", query)
            except (RejectedError, ForbiddenError) as error:
                raise InputError(f"IonQ gives no estimate for {size.backend} ({error})") from None
            value, unit = reply.get("estimated_total_cost"), reply.get("estimated_unit")
            if not (usd := self._in_usd(value, unit)):
                raise InputError(
                    f"IonQ's estimate for {size.backend} is {value} {unit}, which no budget in USD"
                    " can hold; for credits, set [ionq] usd_per_credit"
                )
            self._estimates[size] = usd
        return self._estimates.get(size, 0.0)

    def reserve(self) -> str | None:
        """A ticket to submit one job at once; None if the account has too many open."""
        ticket: str | None = self._in_turn("reserve")
        return ticket

    def submit(self, payload: Mapping[str, Any], ticket: str) -> str:
        """Send a job, once, and return its id."""
        request = Request("POST", "/jobs", self._settings.timeout_seconds, body=payload)
        reply = self._line.call("request", self._caller, request, ticket)
        if not (isinstance(reply, dict) and isinstance(reply.get("id"), str)):
            raise UnavailableError("the reply has no job id")
        return str(reply["id"])

    def listed_jobs(self, backend: str) -> Iterator[Mapping[str, Any]]:
        query = {"target": backend}
        while True:
            page = self._ask("GET", "/jobs", query)
            if not isinstance(page.get("jobs"), list):
                raise UnavailableError("the list of jobs is not a list")
            yield from page["jobs"]
            if not page.get("next"):
                return
            if page["next"] == query.get("next"):
                raise UnavailableError("the list of jobs does not advance")
            query = query | {"next": page["next"]}

    def job(self, job_id: str) -> Mapping[str, Any]:
        return dict(self._ask("GET", _path(job_id)))

    def result(self, job_id: str, description: Mapping[str, Any]) -> tuple[str, Any]:
        """A completed job's format and result: counts where it has them, else probabilities."""
        offered = description.get("results") or {}
        for format in (*HISTOGRAMS, *PROBABILITIES):
            if artifact := (offered.get(format) or {}).get("id"):
                with suppress(RejectedError):
                    return format, self._ask("GET", _path(job_id, "artifacts", artifact))
        return PROBABILITIES_V1, self._ask("GET", _path(job_id, "results", "probabilities"))

    def cost(self, job_id: str) -> float | None:
        """What a finished job was charged in USD, if the service says."""
        try:
            charge = self._ask("GET", _path(job_id, "cost")).get("cost") or {}
        except (RejectedError, ForbiddenError, UnavailableError):
            return None
        return self._in_usd(charge.get("value"), charge.get("unit"))

    def cancel(self, job_id: str) -> None:
        self._ask("PUT", _path(job_id, "status", "cancel"))

    def pause(self, seconds: float) -> None:
        if self._closing.wait(seconds):
            raise Closing

    def _in_usd(self, value: object, unit: object) -> float | None:
        credit = self._settings.usd_per_credit
        rate = {"usd": 1.0, "credit": credit, "credits": credit}.get(str(unit).lower())
        if rate and isinstance(value, int | float) and 0 <= value < math.inf:
            return rate * value
        return None

    def _ask(
        self, method: str, path: str, query: Mapping[str, Any] | None = None, kind: type = dict
    ) -> Any:
        """A request that is safe to repeat."""
        request = Request(method, path, self._settings.timeout_seconds, query)
        for tries_left in reversed(range(_TRIES)):
            try:
                reply = self._in_turn("request", request)
                break
            except UnavailableError as error:
                if not tries_left:
                    raise
                self.pause(error.wait)
        if not isinstance(reply, kind):
            raise UnavailableError(f"the reply to {path} is not a JSON {kind.__name__}")
        return reply

    def _in_turn(self, name: str, *arguments: Any) -> Any:
        self.pause(0)
        while True:
            try:
                return self._line.call(name, self._caller, *arguments)
            except TooEarlyError as error:
                self.pause(min(error.wait, 30))


def _path(*parts: str) -> str:
    return "/jobs/" + "/".join(quote(str(part), safe="") for part in parts)

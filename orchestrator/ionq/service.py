"""IonQ's endpoints, each call waiting for its turn in the account's queue."""

from __future__ import annotations

import math
import threading
import uuid
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple, cast
from urllib.parse import quote

from ...tasks.solvers.ionq_job import Size
from ..campaign.ionq_settings import IonQSettings
from .client import Request
from .errors import RejectedError, RequestError, TooEarlyError, UnavailableError
from .lines import Line
from .queue import Caller

_TRIES = 4


class Closing(Exception):
    """The driver is stopping."""


class Amount(NamedTuple):
    """Money as the service states it. The value is 0 where it states none."""

    value: float
    unit: str

    @classmethod
    def of(cls, value: object, unit: object) -> Amount:
        usable = isinstance(value, int | float) and 0 < value < math.inf
        return cls(cast(float, value) if usable else 0.0, str(unit).lower())

    def in_usd(self, usd_per_credit: float | None) -> float | None:
        rate = {"usd": 1.0, "credit": usd_per_credit, "credits": usd_per_credit}.get(self.unit)
        return rate * self.value if rate and self.value else None


class Page(NamedTuple):
    jobs: list[Mapping[str, Any]]
    last: bool


class Service:
    def __init__(
        self, line: Line, settings: IonQSettings, closing: threading.Event | None = None
    ) -> None:
        self._line, self.settings = line, settings
        self._closing = closing or threading.Event()
        self._caller = Caller(
            uuid.uuid4().hex, settings.requests_per_minute, settings.max_open_jobs
        )
        # The largest page is not documented, so this is dropped if it is refused.
        self._page_size = {"limit": 100}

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

    def estimate(self, size: Size) -> Amount:
        query = {
            "backend": size.backend,
            "qubits": size.qubits,
            "shots": size.shots,
            "1q_gates": size.one_qubit_gates,
            "2q_gates": size.two_qubit_gates,
            "error_mitigation": size.debiasing,
        }
        reply = self._ask("GET", "/jobs/estimate", query)
        return Amount.of(reply.get("estimated_total_cost"), reply.get("estimated_unit"))

    def reserve(self, dry_run: bool = False) -> str | None:
        """A ticket to submit one job at once; None if the account has too many open."""
        ticket: str | None = self._in_turn("reserve", dry_run)
        return ticket

    def submit(self, payload: Mapping[str, Any], ticket: str) -> str:
        """Send a job, once, and return its id."""
        request = Request("POST", "/jobs", self.settings.timeout_seconds, body=payload)
        reply = self._line.call("request", self._caller, request, ticket)
        if not (isinstance(reply, dict) and isinstance(reply.get("id"), str)):
            raise UnavailableError("the reply has no job id")
        return str(reply["id"])

    def pages(self, backend: str, status: str | None = None) -> Iterator[Page]:
        """The list of jobs, with one request for each page that is taken."""
        query = {"target": backend} | ({"status": status} if status else {})
        while True:
            try:
                page = self._ask("GET", "/jobs", query | self._page_size)
            except RejectedError:
                if not self._page_size:
                    raise
                self._page_size = {}
                continue
            if not isinstance(page.get("jobs"), list):
                raise UnavailableError("the list of jobs is not a list")
            yield Page(
                [job for job in page["jobs"] if isinstance(job, dict)], not page.get("next")
            )
            if not page.get("next") or page["next"] == query.get("next"):
                return
            query = query | {"next": page["next"]}

    def job(self, job_id: str) -> Mapping[str, Any]:
        return dict(self._ask("GET", _path(job_id)))

    def artifact(self, job_id: str, artifact_id: str) -> Any:
        return self._ask("GET", _path(job_id, "artifacts", artifact_id), kind=object)

    def probabilities(self, job_id: str) -> Any:
        return self._ask("GET", _path(job_id, "results", "probabilities"), kind=object)

    def cost(self, job_id: str, *names: str) -> Amount:
        """The first of a job's ``cost`` and ``estimated_cost`` that is named and above 0."""
        reply = self._ask("GET", _path(job_id, "cost"))
        given = (reply[name] for name in names if isinstance(reply.get(name), dict))
        amounts = (Amount.of(each.get("value"), each.get("unit")) for each in given)
        return next((amount for amount in amounts if amount.value), Amount(0.0, "usd"))

    def cancel(self, job_id: str) -> None:
        self._ask("PUT", _path(job_id, "status", "cancel"))

    def pause(self, seconds: float) -> None:
        if self._closing.wait(seconds):
            raise Closing

    def _ask(
        self, method: str, path: str, query: Mapping[str, Any] | None = None, kind: type = dict
    ) -> Any:
        """A request that is safe to repeat."""
        request = Request(method, path, self.settings.timeout_seconds, query)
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

"""Sending a job once, within the budget."""

from __future__ import annotations

import json
import uuid
from collections.abc import Mapping
from typing import Any

from ...db.ledger import Entry, Ledger, Refusal, State
from ...tasks.errors import InputError
from ...tasks.options import suggest
from ...tasks.solvers.ionq_job import Job as Circuit
from ...tasks.solvers.ionq_job import Size
from ..campaign.ionq_settings import IonQSettings
from ..planning.job import Job
from . import errors
from .queue import TICKET_SECONDS
from .service import Service
from .tracker import TOKEN_KEY, Tracker

Backends = Mapping[str, Mapping[str, Any]]


def check_backends(backends: Backends, widths: Mapping[str, int]) -> None:
    """Refuse a backend that is gone, or narrower than the widest circuit planned for it."""
    usable = [name for name, backend in backends.items() if backend.get("status") != "retired"]
    for name, width in widths.items():
        if name not in usable:
            state = "is retired" if name in backends else "is not in IonQ's list"
            raise InputError(f"the backend {name!r} {state}; {suggest(name, usable)}")
        if width > (qubits := backends[name].get("qubits") or width):
            raise InputError(
                f"{name} has {qubits} qubits, and a circuit needs {width}; limit the ionq solver"
                " with sizes = [...]"
            )


class Sender:
    def __init__(
        self,
        service: Service,
        ledger: Ledger,
        tracker: Tracker,
        settings: IonQSettings,
        owner: Mapping[str, str],
    ) -> None:
        """``owner`` holds the campaign that pays and the account's fingerprint."""
        self._service, self._ledger, self._tracker = service, ledger, tracker
        self._settings, self._owner = settings, owner

    def send(
        self, job: Job, circuit: Circuit, backends: Backends, earlier: Entry | None
    ) -> Refusal | None:
        """Try to send a job. Whatever comes of it is in the ledger."""
        settings = self._settings
        token = earlier.token if earlier else f"bigm-{uuid.uuid4().hex}"
        payload = circuit.payload(backends[circuit.backend].get("supported_native_gates") or ())
        payload |= {"name": token, "metadata": {TOKEN_KEY: token}}
        size = Size.of(payload)
        settle = settings.settling_time(size.paid)
        intent = {
            "token": token,
            "fingerprint": circuit.fingerprint,
            "instance_key": job.instance_key,
            "method_key": job.wanted[0].key,
            "backend": circuit.backend,
            "patience": TICKET_SECONDS + settings.timeout_seconds + settle,
            "estimate_usd": self._service.estimate(size),
            "payload": json.dumps(payload),
            **self._owner,
        }
        # The ticket comes before the intent, so whoever reads the intent knows when it expires.
        if (ticket := self._service.reserve()) is None:
            return Refusal.TOO_MANY_OPEN
        entry = self._ledger.intend(intent, settings.budget_usd, settings.max_open_jobs)
        if isinstance(entry, Refusal):
            return entry
        try:
            job_id = self._service.submit(payload, ticket)
        except errors.RejectedError as error:
            self._ledger.move(entry, State.FAILED, reason=str(error))
        except errors.RequestError as error:
            # That a 429 makes no job is assumed, not documented, so money never rests on it.
            throttled = isinstance(error, errors.ThrottledError) and not size.paid
            if throttled or isinstance(error, errors.NotSentError | errors.AccountError):
                self._ledger.move(entry, State.UNSENT)
            elif not isinstance(error, errors.LineBrokenError):
                self._tracker.request_ended(entry, settle)
            raise
        else:
            self._tracker.adopt(token, job_id)
        return None

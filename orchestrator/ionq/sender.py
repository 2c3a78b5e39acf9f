"""Sending a job once, within the budget."""

from __future__ import annotations

import json
import uuid
from collections.abc import Callable, Mapping
from typing import Any

from ...db.database import Record
from ...db.job_states import Refusal, State
from ...db.ledger import Ledger
from ...db.spending import Budget
from ...tasks.errors import InputError
from ...tasks.options import suggest
from ...tasks.solvers.ionq_job import SIMULATOR, Size
from ...tasks.solvers.ionq_job import Job as Circuit
from ..campaign.ionq_settings import IonQSettings
from . import advice, errors
from .estimates import Estimates
from .purchases import Match, Wish
from .queue import TICKET_SECONDS
from .search import TOKEN_KEY
from .service import Service
from .tracker import Tracker

Backends = Mapping[str, Mapping[str, Any]]

# IonQ states no limit for its QPUs. This is the one that its Qiskit provider assumes.
_QPU_SHOTS = 10_000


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


def check_shots(backends: Backends, circuit: Circuit, settings: IonQSettings) -> None:
    listed = backends[circuit.backend].get("max_shots")
    if isinstance(listed, int) and listed > 0:
        limit, advice = min(listed, settings.max_shots or listed), ""
    else:
        assumed = circuit.shots if circuit.backend == SIMULATOR else _QPU_SHOTS
        limit, advice = settings.max_shots or assumed, ", or raise [ionq] max_shots"
    if circuit.shots > limit:
        raise InputError(
            f"{circuit.backend} takes at most {limit} shots a job, not {circuit.shots}; lower"
            f" shots and add repeats{advice}"
        )


class Sender:
    def __init__(
        self,
        service: Service,
        ledger: Ledger,
        tracker: Tracker,
        owner: Mapping[str, str],
        tell_once: Callable[[str, str], None],
    ) -> None:
        """``owner`` holds the campaign that pays and the account's fingerprint."""
        self._service, self._ledger, self._tracker = service, ledger, tracker
        self._owner, self._tell_once = owner, tell_once
        self._settings = service.settings
        self._budget = Budget(self._settings.budget_usd, self._settings.database_budget_usd)
        self._estimates = Estimates(service)

    def send(self, wish: Wish, match: Match, backends: Backends) -> Refusal | None:
        """Try to send a job. Whatever comes of it is in the ledger."""
        settings, circuit = self._settings, wish.circuit
        check_shots(backends, circuit, settings)
        if match.entry and not self._tracker.may_resend(match.entry):
            return Refusal.TAKEN
        token = match.entry.token if match.entry else f"bigm-{uuid.uuid4().hex}"
        payload = circuit.payload(backends[circuit.backend].get("supported_native_gates") or ())
        payload |= {"name": token, "metadata": {TOKEN_KEY: token}}
        size = Size.of(payload)
        settle = settings.settling_time(size.paid)
        intent = {
            "token": token,
            "fingerprint": circuit.fingerprint,
            "backend": circuit.backend,
            "patience": TICKET_SECONDS + settings.timeout_seconds + settle,
            "estimate_usd": self._estimates(payload),
            "price_class": size.price_class,
            "payload": json.dumps(payload),
            **self._owner,
        }
        if size.paid and (refusal := self._consider(intent)):
            return refusal
        if not circuit.circuit.layers:
            self._tell_once("idle", advice.IDLE_CIRCUIT)
        # The ticket comes before the intent, so whoever reads the intent knows when it expires.
        if (ticket := self._service.reserve()) is None:
            return Refusal.TOO_MANY_OPEN
        order = wish.order(token, match.formulation_key)
        entry = self._ledger.intend(
            intent, order, match.known, self._budget, settings.max_open_jobs
        )
        if isinstance(entry, Refusal):
            return entry
        try:
            job_id = self._service.submit(payload, ticket)
        except errors.RejectedError as error:
            self._ledger.move(entry, State.FAILED, reason=str(error))
        except errors.RequestError as error:
            # That a 429 makes no job is assumed, not documented, so a paid one is looked for.
            throttled = isinstance(error, errors.ThrottledError)
            if isinstance(error, errors.NotSentError | errors.AccountError) or (
                throttled and not size.paid
            ):
                self._tracker.release(entry)
            elif not isinstance(error, errors.LineBrokenError):
                self._tracker.request_ended(entry, settle, throttled)
            raise
        else:
            self._tracker.adopt(token, job_id)
        return None

    def _consider(self, intent: Record) -> Refusal | None:
        """The budget's answer, before a turn is spent on it. The intent asks again."""
        spending = self._ledger.spending()
        refusal = spending.refusal(intent, self._budget)
        if refusal is None:
            said = advice.earlier_spending(spending, self._owner["campaign"], self._settings)
            self._tell_once("spending", said)
        return refusal

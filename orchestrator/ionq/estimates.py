"""IonQ's own estimate of a job's price: asked for, or else read from a dry run."""

from __future__ import annotations

import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ...tasks.errors import InputError
from ...tasks.solvers.ionq_job import Size
from . import errors
from .search import WAITING
from .service import Amount, Service

_LOST_DRY_RUNS = 8
# How long a dry run may take, in the time-outs of one request.
_DRY_RUN_TIMEOUTS = 10
_LOOKS_AFTER_END = 5


class Estimates:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._known: dict[Size, float] = {}
        self._refusal: str | None = None
        self._lost = 0

    def __call__(self, payload: Mapping[str, Any]) -> float:
        """The estimate in USD."""
        size = Size.of(payload)
        if size.paid and size not in self._known:
            amount = self._asked(size) or self._dry_run(payload)
            if not (usd := amount.in_usd(self._service.settings.usd_per_credit)):
                raise InputError(
                    f"IonQ's estimate for {size.backend} is {amount.value} {amount.unit}, which no"
                    " budget in USD can hold; for credits, set [ionq] usd_per_credit"
                )
            self._known[size] = usd
        return self._known.get(size, 0.0)

    def _asked(self, size: Size) -> Amount | None:
        if self._refusal is None:
            try:
                amount = self._service.estimate(size)
                if amount.value:
                    return amount
                self._refusal = "it states no price"
            except (errors.RejectedError, errors.AccountError) as error:
                self._refusal = str(error)
        return None

    def _dry_run(self, payload: Mapping[str, Any]) -> Amount:
        """IonQ compiles and prices such a job, and does not run it."""
        trial = {key: value for key, value in payload.items() if key != "metadata"}
        trial |= {"name": "bigm-dry-run", "dry_run": True}
        try:
            return self._priced(self._submit(trial))
        except (errors.RejectedError, errors.ForbiddenError, ValueError) as error:
            fix = "run again later" if self._lost >= _LOST_DRY_RUNS else "ask IonQ why"
            raise InputError(
                f"IonQ gives no estimate for {payload['backend']} ({self._refusal}), and no price"
                f" for a dry run ({error}); no budget can hold without one, so {fix}"
            ) from None

    def _submit(self, trial: Mapping[str, Any]) -> str:
        while True:
            try:
                job_id = self._service.submit(trial, str(self._service.reserve(dry_run=True)))
            except (errors.NotSentError, errors.ThrottledError):
                raise
            except errors.UnavailableError as error:
                self._lost += 1
                if self._lost >= _LOST_DRY_RUNS:
                    raise ValueError(str(error)) from None
                self._service.pause(error.wait)
            else:
                self._lost = 0
                return job_id

    def _priced(self, job_id: str) -> Amount:
        service, pause, looks_after_end = self._service, 0.2, _LOOKS_AFTER_END
        deadline = time.monotonic() + _DRY_RUN_TIMEOUTS * service.settings.timeout_seconds
        while True:
            description = service.job(job_id)
            if description.get("dry_run") is False:
                with suppress(errors.RequestError):
                    service.cancel(job_id)
                raise ValueError(f"it took {job_id} for a real job; see that it is cancelled")
            with suppress(errors.RejectedError):
                if (amount := service.cost(job_id, "estimated_cost", "cost")).value:
                    return amount
            looks_after_end -= description.get("status") not in WAITING
            if not looks_after_end or time.monotonic() > deadline:
                raise ValueError(f"{job_id} is {description.get('status')}, with no cost")
            service.pause(pause)
            pause = min(2 * pause, 10)

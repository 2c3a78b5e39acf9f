"""One HTTP request to IonQ, never repeated."""

from __future__ import annotations

import json
import math
import time
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC
from email.utils import parsedate_to_datetime
from typing import Any

from ..campaign.ionq_settings import Account
from . import errors

_LONGEST_RETRY_AFTER = 24 * 3600.0
_REFUSALS: Mapping[int, type[errors.RequestError]] = {
    401: errors.AccountError,
    402: errors.AccountError,
    403: errors.ForbiddenError,
    429: errors.ThrottledError,
    **dict.fromkeys((400, 404, 405, 410, 413, 414, 415, 422), errors.RejectedError),
}


@dataclass(frozen=True)
class Request:
    method: str
    path: str
    timeout: float
    query: Mapping[str, Any] | None = None
    body: Mapping[str, Any] | None = None


class Client:
    """A connection from ``ionq-core``, without the retries that would send a POST again.

    Replies stay raw JSON, since the SDK's models raise on any status that they do not know.
    """

    def __init__(self, account: Account) -> None:
        import httpx
        from ionq_core import ClientExtension, IonQClient

        self._key = account.key
        # The SDK's own transport drops a Retry-After that is a date or that comes with a 503.
        plain = ClientExtension(transport_wrapper=lambda _: httpx.HTTPTransport(retries=0))
        with warnings.catch_warnings():
            # Plain HTTP gets this far only on loopback.
            warnings.filterwarnings("ignore", "base_url .* does not use HTTPS")
            self._http = IonQClient(
                api_key=account.key, base_url=account.base_url, max_retries=0, extension=plain
            ).get_httpx_client()

    def __call__(self, request: Request) -> Any:
        """The reply's JSON, or a ``RequestError`` that says what may have happened."""
        import httpx

        try:
            reply = self._http.request(
                request.method,
                request.path,
                params=request.query,
                json=request.body,
                timeout=request.timeout,
            )
        except httpx.HTTPError as error:
            unsent = isinstance(error, httpx.ConnectError | httpx.ConnectTimeout)
            fault = errors.NotSentError if unsent else errors.UnavailableError
            raise fault(self._hide_key(f"{type(error).__name__}: {error}")) from None
        if not reply.is_success:
            # Only a status that is known to be a refusal rules out that a job was made.
            kind = _REFUSALS.get(reply.status_code, errors.UnavailableError)
            reason = self._hide_key(_reason(reply.text))[:500]
            wait = _seconds(reply.headers.get("retry-after", "0"), reply.headers.get("date", ""))
            raise kind(f"HTTP {reply.status_code}: {reason}", wait)
        try:
            return json.loads(reply.text)
        except ValueError:
            raise errors.UnavailableError("the reply is not JSON") from None

    def _hide_key(self, text: str) -> str:
        return text.replace(self._key, "[key]")


def _reason(text: str) -> str:
    """The message in any of the error bodies that the service is known to send."""
    try:
        body = json.loads(text)
    except ValueError:
        body = text
    while isinstance(body, dict):
        body = body.get("message") or body.get("error") or text
    return " ".join(str(body).split())


def _seconds(retry_after: str, date: str) -> float:
    """A date is read against the reply's own, since the two clocks may differ."""
    try:
        seconds = float(retry_after)
    except ValueError:
        seconds = (_moment(retry_after) or math.nan) - (_moment(date) or time.time())
    return 0.0 if math.isnan(seconds) else min(max(seconds, 0.0), _LONGEST_RETRY_AFTER)


def _moment(date: str) -> float | None:
    try:
        moment = parsedate_to_datetime(date)
    except (ValueError, OverflowError):
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()

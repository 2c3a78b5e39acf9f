"""The stand-in over real HTTP on loopback, with faults on demand."""

from __future__ import annotations

import json
import random
import threading
import time
from collections.abc import Callable
from enum import Enum, auto
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, NamedTuple, Self
from urllib.parse import parse_qs, urlsplit

from .api import Api, Behaviour, HttpError

_PREFIX = "/v0.4"


class Fault(Enum):
    THROTTLE = auto()  # 429, and nothing done.
    ERROR_BEFORE = auto()  # 503, and nothing done.
    LOST_REQUEST = auto()  # The connection drops, and nothing done.
    ERROR_AFTER = auto()  # Done, and 502.
    LOST_REPLY = auto()  # Done, and the connection drops.


# Chooses the fault, if any, from a request's method and path.
Faults = Callable[[str, str], Fault | None]


def random_faults(rate: float, seed: int = 0) -> Faults:
    dice = random.Random(seed)
    return lambda method, path: dice.choice(list(Fault)) if dice.random() < rate else None


class Entry(NamedTuple):
    """A line of the server's log, made when the request arrives."""

    time: float
    method: str
    path: str
    fault: Fault | None


class StandIn:
    """Serves while it is entered as a context manager.

    Args:
        key: The only key that is accepted. None accepts any.
        retry_after: The header that comes with a 429.

    Attributes:
        clock_error: How far ahead the ``Date`` of its replies is, in seconds.
    """

    def __init__(
        self,
        behaviour: Behaviour | None = None,
        *,
        faults: Faults = lambda method, path: None,
        port: int = 0,
        key: str | None = None,
        retry_after: str = "1",
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.behaviour = behaviour or Behaviour()
        self.api = Api(self.behaviour, clock)
        self.faults = faults
        self.key = key
        self.retry_after = retry_after
        self.clock_error = 0.0
        self.log: list[Entry] = []
        self._clock = clock
        self._server = _Server(port, self)
        self.url = f"http://127.0.0.1:{self._server.server_port}{_PREFIX}"

    def __enter__(self) -> Self:
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.shutdown()
        self._server.server_close()
        self.api.close()

    def reply(self, method: str, target: str, key: str, body: bytes) -> tuple[int, Any] | None:
        """The status and body of the reply. None drops the connection."""
        arrived, url = self._clock(), urlsplit(target)
        path = url.path.removeprefix(_PREFIX)
        fault = self.faults(method, path)
        self.log.append(Entry(arrived, method, path, fault))
        try:
            if fault is Fault.LOST_REQUEST:
                return None
            if fault in (Fault.THROTTLE, Fault.ERROR_BEFORE):
                raise HttpError(429 if fault is Fault.THROTTLE else 503, "try again later")
            if path != "/backends" and not self._accepts(key):
                raise HttpError(401, "the API key is not valid")
            answer = self.api.answer(method, path, parse_qs(url.query), _parse(body), key)
            if fault is Fault.ERROR_AFTER:
                raise HttpError(502, "the gateway lost the reply")
        except HttpError as error:
            return error.status, error.body
        return None if fault is Fault.LOST_REPLY else (201 if method == "POST" else 200, answer)

    def _accepts(self, authorization: str) -> bool:
        scheme, _, key = authorization.partition(" ")
        return scheme == "apiKey" and bool(key) and self.key in (None, key)


def _parse(body: bytes) -> Any:
    try:
        return json.loads(body or b"null")
    except ValueError:
        raise HttpError(400, "the body is not JSON") from None


class _Server(ThreadingHTTPServer):
    def __init__(self, port: int, stand_in: StandIn) -> None:
        self.stand_in = stand_in
        super().__init__(("127.0.0.1", port), _Handler)


class _Handler(BaseHTTPRequestHandler):
    server: _Server

    def _serve(self) -> None:
        stand_in = self.server.stand_in
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        reply = stand_in.reply(
            self.command, self.path, self.headers.get("Authorization", ""), body
        )
        if reply is None:
            return
        data = json.dumps(reply[1]).encode()
        self.send_response(reply[0])
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(data)))
        if reply[0] == 429:
            self.send_header("Retry-After", stand_in.retry_after)
        try:
            self.end_headers()
            self.wfile.write(data)
        except ConnectionError:
            pass  # The client has timed out or died.

    do_GET = do_POST = do_PUT = _serve

    def date_time_string(self, timestamp: float | None = None) -> str:
        return super().date_time_string(time.time() + self.server.stand_in.clock_error)

    def log_message(self, format: str, *args: Any) -> None:
        pass

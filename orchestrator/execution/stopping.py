"""Ctrl-C and SIGTERM, turned into a request to stop at the next safe point."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Stopped(BaseException):
    """Ends a wait in which there is nothing to commit. `Stop` catches it."""


class Stop:
    def __init__(self) -> None:
        self.requested = False
        self._abandon = False
        self._previous: dict[signal.Signals, Any] = {}

    def __enter__(self) -> Self:
        self._previous = {number: signal.getsignal(number) for number in _SIGNALS}
        self.listen()
        return self

    def __exit__(self, kind: object, *_: object) -> bool:
        self._install(self._previous)
        return kind is Stopped

    def listen(self) -> None:
        """Take the signals, or take them back from Ray."""
        self._install(dict.fromkeys(_SIGNALS, self._handle))

    @contextmanager
    def abandoning(self) -> Iterator[None]:
        """Around work that is dropped at once on a request to stop."""
        try:
            self._abandon = True
            yield
        except KeyboardInterrupt:
            self.requested = True
        finally:
            self._abandon = False

    def _install(self, handlers: dict[signal.Signals, Any]) -> None:
        if threading.current_thread() is threading.main_thread():
            for number, handler in handlers.items():
                signal.signal(number, handler or signal.SIG_DFL)

    def _handle(self, *_: object) -> None:
        self.requested = True
        if self._abandon:
            self._abandon = False
            raise KeyboardInterrupt

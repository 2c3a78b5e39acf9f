"""The time limit on each stage of a job."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NoReturn

_GRACE_SECONDS = 10.0


class TimeLimitExceeded(BaseException):
    """Not an Exception, so that no solver's fall-back swallows it."""


@dataclass(frozen=True)
class TimeLimit:
    """Raises TimeLimitExceeded once Python next has control.

    Attributes:
        fatal_cores: If not 0, compiled code that overruns on this many cores ends the process.
            That suits a Ray worker, which is replaced.
    """

    seconds: float
    fatal_cores: int = 0

    @contextmanager
    def installed(self) -> Iterator[None]:
        if not _has_timers():
            yield
            return
        previous = signal.signal(signal.SIGALRM, self._expire)
        try:
            yield
        finally:
            signal.signal(signal.SIGALRM, previous)

    @contextmanager
    def running(self) -> Iterator[None]:
        self._set(self.seconds, (self.seconds + _GRACE_SECONDS) * self.fatal_cores)
        try:
            yield
        finally:
            self._set(0, 0)

    def _set(self, seconds: float, cpu_seconds: float) -> None:
        if _has_timers():
            # It repeats, since a callback from C code swallows what is raised in it.
            signal.setitimer(signal.ITIMER_REAL, seconds, _GRACE_SECONDS if seconds else 0)
            if self.fatal_cores:
                # Nothing handles this timer's signal, so it is fatal.
                signal.setitimer(signal.ITIMER_VIRTUAL, cpu_seconds)

    def _expire(self, *_: object) -> NoReturn:
        raise TimeLimitExceeded(f"it ran for over {self.seconds:g} s; raise [limits] task_seconds")


def _has_timers() -> bool:
    return hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()

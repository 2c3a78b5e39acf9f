"""One deadline that reaches every stage of a computation."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .errors import OutOfTimeError

_deadline = ContextVar("deadline", default=math.inf)
_excused = 0.0


def now() -> float:
    """Seconds on a clock that stands still while kernels compile, which they do once a machine."""
    return time.monotonic() - _excused


def excuse_since(moment: float) -> None:
    """Set the clock back to an earlier `now`."""
    global _excused
    _excused += max(0.0, now() - moment)


@contextmanager
def within(seconds: float) -> Iterator[None]:
    """Bring the deadline forward to that many seconds from now, unless it is sooner already."""
    token = _deadline.set(min(_deadline.get(), now() + seconds))
    try:
        yield
    finally:
        _deadline.reset(token)


def left() -> float:
    """The seconds until the deadline: 0 once it has passed, and infinite if there is none."""
    deadline = _deadline.get()
    return deadline if deadline == math.inf else max(0.0, deadline - now())


def check(doing: str) -> None:
    """For work that is worth nothing until it is done. ``doing`` follows the word "while"."""
    if not left():
        raise OutOfTimeError(f"the time ran out while {doing}; raise the time limit")

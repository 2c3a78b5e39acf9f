"""Errors that the user can fix."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message names the place, the bad value and the fix."""


class InfeasibleError(InputError):
    """The model is proven to have no feasible point."""


@contextmanager
def at(place: str) -> Iterator[None]:
    """Put the place in front of any message about bad input."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None

"""Errors that the user can fix."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message names the place, the bad value and the fix."""


class InfeasibleError(InputError):
    """The model is proven to have no feasible point."""


class OutOfTimeError(InputError):
    """The time limit passed before there was anything to return."""


@contextmanager
def at(place: str) -> Iterator[None]:
    """Put the place in front of any message about bad input."""
    try:
        yield
    except InputError as error:
        kind = type(error) if isinstance(error, InfeasibleError | OutOfTimeError) else InputError
        raise kind(f"{place}: {error}") from None

"""Parts of notes and messages."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from ..errors import InfeasibleError, InputError
from ..model.numbers import Exact, simplest
from ..model.program import Model

# Is in each note of a change that may lose the optimum, or every feasible point.
CLAIM = "the claim"
_MOST_LISTED = 8


def listed(items: Iterable[str], most: int = _MOST_LISTED) -> str:
    words = list(items)
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if words[most:] else "")


def spelt(value: Exact) -> str:
    """As a decimal if a double stands for it, else as a fraction."""
    return str(simplest(value))


@contextmanager
def noting(model: Model) -> Iterator[None]:
    """Say, where a prepared model proves infeasible, how it differs from the caller's."""
    try:
        yield
    except InfeasibleError as error:
        if not model.notes:
            raise
        notes = f"Notes: {'; '.join(model.notes)}"
        if any(CLAIM in note for note in model.notes):
            raise InputError(f"on its grids or with its rows rounded, {error}. {notes}") from None
        raise InfeasibleError(f"{error}. {notes}") from None

"""Parts of notes and messages."""

from collections.abc import Iterable

from ..model.numbers import Exact, simplest

_MOST_LISTED = 8


def listed(items: Iterable[str], most: int = _MOST_LISTED) -> str:
    words = list(items)
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if words[most:] else "")


def spelt(value: Exact) -> str:
    """As a decimal if a double stands for it, else as a fraction."""
    return str(simplest(value))

"""Samples of a QUBO, from the forms in which solvers return them and people save them."""

from collections.abc import Sequence

from .objects import object_entries
from .tally import Count, Tally, tally
from .texts import text_entries

__all__ = ["Count", "Tally", "count_samples", "parse_samples"]


def count_samples(samples: object, names: Sequence[str], reverse: bool) -> Tally:
    """How often each bit string, bit 0 first, occurs among samples held in Python."""
    return tally(list(object_entries(samples, names)), len(names), reverse)


def parse_samples(text: str, names: Sequence[str], reverse: bool) -> Tally:
    """The same for the text of a file: JSON, printed Python, lines or a table."""
    return tally(list(text_entries(text, names)), len(names), reverse)

"""Millions of terms as text, in chunks. Each distinct number and name is printed only once."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..arrays import Floats, Ints
from ..model.quadratic import Quadratic

_TERMS_PER_CHUNK = 2**17

# Texts, and which of them each term takes.
Column = tuple[Sequence[str], Ints]


def printed(numbers: Floats, text: Callable[[float], str]) -> Column:
    # np.unique would find the places too, in three times the memory.
    distinct = np.unique(numbers)
    return [text(number) for number in distinct.tolist()], np.searchsorted(distinct, numbers)


def joined(*columns: Column) -> Iterator[bytes]:
    tables = [(np.array(texts, object), places) for texts, places in columns]
    for first in range(0, len(columns[0][1]), _TERMS_PER_CHUNK):
        pieces = [texts[places[first : first + _TERMS_PER_CHUNK]] for texts, places in tables]
        yield "".join(np.column_stack(pieces).ravel().tolist()).encode()


def json_terms(function: Quadratic) -> list[bytes]:
    """What ``json.dumps`` gives for the list of all ``[i, j, w]``."""
    bits = range(function.n)
    chunks = [
        b"[",
        *joined(
            ([f"[{bit}, " for bit in bits], function.i),
            ([f"{bit}, " for bit in bits], function.j),
            printed(function.w, "{!r}], ".format),
        ),
    ]
    return [*chunks[:-1], chunks[-1].removesuffix(b", "), b"]"]

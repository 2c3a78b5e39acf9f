"""Gadgets for many short rows, most of which differ only in their bits."""

from functools import lru_cache

from ..errors import InfeasibleError
from .gadgets import Band, Banned, Conflicts, Gadget, gadgets_for
from .integer_row import IntegerRow, never_holds

_SHORT = 12


def shared_gadgets(row: IntegerRow) -> list[Gadget]:
    """What `gadgets_for` gives, worked out once for each shape of short row."""
    if len(row.terms) > _SHORT:
        return gadgets_for(row)
    try:
        patterns = _of_shape(tuple(row.terms.values()), row.lower, row.upper)
    except InfeasibleError:
        raise never_holds(row.name) from None
    own = list(row.terms)
    gadgets: list[Gadget] = []
    for pattern in patterns:
        if isinstance(pattern, Band):
            terms = {own[k]: value for (k,), value in pattern.terms.items()}
            gadgets.append(Band(row.name, terms, pattern.upper, pattern.span))
            continue
        literals = [(own[k], on) for (k,), on in pattern.literals]
        gadgets.append(
            Banned(row.name, literals)
            if isinstance(pattern, Banned)
            else Conflicts(row.name, literals, pattern.counts, pattern.sizes, pattern.room)
        )
    return gadgets


@lru_cache(maxsize=4096)
def _of_shape(values: tuple[int, ...], lower: int | None, upper: int | None) -> list[Gadget]:
    return gadgets_for(IntegerRow("", {(k,): v for k, v in enumerate(values)}, lower, upper))

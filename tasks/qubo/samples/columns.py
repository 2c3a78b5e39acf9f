"""Which columns of a table, or keys of a record, hold the bits and the counts."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...errors import InputError
from ..names import match_names
from .tally import Entry

_STRINGS = {"bits", "bitstring", "bitstrings", "sample", "samples", "state", "outcome"}
_COUNTS = ("numoccurrences", "numoc", "occurrences", "count", "counts", "shots", "reads")
_SHARES = ("frequency", "freq", "probability", "probabilities", "prob", "proportion", "share")
_OTHERS = {"", "energy", "objective", "index", "id", "shot", "unnamed0", "chainbreakfraction"}


@dataclass(frozen=True)
class Columns:
    """Places in a row.

    Attributes:
        bits: Those of the bits in their order, or that of one whole sample.
        by_name: Whether the header names the bits.
        whole_counts: Whether the count's heading promises whole numbers.
        strange: A column that may hold counts under a heading that is not known.
    """

    bits: list[int] | int
    by_name: bool
    count: int | None
    whole_counts: bool
    strange: str | None

    @classmethod
    def of(
        cls, header: Sequence[str], names: Sequence[str], names_first: bool = False
    ) -> Columns | None:
        """None unless the header has every bit, by name or number, or a column of samples."""
        place = {cell: k for k, cell in enumerate(header)}
        found = {name: cell for cell, name in match_names(header, names).items()}
        numbers = [str(k) for k in range(len(names))]
        by_name = len(found) == len(names)
        cells = [found[name] for name in names] if by_name else numbers
        complete = all(cell in place for cell in cells) and (
            by_name or str(len(names)) not in place
        )
        own = set(cells) if complete else set()
        headings = ["" if cell in own else _heading(cell) for cell in header]
        strings = [k for k, heading in enumerate(headings) if heading in _STRINGS]
        bits: list[int] | int
        if strings and not (complete and names_first):
            bits, by_name, headings = strings[0], False, list(map(_heading, header))
        elif complete:
            bits = [place[cell] for cell in cells]
        else:
            return None
        count = next((heading for heading in (*_COUNTS, *_SHARES) if heading in headings), None)
        if count is not None:
            return cls(bits, by_name, headings.index(count), count in _COUNTS, None)
        known = _STRINGS | _OTHERS
        strange = (cell for cell, h in zip(header, headings, strict=True) if h not in known)
        return cls(bits, by_name, None, False, next(strange, None))

    def check_known(self) -> None:
        if self.strange is not None:
            raise InputError(
                f"name the column {self.strange!r} count if it holds counts, else remove it"
            )

    def entry(self, place: str, row: Sequence[Any]) -> Entry:
        sample = row[self.bits] if isinstance(self.bits, int) else [row[k] for k in self.bits]
        count = 1 if self.count is None else row[self.count]
        return Entry(place, sample, count, "first" if self.by_name else None)


def missing_bit(header: Sequence[str], names: Sequence[str]) -> InputError:
    found = set(match_names(header, names).values())
    name = next(name for name in names if name not in found)
    return InputError(f"no value for the bit {name!r}; is this the right QUBO?")


def _heading(cell: str) -> str:
    return re.sub(r"[\s_.:-]", "", cell.lower())

"""A long polynomial of degree at most two, in arrays, which are quicker to fill than a dict."""

from __future__ import annotations

from collections.abc import Callable, ItemsView, Iterator, Mapping, Sequence, ValuesView
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from .bulk import uncollected
from .program import Monomial, Number, Polynomial

ABSENT = -1


@dataclass(frozen=True, eq=False, repr=False)
class TermArrays(Mapping[Monomial, Number]):
    """Term k is ``numbers[codes[k]]`` times the variables ``first[k] <= second[k]``.

    ``first`` is ABSENT in a linear term, and both are in the constant. Each of the numbers is in
    use. Only the parts that go into `total` may repeat a monomial.
    """

    first: Ints
    second: Ints
    codes: Ints
    numbers: Sequence[Any]

    @classmethod
    def of(cls, terms: Polynomial) -> TermArrays:
        """For terms of degree at most two."""
        if isinstance(terms, TermArrays):
            return terms
        first = np.array([m[0] if len(m) > 1 else ABSENT for m in terms], np.int64)
        second = np.array([m[-1] if m else ABSENT for m in terms], np.int64)
        return cls(first, second, np.arange(len(terms)), list(terms.values()))

    @classmethod
    def total(cls, parts: Sequence[TermArrays]) -> TermArrays:
        """The sum of parts with exact numbers, each monomial where it first occurs."""
        starts = np.cumsum([0, *(len(part.numbers) for part in parts)])
        first = np.concatenate([part.first for part in parts])
        second = np.concatenate([part.second for part in parts])
        codes = np.concatenate([p.codes + start for p, start in zip(parts, starts, strict=False)])
        numbers = list(chain.from_iterable(part.numbers for part in parts))
        keys = (first + 1) * (int(second.max(initial=0)) + 2) + second
        if np.diff(np.sort(keys)).all():
            return cls(first, second, codes, numbers)
        _, firsts, group = np.unique(keys, return_index=True, return_inverse=True)
        owners, place = firsts[group], np.arange(len(keys))
        repeats = np.flatnonzero(owners != place)
        sums: dict[int, Any] = {}
        pairs = (owners[repeats], codes[owners[repeats]], codes[repeats])
        for owner, own, code in zip(*(array.tolist() for array in pairs), strict=True):
            sums[owner] = sums.get(owner, numbers[own]) + numbers[code]
        codes[list(sums)] = len(numbers) + np.arange(len(sums))
        return cls(first, second, codes, [*numbers, *sums.values()])._only(owners == place)

    def with_numbers(self, change: Callable[[Any], Number]) -> TermArrays:
        return replace(self, numbers=list(map(change, self.numbers)))

    def without_zeros(self) -> TermArrays:
        kept = np.array(list(map(bool, self.numbers)), dtype=np.bool_)
        return self if kept.all() else self._only(kept[self.codes])

    def among(self, chosen: Sequence[bool]) -> TermArrays:
        """The terms all of whose variables are chosen."""
        flags = np.array([*chosen, True])
        return self._only(flags[self.first] & flags[self.second])

    def _only(self, kept: Any) -> TermArrays:
        codes = self.codes[kept]
        used = np.bincount(codes, minlength=len(self.numbers)) > 0
        numbers = [self.numbers[code] for code in np.flatnonzero(used).tolist()]
        return TermArrays(
            self.first[kept], self.second[kept], (np.cumsum(used) - 1)[codes], numbers
        )

    def pairs(self) -> Iterator[tuple[Monomial, Number]]:
        return zip(self, map(self.numbers.__getitem__, self.codes.tolist()), strict=True)

    def doubles(self) -> Floats:
        """Each term's coefficient, rounded."""
        return np.array(self.numbers, dtype=np.float64)[self.codes]

    def __len__(self) -> int:
        return len(self.codes)

    def __iter__(self) -> Iterator[Monomial]:
        monomials: list[Monomial] = list(
            zip(self.first.tolist(), self.second.tolist(), strict=True)
        )
        for k in np.flatnonzero(self.first == ABSENT).tolist():
            monomials[k] = () if monomials[k][1] == ABSENT else monomials[k][1:]
        return iter(monomials)

    def __getitem__(self, monomial: Monomial) -> Number:
        return self._table[monomial]

    def __repr__(self) -> str:
        return repr(self._table)

    def values(self) -> ValuesView[Number]:
        return self._table.values()

    def items(self) -> ItemsView[Monomial, Number]:
        return self._table.items()

    @cached_property
    def _table(self) -> dict[Monomial, Number]:
        with uncollected():
            return dict(self.pairs())


def coefficients(terms: Polynomial) -> Sequence[Number] | ValuesView[Number]:
    """Every coefficient, though not always as often as it occurs."""
    return terms.numbers if isinstance(terms, TermArrays) else terms.values()


def degree(terms: Polynomial) -> int:
    if isinstance(terms, TermArrays):
        return sum(bool((indices != ABSENT).any()) for indices in (terms.first, terms.second))
    return max(map(len, terms), default=0)


def variables_in(terms: Polynomial) -> set[int]:
    if isinstance(terms, TermArrays):
        uses = np.bincount(np.concatenate([terms.first, terms.second]) - ABSENT)
        return set(np.flatnonzero(uses[1:]).tolist())
    return set(chain.from_iterable(terms))

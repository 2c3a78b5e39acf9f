"""The long sums of an LP file, read many terms at a time.

Only plain terms are taken here. All else, and every error, is left to the reader.
"""

from __future__ import annotations

import re
from collections import defaultdict
from contextlib import suppress
from functools import lru_cache
from itertools import count, filterfalse
from typing import Any

import numpy as np

from ..arrays import Ints
from ..errors import InputError
from ..model import limits
from ..model.numbers import Exact
from ..model.term_arrays import ABSENT, TermArrays, degree
from .lp_tokens import LINE_END, SECTION_OF, Tokens, is_name, is_number, split_word
from .numerals import parse_number
from .partial_model import ExactTerms, PartialModel

# Each token is one letter: a sign, a number, the number 2, a variable, or else itself or "?".
_LINEAR, _PRODUCT = rb"s[n2]?v", rb"s[n2]?v(?:\*v|\^2)"
_RUNS = {
    False: re.compile(rb"(?:%b(?:\*v|\^2)?(?=s))*+" % _LINEAR),
    True: re.compile(rb"(?:%b(?=s))*+" % _PRODUCT),
}
_KEYWORDS = {spelling.split()[0] for spelling in SECTION_OF}
# How many terms are read singly before the next try, and how many lines a try takes.
_FIRST_TERMS, _FIRST_LINES, _MOST_LINES = 24, 256, 2**15


class Sum:
    """A sum as it is read: parts in arrays, and ``terms``, which the reader adds to."""

    def __init__(self) -> None:
        self.terms: ExactTerms = {}
        self._parts: list[ExactTerms | TermArrays] = []
        self._patience = self._wait = _FIRST_TERMS
        self._lines = _FIRST_LINES

    def add(self, other: Sum, factor: Exact) -> None:
        for part in [*other._parts, other.terms]:
            if isinstance(part, TermArrays):
                self._append(part.with_numbers(lambda value: factor * value))
            else:
                for monomial, value in part.items():
                    self.terms[monomial] = self.terms.get(monomial, 0) + factor * value

    def read_ahead(self, tokens: Tokens, model: PartialModel, only_products: bool) -> None:
        """To be called after each term. Once the sum proves long, it takes those that follow."""
        self._wait -= 1
        while self._wait <= 0 and tokens.next in ("+", "-"):
            run = _plain_terms(tokens, model, only_products, self._lines)
            if run is not None:
                self._append(run)
            if run is None or len(run) < _FIRST_TERMS:
                self._patience *= 2
                self._wait, self._lines = self._patience, _FIRST_LINES
            else:
                self._lines = min(4 * self._lines, _MOST_LINES)
                # A run that reaches the end of the sum stops one term short of it.
                self._wait = 2

    def as_dict(self) -> ExactTerms:
        if not self._parts:
            return self.terms
        total: dict[Any, Any] = {}
        for part in [*self._parts, self.terms]:
            pairs = part.pairs() if isinstance(part, TermArrays) else part.items()
            for monomial, value in pairs:
                total[monomial] = total[monomial] + value if monomial in total else value
        return total

    def compact(self) -> ExactTerms | TermArrays:
        parts = [*self._parts, self.terms]
        if not self._parts or max(map(degree, parts)) > 2:
            return self.as_dict()
        return TermArrays.total(list(map(TermArrays.of, parts)))

    def _append(self, part: TermArrays) -> None:
        self._parts += [self.terms, part]
        self.terms = {}


def _plain_terms(
    tokens: Tokens, model: PartialModel, only_products: bool, lines: int
) -> TermArrays | None:
    """Take the plain terms that come next, within that many lines."""
    distinct, ids = _numbered(tokens.words_ahead(lines))
    spelling, numbers = zip(*map(_meaning, distinct), strict=True)
    letters = np.frombuffer("".join(spelling).encode(), np.uint8)
    ends_line = letters[ids] == ord("\n")
    line_ends, places = np.flatnonzero(ends_line), np.flatnonzero(~ends_line)
    used = ids[places]
    kinds = letters[used]
    run = _RUNS[only_products].match(kinds.tobytes())
    if run is None or not (end := run.end()):
        return None
    (starts,) = (kinds[:end] == ord("s")).nonzero()
    names = np.flatnonzero(np.bincount(used[:end], minlength=len(letters)) * (letters == ord("v")))
    known = list(map(distinct.__getitem__, names.tolist()))
    new = list(filterfalse(model.indices.__contains__, known))
    if (
        len(model.variables) + len(new) > limits.MAX_BITS
        or model.term_count + len(starts) > limits.MAX_TERMS
    ):
        return None
    model.term_count += len(starts)
    index = np.full(len(distinct), ABSENT)
    for name in new:
        model.index(name)
    index[names] = list(map(model.indices.__getitem__, known))

    has_number = kinds[starts + 1] != ord("v")
    at = starts + 1 + has_number
    own, after = index[used[at]], kinds[at + 1]
    other = np.where(after == ord("^"), own, ABSENT)
    other[after == ord("*")] = index[used[at[after == ord("*")] + 2]]

    minus = distinct.index("-") if "-" in distinct else ABSENT
    signed = 2 * np.where(has_number, used[starts + 1] + 1, 0) + (used[starts] == minus)
    occurs = np.bincount(signed) > 0
    values = [
        (numbers[key // 2 - 1] if key > 1 else 1) * (-1 if key % 2 else 1)
        for key in np.flatnonzero(occurs).tolist()
    ]
    last, coming = np.searchsorted(line_ends, places[end - 1 : end + 1]).tolist()
    stop = line_ends[coming] if coming < len(line_ends) else len(ids)
    tokens.move_on(last, coming, [distinct[k] for k in ids[places[end] : stop].tolist()])
    codes = (np.cumsum(occurs) - 1)[signed]
    return TermArrays(np.minimum(own, other), np.maximum(own, other), codes, values)


def _numbered(words: list[str]) -> tuple[list[str], Ints]:
    """The distinct tokens in the order in which they appear, and which of them each token is."""
    word_ids: dict[str, int] = defaultdict(count().__next__)
    ids = np.fromiter(map(word_ids.__getitem__, words), np.int64, len(words))
    pieces = list(map(split_word, word_ids))
    if max(map(len, pieces)) == 1:
        return list(word_ids), ids
    token_ids: dict[str, int] = defaultdict(count().__next__)
    table = np.array([token_ids[token] for piece in pieces for token in piece])
    sizes = np.array(list(map(len, pieces)))
    ends = np.cumsum(sizes[ids])
    shifts = np.repeat(np.cumsum(sizes)[ids] - ends, sizes[ids])
    return list(token_ids), table[np.arange(ends[-1]) + shifts]


@lru_cache(maxsize=2**15)
def _meaning(token: str) -> tuple[str, Exact]:
    """Its letter, and its value if it is a number."""
    if token in ("+", "-", "*", "^", LINE_END):
        return {"+": "s", "-": "s", LINE_END: "\n"}.get(token, token), 0
    if is_number(token):
        with suppress(InputError):
            return "2" if token == "2" else "n", parse_number(token)
        return "?", 0
    return "v" if is_name(token) and token.lower() not in _KEYWORDS else "?", 0

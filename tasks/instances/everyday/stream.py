"""A file as a stream of numbers, each of which knows its line."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import TypeVar

from ...errors import InputError
from ...model.numbers import simplest
from ...model.program import Number

T = TypeVar("T")
Line = tuple[int, str]
Matrix = Sequence[Sequence[Number]]

_NUMBER = re.compile(r"[+-]?([0-9]{1,40}\.?[0-9]{0,40}|\.[0-9]{1,40})([eE][+-]?0*[0-9]{1,2})?")
_COMMENT = re.compile(r"#|//|%")


def lines_of(text: str) -> list[Line]:
    """The lines that are not blank, with their numbers."""
    stripped = (line.strip() for line in text.split("\n"))
    return [(number, line) for number, line in enumerate(stripped, 1) if line]


def is_number(word: str) -> bool:
    return _NUMBER.fullmatch(word) is not None


class Stream:
    """Reads numbers in order, however the lines wrap. Each ``what`` names a value in messages."""

    def __init__(self, lines: Iterable[Line]) -> None:
        self._words: list[str] = []
        self._lines: list[int] = []
        self.position = 0
        for number, line in lines:
            words = _COMMENT.split(line, maxsplit=1)[0].split()
            self._words += words
            self._lines += [number] * len(words)

    @property
    def left(self) -> int:
        return len(self._words) - self.position

    @property
    def left_on_line(self) -> int:
        """How many words the next one's line has, from that one on."""
        rest = self._lines[self.position :]
        return rest.count(rest[0]) if rest else 0

    def error(self, cause: str) -> InputError:
        """An error at the line of the word read last."""
        line = self._lines[max(self.position - 1, 0)] if self._lines else 1
        return InputError(f"line {line}: {cause}")

    def numbers(self, count: int, what: str) -> list[Number]:
        values: list[Number] = []
        for word in self._words[self.position : self.position + count]:
            self.position += 1
            if not is_number(word):
                raise self.error(f"expected a number for {what}, not {word[:40]!r}")
            values.append(int(word) if word.isdigit() else simplest(Decimal(word)))
        if len(values) < count:
            part = f"after {len(values)} of the {count} numbers for" if values else "before"
            raise self.error(
                f"the data ends {part} {what}; the file is cut short, or its sizes are wrong"
            )
        return values

    def number(self, what: str) -> Number:
        return self.numbers(1, what)[0]

    def whole(self, what: str, least: int = 1, most: int | None = None) -> int:
        value = self.number(what)
        if not isinstance(value, int) or value < least or (most is not None and value > most):
            span = f"of at least {least}" if most is None else f"from {least} to {most}"
            raise self.error(f"{what} must be a whole number {span}, not {value}")
        return value

    def matrix(self, height: int, width: int, what: str) -> Matrix:
        values = self.numbers(height * width, what)
        return [values[k * width : (k + 1) * width] for k in range(height)]

    def indices(self, most: int, what: str) -> list[int]:
        """A count and that many distinct indices, which start at 1 in the file and at 0 here."""
        found: set[int] = set()
        for _ in range(self.whole(f"the number of {what}", 0, most)):
            index = self.whole(f"each of the {what}", 1, most)
            if index - 1 in found:
                raise self.error(f"{index} comes twice among the {what}")
            found.add(index - 1)
        return sorted(found)

    def finish(self, *, comments: bool = False) -> None:
        """Refuse anything further. With ``comments``, text that starts with a word may follow."""
        if not self.left:
            return
        word = self._words[self.position]
        if word == "EOF" or (comments and not is_number(word)):
            return
        self.position += 1
        raise self.error(
            f"{word[:40]!r} follows the end of the data; check the sizes at the top of the file, "
            "and that it holds this kind of problem"
        )


def first_layout(stream: Stream, *layouts: Callable[[Stream], T]) -> T:
    """Read the whole stream in the first layout that fits. If none does, the first one's error."""
    errors = []
    for layout in layouts:
        stream.position = 0
        try:
            found = layout(stream)
            stream.finish()
        except InputError as error:
            errors.append(error)
        else:
            return found
    raise errors[0]


def collection(stream: Stream, read_one: Callable[[Stream], T]) -> list[T]:
    """The instances of a file that holds one, or a count and then that many."""

    def one(stream: Stream) -> list[T]:
        return [read_one(stream)]

    def counted(stream: Stream) -> list[T]:
        return [read_one(stream) for _ in range(stream.whole("the number of instances"))]

    return first_layout(stream, *((counted, one) if stream.left_on_line == 1 else (one, counted)))


def pick(instances: Sequence[T], instance: int | None, kind: str) -> T:
    count = len(instances)
    if instance is None and count > 1:
        advice = f"give the problem as {kind}:instance=2 for the second"
        warnings.warn(f"reading the first of the file's {count} instances; {advice}", stacklevel=1)
    if instance is not None and instance > count:
        raise InputError(f"there is no instance {instance}: the file holds {count}")
    return instances[(instance or 1) - 1]

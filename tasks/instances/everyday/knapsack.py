"""The multidimensional knapsack. ``x_j`` packs item j."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from ...errors import InputError
from ...model.program import Model, Number, Row
from .parts import chosen_set, items, linear
from .stream import Matrix, Stream, collection, first_layout, lines_of, pick

answer = chosen_set

_TITLE = re.compile(r"problem\s+\S+", re.IGNORECASE)


@dataclass(frozen=True)
class Knapsack:
    """``optimum`` is what the file says, or 0."""

    profits: Sequence[Number]
    weights: Matrix
    capacities: Sequence[Number]
    optimum: Number = 0

    @property
    def plausible(self) -> bool:
        return not self.optimum or max(self.profits) <= self.optimum <= sum(self.profits)

    def model(self) -> Model:
        rows = tuple(
            Row(f"capacity_{k + 1}", linear(weights), None, capacity)
            for k, (weights, capacity) in enumerate(
                zip(self.weights, self.capacities, strict=True)
            )
        )
        return Model(items("x", len(self.profits)), linear(self.profits), rows, "max")


def parse(text: str, *, instance: int | None = None) -> Model:
    lines = [line for line in lines_of(text) if line[1].strip("+")]
    # OR-Library's mknap2 has a preface, and a title above each instance.
    titles = [k for k, (_, line) in enumerate(lines) if _TITLE.fullmatch(line)]
    if titles:
        start, end = pick(list(pairwise([*titles, len(lines)])), instance, "knapsack")
        return _either(Stream(lines[start + 1 : end]), None).model()
    return _either(Stream(lines), instance).model()


def _either(stream: Stream, instance: int | None) -> Knapsack:
    """Both layouts have equally many numbers: the first line and the optimum tell them apart."""
    header = stream.left_on_line
    if header == 3:
        return pick(_by_items(stream), instance, "knapsack")
    readings, errors = [], []
    for layout in (_by_rows, _by_items) if header == 2 else (_by_items, _by_rows):
        stream.position = 0
        try:
            readings.append(layout(stream))
        except InputError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    likely = [each for each in readings if each[0].plausible] or readings
    if len(likely) > 1 and header != 2:
        raise InputError(
            "line 1: the layout is unclear; put `ITEMS ROWS OPTIMUM` (as in mknap1) or "
            "`ROWS ITEMS` (as in mknap2) on a first line of their own"
        )
    return pick(likely[0], instance, "knapsack")


def _by_items(stream: Stream) -> list[Knapsack]:
    return collection(stream, _items_first)


def _by_rows(stream: Stream) -> list[Knapsack]:
    return [first_layout(stream, _rows_first)]


def _items_first(stream: Stream) -> Knapsack:
    count, rows = stream.whole("the number of items"), stream.whole("the number of rows")
    optimum = stream.number("the optimum")
    profits = stream.numbers(count, "the profits")
    weights = stream.matrix(rows, count, "the weights")
    return Knapsack(profits, weights, stream.numbers(rows, "the capacities"), optimum)


def _rows_first(stream: Stream) -> Knapsack:
    rows, count = stream.whole("the number of rows"), stream.whole("the number of items")
    profits = stream.numbers(count, "the profits")
    capacities = stream.numbers(rows, "the capacities")
    weights = stream.matrix(rows, count, "the weights")
    return Knapsack(profits, weights, capacities, stream.number("the optimum"))

"""The quadratic knapsack. ``x_j`` packs item j."""

from collections.abc import Sequence
from itertools import combinations

from ...model.program import Model, Number, Row
from .parts import chosen_set, items, linear
from .stream import Stream, is_number, lines_of

answer = chosen_set


def parse(text: str) -> Model:
    lines = lines_of(text)
    stream = Stream(lines if is_number(lines[0][1].split()[0]) else lines[1:])
    count = stream.whole("the number of items")
    profits = stream.numbers(count, "the profits")
    pairs = stream.numbers(count * (count - 1) // 2, "the profits of pairs")
    if (kind := stream.number("the kind of row")) != 0:
        raise stream.error(
            f"expected 0 (for <=) after the profits of pairs, not {kind}; check their number"
        )
    capacity = stream.number("the capacity")
    weights = stream.numbers(count, "the weights")
    stream.finish(comments=True)
    return model(profits, pairs, weights, capacity)


def model(
    profits: Sequence[Number], pairs: Sequence[Number], weights: Sequence[Number], capacity: Number
) -> Model:
    """``pairs`` are the profits above the diagonal, row by row."""
    objective = linear(profits)
    cells = combinations(range(len(profits)), 2)
    objective.update((cell, value) for cell, value in zip(cells, pairs, strict=True) if value)
    row = Row("capacity", linear(weights), None, capacity)
    return Model(items("x", len(profits)), objective, (row,), "max")

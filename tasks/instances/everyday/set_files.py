"""OR-Library's two layouts of a family of sets."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...model.limits import MAX_BITS, MAX_TERMS
from ...model.program import Model, Number
from .parts import count_row, items, linear
from .stream import Stream


@dataclass(frozen=True)
class Sets:
    """The cost of each column, and for each row the columns that cover it."""

    costs: Sequence[Number]
    rows: Sequence[Sequence[int]]

    def model(self, most: int | None) -> Model:
        """Cover each row at least once, and at most ``most`` times."""
        rows = (count_row(f"row_{k + 1}", row, 1, most) for k, row in enumerate(self.rows))
        return Model(items("x", len(self.costs)), linear(self.costs), tuple(rows))


def by_rows(stream: Stream) -> Sets:
    height, width = _sizes(stream)
    costs = stream.numbers(width, "the costs")
    return Sets(costs, [stream.indices(width, f"columns of row {k + 1}") for k in range(height)])


def by_columns(stream: Stream) -> Sets:
    height, width = _sizes(stream)
    costs = []
    rows: list[list[int]] = [[] for _ in range(height)]
    for column in range(width):
        costs.append(stream.number(f"the cost of column {column + 1}"))
        for row in stream.indices(height, f"rows of column {column + 1}"):
            rows[row].append(column)
    return Sets(costs, rows)


def _sizes(stream: Stream) -> tuple[int, int]:
    height = stream.whole("the number of rows", 1, MAX_TERMS)
    return height, stream.whole("the number of columns", 1, MAX_BITS)

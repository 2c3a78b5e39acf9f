"""Set partitioning. ``x_j`` takes column j."""

from ...model.program import Model
from .parts import chosen_set
from .set_files import by_columns, by_rows
from .stream import Stream, first_layout, lines_of

answer = chosen_set


def parse(text: str) -> Model:
    return first_layout(Stream(lines_of(text)), by_columns, by_rows).model(1)

"""What the benchmarks share: a clock, and the record of one comparison."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Comparison:
    """Our seconds and a peer's on the same work.

    Attributes:
        agree: Whether both gave the same answer; None if the peer gave none.
        target: The ratio that is aimed at.
    """

    work: str
    peer: str
    ours: float
    theirs: float
    agree: bool | None
    target: float | None = None
    note: str = ""


def timed(
    work: Callable[[], T], repeats: int = 5, clock: Callable[[], float] = time.process_time
) -> tuple[float, T]:
    """The least seconds over ``repeats`` calls, which leaves out compiling, and the answer."""
    seconds = []
    for _ in range(repeats):
        start = clock()
        answer = work()
        seconds.append(clock() - start)
    return min(seconds), answer


def print_markdown(table) -> None:
    """Print a DataFrame, with its index, to three digits."""
    table = table.reset_index()
    for row in [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]:
        cells = (f"{float(f'{c:.3g}'):g}" if isinstance(c, float) else str(c) for c in row)
        print(f"| {' | '.join(cells)} |")
    print(flush=True)

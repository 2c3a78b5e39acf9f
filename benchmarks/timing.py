"""What the benchmarks share: a clock, and the records of what was measured."""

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

    def __str__(self) -> str:
        ratio = self.theirs / self.ours
        remarks = {True: ["answers agree"], False: ["ANSWERS DIFFER"], None: []}[self.agree]
        if self.target is not None:
            remarks.append(_verdict(self.target, ratio >= self.target))
        figure = (
            f"{ratio:.{0 if ratio >= 100 else 2}f} times {self.peer} "
            f"({self.ours:.3g} s against {self.theirs:.3g} s)"
        )
        return _lines(self.work, figure, *remarks, self.note)


@dataclass(frozen=True)
class Measure:
    """A cost of ours that has no peer, and should stay under ``target``."""

    work: str
    value: float
    unit: str
    target: float
    note: str = ""

    def __str__(self) -> str:
        verdict = _verdict(self.target, self.value < self.target)
        return _lines(self.work, f"{self.value:.3g} {self.unit}", verdict, self.note)


def _verdict(target: float, met: bool) -> str:
    return f"target {target:g} {'met' if met else 'MISSED'}"


def _lines(work: str, *remarks: str) -> str:
    return f"{work}\n    {'; '.join(filter(None, remarks))}"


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

"""Generalised assignment. ``x_i_j`` gives machine i the job j."""

from collections.abc import Sequence
from itertools import chain

from ...model.program import Model, Number, Row
from .parts import Answer, Values, choices, count_row, grid, linear
from .stream import Matrix, Stream, collection, lines_of, pick


def parse(text: str, *, maximise: bool = False, instance: int | None = None) -> Model:
    return model(*pick(collection(Stream(lines_of(text)), _read), instance, "gap"), maximise)


def _read(stream: Stream) -> tuple[Matrix, Matrix, list[Number]]:
    machines, jobs = stream.whole("the number of machines"), stream.whole("the number of jobs")
    costs = stream.matrix(machines, jobs, "the costs")
    sizes = stream.matrix(machines, jobs, "the sizes")
    return costs, sizes, stream.numbers(machines, "the capacities")


def model(
    costs: Matrix, sizes: Matrix, capacities: Sequence[Number], maximise: bool = False
) -> Model:
    machines, jobs = len(costs), len(costs[0])
    cells = range(machines * jobs)
    rows = [count_row(f"job_{j + 1}", cells[j::jobs], 1, 1) for j in range(jobs)]
    rows += [
        Row(f"machine_{i + 1}", linear(sizes[i], cells[i * jobs :][:jobs]), None, capacities[i])
        for i in range(machines)
    ]
    objective = linear(chain.from_iterable(costs))
    return Model(grid(machines, jobs), objective, tuple(rows), "max" if maximise else "min")


def answer(values: Values) -> Answer:
    """The machine of each job."""
    return choices("assignment", values, by_column=True)

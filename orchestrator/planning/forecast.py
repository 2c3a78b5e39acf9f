"""What a run would do, found without writing anything."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...db import progress
from ...db.database import Database
from ...tasks.model.encode import encode
from .cells import Cell, Step
from .plan import Plan


@dataclass(frozen=True)
class Forecast:
    cell: Cell
    step: Step
    stored: int


def forecast(plan: Plan, database: Database | None) -> list[Forecast]:
    return [
        Forecast(cell, step, _stored(cell, step, database) if database else 0)
        for cell in _sized_cells(plan, database)
        for step in cell.steps
    ]


def ionq_widths(plan: Plan, database: Database) -> dict[str, int]:
    """The most qubits that runs still to be done need on each of IonQ's backends."""
    widths: dict[str, int] = {}
    if any(block.on_ionq for block in plan.campaign.solvers):
        for cell in _sized_cells(plan, database):
            for step in (step for step in cell.steps if step.on_ionq):
                # The top instances may change until all of their rivals have gaps.
                steps = [step, step.ranked_by] if step.ranked_by else [step]
                if any(_stored(cell, each, database) < each.count for each in steps):
                    backend = step.method.options.backend
                    widths[backend] = max(cell.n, widths.get(backend, 0))
    return widths


def _sized_cells(plan: Plan, database: Database | None) -> Iterator[Cell]:
    for cell in plan.cells:
        if cell.sized:
            yield cell
            continue
        sizes = plan.stored_sizes(cell, database) if database else {}
        names: list[str | None] = [*cell.files] or [None] * cell.count
        for key, name in zip(cell.keys(cell.count), names, strict=True):
            if key not in sizes:
                try:
                    sizes[key] = encode(cell.source(name).model(key)).n
                except Exception as error:  # A plug-in may raise anything.
                    plan.notify(f"{name or cell.block.label} would fail: {error}")
        yield from plan.sized_cells(cell, sizes)


def _stored(cell: Cell, step: Step, database: Database) -> int:
    # Which instances are the top ones is known only later, so any of them counts.
    count = step.ranked_by.count if step.ranked_by else step.count
    keys = cell.series.span(count) if cell.series and cell.positions is None else cell.keys(count)
    return min(step.count, progress.count_stored(database, cell.goal(step), keys))

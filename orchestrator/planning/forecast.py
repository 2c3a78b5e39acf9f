"""What a run would do, found without writing anything."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...db import progress, results
from ...db.database import Database
from ...tasks.errors import InputError
from ...tasks.model.encode import encode
from .plan import Cell, Plan, Step
from .sources import ModelFile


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
    blocks = plan.campaign.solvers
    if any(solver.on_ionq for block in blocks for solver in block.variants.values()):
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
        if cell.series:
            yield cell
            continue
        sizes = results.load_sizes(database, list(cell.files.values())) if database else {}
        for name, key in cell.files.items():
            if key not in sizes:
                try:
                    sizes[key] = encode(ModelFile.read(plan.campaign.base, name).model(key)).n
                except InputError as error:
                    plan.notify(f"{name} would fail: {error}")
        yield from plan.sized_cells(cell, sizes)


def _stored(cell: Cell, step: Step, database: Database) -> int:
    # Which instances are the top ones is known only later, so any of them counts.
    count = step.ranked_by.count if step.ranked_by else step.count
    keys = (
        (cell.series.instance_key(0), cell.series.instance_key(count - 1))
        if cell.series
        else list(cell.files.values())[:count]
    )
    return min(step.count, progress.count_stored(database, cell.goal(step), keys))

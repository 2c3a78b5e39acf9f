"""What a run would do, and what it would cost."""

from collections.abc import Callable
from contextlib import nullcontext

from ..db.database import Database
from ..db.progress import stage_name
from ..orchestrator.ionq.prices import list_price
from ..orchestrator.ionq.quotes import unsent_jobs
from ..orchestrator.planning.forecast import forecast
from ..orchestrator.planning.plan import Plan
from ..tasks.solvers.ionq_job import Size
from .tables import Format, notice, print_table


def print_preview(
    plan: Plan, db: str, format: Format, price: Callable[[Size], float] = list_price
) -> None:
    with Database.if_in_use(db) or nullcontext() as database:
        forecasts = forecast(plan, database)
        jobs = unsent_jobs(plan, forecasts, database)
    columns = ["family", "n", "recipe", "stage", "planned", "done", "left"]
    rows: list[list[object]] = [
        [
            *(item.cell.block.label, item.cell.n, item.step.recipe),
            stage_name(item.step.goal.kind, item.step.method.name),
            *(item.step.count, item.stored, item.step.count - item.stored),
        ]
        for item in forecasts
    ]
    if not any(item.step.on_ionq for item in forecasts):
        print_table(columns, rows, format)
        return
    costs = [sum(map(price, sizes), 0.0) for sizes in jobs]
    for row, item, sizes, cost in zip(rows, forecasts, jobs, costs, strict=True):
        gates = sum(size.two_qubit_gates for size in sizes)
        row += [len(sizes), gates, round(cost, 2)] if item.step.on_ionq else [None] * 3
    print_table([*columns, "jobs", "two_qubit_gates", "cost_usd"], rows, format)
    basis = "at list prices" if price is list_price else "by IonQ's estimate"
    notice(
        f"{sum(map(len, jobs))} IonQ jobs would cost about {sum(costs):.2f} USD {basis};"
        f" budget_usd is {plan.campaign.ionq.budget_usd:g}."
    )

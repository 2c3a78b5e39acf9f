"""What a run would do, and what it would cost."""

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from typing import Any

from ..db.database import Database
from ..db.ledger import Ledger
from ..db.progress import stage_name
from ..orchestrator.campaign.ionq_settings import service_name
from ..orchestrator.ionq.advice import earlier_spending
from ..orchestrator.ionq.prices import list_price
from ..orchestrator.ionq.quotes import unsent_jobs
from ..orchestrator.planning.forecast import forecast
from ..orchestrator.planning.plan import Plan
from ..tasks.solvers.ionq_job import Size
from .tables import Format, notice, print_table


def print_preview(
    plan: Plan,
    db: str,
    format: Format,
    estimate: Callable[[Mapping[str, Any]], float] | None = None,
    buy_again: bool = False,
) -> None:
    """Jobs are priced by ``estimate``, else at list prices, and by the bills of like jobs."""
    settings, spending = plan.campaign.ionq, None
    with Database.if_in_use(db) or nullcontext() as database:
        forecasts = forecast(plan, database)
        if database and any(item.step.on_ionq for item in forecasts):
            spending = Ledger(database, service_name(settings)).spending()

        def quote(payload: Mapping[str, Any]) -> tuple[int, float]:
            size = Size.of(payload)
            price = estimate(payload) if estimate else list_price(size)
            price = spending.price(size.backend, size.price_class, price) if spending else price
            return size.two_qubit_gates, price

        jobs = [
            list(map(quote, each)) for each in unsent_jobs(plan, forecasts, database, buy_again)
        ]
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
    costs = [sum((price for _, price in quotes), 0.0) for quotes in jobs]
    for row, item, quotes, cost in zip(rows, forecasts, jobs, costs, strict=True):
        gates = sum(count for count, _ in quotes)
        row += [len(quotes), gates, round(cost, 2)] if item.step.on_ionq else [None] * 3
    print_table([*columns, "jobs", "two_qubit_gates", "cost_usd"], rows, format)
    basis = "by IonQ's estimate" if estimate else "at list prices"
    if spending and (earlier := earlier_spending(spending, plan.campaign.name, settings)):
        basis += " and earlier bills"
        notice(earlier)
    notice(
        f"{sum(map(len, jobs))} IonQ jobs would cost about {sum(costs):.2f} USD {basis};"
        f" budget_usd is {settings.budget_usd:g}."
    )

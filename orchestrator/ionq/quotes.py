"""The jobs that a campaign has yet to send, found without writing anything."""

from collections.abc import Iterator, Sequence
from typing import Any

from ...db import results
from ...db.database import Database
from ...db.job_states import UNPAID
from ...db.ledger import Ledger
from ..campaign.ionq_settings import service_name
from ..execution.time_limit import TimeLimit
from ..execution.worker import work
from ..planning.forecast import Forecast
from ..planning.job import Job
from ..planning.plan import Plan
from ..planning.result_rows import Record
from .advice import IDLE_CIRCUIT
from .purchases import Wish


def unsent_jobs(
    plan: Plan, forecasts: Sequence[Forecast], database: Database | None, buy_again: bool
) -> list[Iterator[dict[str, Any]]]:
    """For each forecast, the payloads that it would add. They must be read in order.

    QUBOs that are not stored are made here.
    """
    seen: set[str] = set()

    def payloads(item: Forecast) -> Iterator[dict[str, Any]]:
        ledger = Ledger(database, service_name(plan.campaign.ionq)) if database else None
        for wish in map(Wish.of, _runs(plan, item, database, buy_again)):
            entry = wish.match(ledger, buy_again).entry if ledger else None
            circuit = wish.circuit
            if (entry is None or entry.state in UNPAID) and circuit.fingerprint not in seen:
                seen.add(circuit.fingerprint)
                if not circuit.circuit.layers and IDLE_CIRCUIT not in seen:
                    seen.add(IDLE_CIRCUIT)
                    plan.notify(IDLE_CIRCUIT)
                yield circuit.payload(["ms"] if "aria" in circuit.backend else ["zz", "ms"])

    return [payloads(item) if item.step.on_ionq else iter(()) for item in forecasts]


def _runs(plan: Plan, item: Forecast, database: Database | None, buy_again: bool) -> Iterator[Job]:
    """A selection of the top instances is priced on the first ones, since gaps come later."""
    cell, run = item.cell, item.step.method
    sources = cell.instances(item.step.count)
    if item.step.ranked_by and not buy_again:
        sources = sources[item.stored :]
    formulation = run.inputs["formulation"]
    kinds = {method.key: method.kind for method in run.lineage()}
    limit = TimeLimit(plan.campaign.limits.task_seconds)
    for key, source in sources:
        known: dict[str, Record] = {}
        if database:
            known = results.load_results(database, [key], kinds)[key]
        changed = buy_again and known.get(run.key, {}).get("formulation_key")
        if run.key in known and not (item.step.ranked_by or changed):
            continue
        if formulation.key not in known:
            [outcome] = work([Job(key, source, (formulation,), known)], limit)
            for table, row in outcome.rows:
                if "method_key" in row and table != "failures":
                    blank = {"certificate": None, "shape": None}
                    known[row["method_key"]] = known.get(row["method_key"], blank) | row
        if formulation.key in known:
            yield Job(key, source, (run,), known)

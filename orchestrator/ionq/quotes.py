"""The jobs that a campaign has yet to send, found without writing anything."""

from collections.abc import Iterator, Sequence

from ...db import results
from ...db.database import Database
from ...db.ledger import UNPAID, Ledger
from ...tasks.solvers.ionq_job import Size
from ..campaign.ionq_settings import service_name
from ..execution.time_limit import TimeLimit
from ..execution.worker import work
from ..planning.forecast import Forecast
from ..planning.job import Job
from ..planning.plan import Plan
from ..planning.result_rows import Record
from ..planning.sources import ModelFile, Source


def unsent_jobs(
    plan: Plan, forecasts: Sequence[Forecast], database: Database | None
) -> list[list[Size]]:
    """For each forecast, the jobs that it would add. QUBOs that are not stored are made here."""
    seen: set[str] = set()
    sizes: list[list[Size]] = []
    for item in forecasts:
        sizes.append([])
        if not item.step.on_ionq:
            continue
        circuits = [job.wanted[0].options.job(job.target()) for job in _runs(plan, item, database)]
        if database:
            ledger = Ledger(database, service_name(plan.campaign.ionq))
            claimed = ledger.claimed([circuit.fingerprint for circuit in circuits])
            seen |= {key for key, e in claimed.items() if e.state not in UNPAID}
        for circuit in circuits:
            if circuit.fingerprint not in seen:
                seen.add(circuit.fingerprint)
                native = ["ms"] if "aria" in circuit.backend else ["zz", "ms"]
                sizes[-1].append(Size.of(circuit.payload(native)))
    return sizes


def _runs(plan: Plan, item: Forecast, database: Database | None) -> Iterator[Job]:
    """A selection of the top instances is priced on the first ones, since gaps come later."""
    cell, run = item.cell, item.step.method
    sources: list[tuple[str, Source]]
    if cell.series:
        sources = [(cell.series.instance_key(k), cell.series) for k in range(item.step.count)]
    else:
        named = list(cell.files.items())[: item.step.count]
        sources = [(key, ModelFile.read(plan.campaign.base, name)) for name, key in named]
    if item.step.ranked_by:
        sources = sources[item.stored :]
    formulation = run.inputs["formulation"]
    kinds = {method.key: method.kind for method in run.lineage()}
    limit = TimeLimit(plan.campaign.limits.task_seconds)
    for key, source in sources:
        known: dict[str, Record] = {}
        if database:
            known = results.load_results(database, [key], kinds)[key]
        if run.key in known and not item.step.ranked_by:
            continue
        if formulation.key not in known:
            [outcome] = work([Job(key, source, (formulation,), known)], limit)
            for table, row in outcome.rows:
                if "method_key" in row and table != "failures":
                    blank = {"certificate": None, "shape": None}
                    known[row["method_key"]] = known.get(row["method_key"], blank) | row
        if formulation.key in known:
            yield Job(key, source, (run,), known)

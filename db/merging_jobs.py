"""Merging paid jobs and their runs. None is lost, and each run keeps the QUBO that it ran."""

from sqlalchemy import Connection, select

from .database import Record, upsert
from .job_states import UNPAID, State
from .job_tables import ionq_jobs as jobs
from .job_tables import ionq_orders as orders
from .ledger import twin_of
from .merging_plans import Pages
from .merging_results import Comparison, reopen_audit
from .paid_runs import at, set_aside, stored_terms
from .tables import formulations, shot_counts, solver_runs


def merge_jobs(pages: Pages, ours: Connection) -> None:
    """Every job stays on record, even where both sides paid for the same circuit."""
    for row in (row for page in pages(select(jobs)) for row in page):
        same = _job(ours, row["token"])
        if same and same["job_id"] and row["job_id"] not in (None, same["job_id"]):
            row = twin_of(row)
            same = _job(ours, row["token"])
        if same and _progress(same) >= _progress(row):
            continue
        rival = ours.execute(
            select(jobs.c.token, jobs.c.state).where(
                jobs.c.claim == row["claim"],
                jobs.c.claim.is_not(None),
                jobs.c.token != row["token"],
            )
        ).first()
        if rival and rival.state in UNPAID and row["state"] not in UNPAID:
            ours.execute(jobs.update().where(jobs.c.token == rival.token).values(claim=None))
        elif rival:
            row["claim"] = None
        upsert(ours, jobs, [row], update=[name for name in row if name != "token"])


def _job(connection: Connection, token: str) -> Record | None:
    row = connection.execute(select(jobs).where(jobs.c.token == token)).first()
    return row._asdict() if row else None


def _progress(row: Record) -> tuple[bool, int, int, bool]:
    """How much one side knows of a job."""
    state = list(State).index(row["state"])
    return row["job_id"] is not None, row["sends"], state, row["cost_usd"] is not None


def merge_paid_runs(theirs: Connection, ours: Connection, comparison: Comparison) -> None:
    def carried(instance_key: str, key: str) -> str:
        """The key, here, of one of their QUBOs."""
        terms = stored_terms(theirs, instance_key, key)
        if terms is None or terms == stored_terms(ours, instance_key, key):
            return key
        copy = set_aside(theirs, ours, instance_key, key)
        if (instance_key, key) in comparison.corrected:
            place = at(formulations, instance_key, copy)
            ours.execute(formulations.update().where(place).values(guaranteed=False))
        return copy

    for order in theirs.execute(select(orders)).all():
        run = order.instance_key, order.method_key
        key = carried(order.instance_key, order.formulation_key)
        upsert(ours, orders, [order._asdict() | {"formulation_key": key}])
        row = theirs.execute(select(solver_runs).where(at(solver_runs, *run))).first()
        if row is None or ours.execute(select(solver_runs).where(at(solver_runs, *run))).first():
            continue
        planned = comparison.formulation_of(order.method_key)
        ran = row.formulation_key or planned
        key = carried(order.instance_key, ran)
        kept = None if key == planned else key
        upsert(ours, solver_runs, [row._asdict() | {"formulation_key": kept}])
        counts = theirs.execute(select(shot_counts).where(at(shot_counts, *run)))
        upsert(ours, shot_counts, [each._asdict() for each in counts])
        audited = select(formulations.c.qubo_bits).where(at(formulations, order.instance_key, ran))
        if theirs.scalar(audited) is None:
            reopen_audit(ours, order.instance_key, key)

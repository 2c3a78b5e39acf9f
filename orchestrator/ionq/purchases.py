"""Which job, if any, already answers a run; and the run that a finished job gives."""

from __future__ import annotations

import json
import socket
import time
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from pydantic import ValidationError

from ...db import paid_runs, records
from ...db.database import Database, Record
from ...db.job_states import UNPAID, State
from ...db.ledger import Entry, Ledger, Order, job_row
from ...tasks.options import Options
from ...tasks.recipes.recipe import RECIPES
from ...tasks.solvers.ionq import IonQ
from ...tasks.solvers.ionq_job import Job as Circuit
from ...tasks.solvers.ionq_job import Reply, Size
from ...tasks.solvers.solver import Run, Target
from ..campaign.ionq_settings import STAND_IN_SUBMITTER
from ..planning.forecast import Forecast, forecast
from ..planning.job import Job
from ..planning.keys import Method, seed_from
from ..planning.plan import Plan
from ..planning.restore import stored_qubo
from ..planning.result_rows import Rows, to_rows

S = TypeVar("S", bound=Options)
_WORST_FIRST = [State.UNSENT, State.FAILED, State.STUCK, State.DOUBTFUL]
_WORST_FIRST += [State.SENDING, State.OPEN, State.DONE]


class Match(NamedTuple):
    """Attributes:
    entry: The job that answers the run, or that is to be sent for it.
    formulation_key: The QUBO behind that job.
    known: All of the instance's jobs that were considered.
    """

    entry: Entry | None
    formulation_key: str
    known: frozenset[str]

    @property
    def is_sent(self) -> bool:
        return self.entry is not None and self.entry.state != State.UNSENT


@dataclass(frozen=True, eq=False)
class Wish:
    """A run that the plan lacks, and the job that its present QUBO would make."""

    job: Job
    circuit: Circuit

    @classmethod
    def of(cls, job: Job) -> Wish:
        method = job.wanted[0]
        return cls(job, method.options.job(job.target(), method.repeat))

    @property
    def method(self) -> Method:
        return self.job.wanted[0]

    @property
    def recipe(self) -> Method:
        return self.method.inputs["formulation"]

    def order(self, token: str, formulation_key: str) -> Order:
        return Order(self.job.instance_key, self.method.key, token, formulation_key)

    def match(self, ledger: Ledger, buy_again: bool) -> Match:
        """A job answers a run if it has its circuit, or if the user asked for the same.

        Weights move with the time limit, the processor and the release, so they are no part of
        what was asked for, unless the user wants to ``buy_again`` where they have moved.
        """
        rows = paid_runs.orders_for(ledger.database, ledger.service, self.job.instance_key)
        present = paid_runs.terms_of(self.job.known[self.recipe.key])
        found: dict[str, tuple[Entry, str]] = {}
        for row in rows:
            given_way = row["state"] == State.FAILED and row["claim"] is None
            if row["state"] == State.UNSENT or given_way or not self._was_asked_in(row):
                continue
            if row["weight"] is None or paid_runs.terms_of(row) == present:
                found[row["token"]] = Entry.of(row), self.recipe.key
            elif not buy_again:
                found.setdefault(row["token"], (Entry.of(row), row["formulation_key"]))
        if entry := ledger.claimant(self.circuit.fingerprint):
            found.setdefault(entry.token, (entry, self.recipe.key))

        def merit(candidate: tuple[Entry, str]) -> tuple[bool, bool, int]:
            entry, key = candidate
            state = State(entry.state)
            promising = state not in (*UNPAID, State.STUCK, State.DOUBTFUL)
            return promising, promising and key == self.recipe.key, _WORST_FIRST.index(state)

        known = frozenset(row["token"] for row in rows if row["state"] != State.UNSENT)
        if not found:
            return Match(None, self.recipe.key, known)
        return Match(*max(found.values(), key=merit), known)

    def _was_asked_in(self, row: Record) -> bool:
        return (
            row["recipe"] == self.recipe.name and self._same_solver(row) and self._same_rule(row)
        )

    def _same_solver(self, row: Record) -> bool:
        solver, asked = _restored(IonQ, json.loads(row["solver"])), self.method.options
        couplers = row["couplers"] or self.circuit.circuit.energy.couplers
        return (
            solver is not None
            and (row["repeat"] or 0) == self.method.repeat
            and asked.asks_like(solver, couplers)
        )

    def _same_rule(self, row: Record) -> bool:
        recipe, present = self.recipe, self.job.known[self.recipe.key]
        if row["version"] != recipe.version and not self.method.options.paid:
            return False
        # The other searches all aim at the optimum. A greedy point is a choice of its own.
        searches = {row["incumbent"], recipe.inputs["incumbent"].name}
        other_point = len(searches) > 1 and row["upper_bound"] != present["upper_bound"]
        if other_point and "greedy" in searches and RECIPES[recipe.name].needs_point:
            return False
        settings = _restored(type(recipe.options), json.loads(row["parameters"]))
        spelling = {"delta"} if row["delta"] == present["delta"] else set()
        return settings is not None and bool(
            settings.model_dump(mode="json", exclude=spelling)
            == recipe.options.model_dump(mode="json", exclude=spelling)
        )


def _restored(kind: type[S], stored: dict[str, Any]) -> S | None:
    try:
        return kind.model_validate({k: v for k, v in stored.items() if k in kind.model_fields})
    except ValidationError:
        return None


def score_order(database: Database, order: Order, target: Target) -> Run:
    """Score a finished job's reply. The same order always gives the same shots."""
    row, method = job_row(database, order.token), records.method(database, order.method_key)
    description = json.loads(row["description"])
    shots = description.get("shots")
    reply = Reply(
        row["job_id"],
        row["format"],
        json.loads(row["reply"]),
        Size.of(json.loads(row["payload"])).two_qubit_gates,
        description.get("submitter_id") == STAND_IN_SUBMITTER,
        shots if isinstance(shots, int) and shots > 0 else None,
    )
    solver = _restored(IonQ, json.loads(method["parameters"]))
    if solver is None:
        raise ValueError("the run's stored settings are not valid")
    return solver.score(target, reply, seed_from(order.instance_key, order.method_key))


def run_rows(database: Database, order: Order) -> Rows:
    """The rows of a finished job's run, from the database alone: no plan need ask for it."""
    start = time.perf_counter()
    target = stored_qubo(database, order.instance_key, order.formulation_key).target
    run = score_order(database, order, target)
    planned = records.method(database, order.method_key)["formulation_key"]
    own = {"host": socket.gethostname(), "seconds": time.perf_counter() - start}
    kept = None if order.formulation_key == planned else order.formulation_key
    rows = to_rows(order.instance_key, Method("run", "ionq", IonQ.version), run, own)
    for table, row in rows:
        row["method_key"] = order.method_key
        if table == "solver_runs":
            row["formulation_key"] = kept
    return rows


def instance_keys(item: Forecast) -> list[str]:
    """The instances among which a step's runs are."""
    cell, count = item.cell, (item.step.ranked_by or item.step).count
    return cell.keys(count if cell.series else len(cell.files))


def forget_kept_runs(database: Database, plan: Plan) -> None:
    """Make the plan lack its runs whose QUBO has changed since they were paid for."""
    for item in forecast(plan, database):
        if item.step.on_ionq:
            key = item.step.method.key
            kept = paid_runs.kept_runs(database, key, instance_keys(item))
            paid_runs.forget_runs(database, key, kept)

"""Which of another database's results may stand beside ours."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, Select, Table, select

from .database import Record
from .job_tables import corrections
from .merging_plans import Pages
from .paid_runs import at, terms_of
from .tables import bounds, formulations, incumbents, proofs, solver_runs, spectra

Place = tuple[str, str]


class Comparison:
    """Args:
        methods: The source's rows of ``methods``, inputs first.

    Attributes:
        conflicts: By instance, the methods whose results in the source are left out, with all
            that rests on them.
        corrected: The source's unaudited formulations, of which we have found something wrong.
    """

    def __init__(self, ours: Connection, methods: Sequence[Record]) -> None:
        self._ours = ours
        self._methods = {row["key"]: row for row in methods}
        self._lineage: dict[str, set[str]] = {}
        for row in methods:
            inputs = (row[f"{kind}_key"] for kind in ("incumbent", "bound", "formulation"))
            self._lineage[row["key"]] = {row["key"]}.union(
                *(self._lineage[k] for k in inputs if k)
            )
        self.conflicts: defaultdict[str, set[str]] = defaultdict(set)
        self.corrected: set[Place] = set()
        self._audited_here_only: set[Place] = set()

    def compare(self, pages: Pages) -> None:
        for table in (incumbents, bounds):
            query = select(table.c.instance_key, table.c.method_key, table.c.value)
            for page in pages(query):
                held = self._held(table, query, page)
                for row in page:
                    if _differ(held.get(_place(row), row)["value"], row["value"]):
                        self.conflicts[row["instance_key"]].add(row["method_key"])
        self._compare_formulations(pages)

    def _compare_formulations(self, pages: Pages) -> None:
        names = "instance_key", "method_key", "weight", "delta", "couplers", "qubo_bits"
        query: Select[*tuple[Any, ...]] = select(*formulations.c[names], proofs.c.shape)
        query = query.select_from(formulations)
        query = query.outerjoin(proofs, at(proofs, *formulations.c["instance_key", "method_key"]))
        for page in pages(query):
            held = self._held(formulations, query, page)
            wrong = self._held(corrections, select(corrections), page)
            for row in page:
                self._compare_qubos(held.get(_place(row), row), row, _place(row) in wrong)

    def _compare_qubos(self, own: Record, other: Record, corrected: bool) -> None:
        if other["qubo_bits"] is None and corrected:
            self.corrected.add(_place(other))
            differ = True
        elif (own["qubo_bits"] is None) != (other["qubo_bits"] is None):
            # An audit of one says nothing of the other, unless they are the very same.
            differ = terms_of(own) != terms_of(other)
            if other["qubo_bits"] is None and not differ:
                self._audited_here_only.add(_place(other))
        else:
            differ = own["qubo_bits"] != other["qubo_bits"] or _differ(
                own["weight"], other["weight"]
            )
        if differ:
            self.conflicts[other["instance_key"]].add(other["method_key"])

    def admitted(self, table: Table, page: list[Record]) -> list[Record]:
        """The rows that rest on no conflict. Unaudited scores reopen our audit of their QUBO."""
        if "method_key" not in table.c or table is corrections:
            return page
        if self.conflicts:
            page = [
                row
                for row in page
                if not self._lineage[row["method_key"]]
                & self.conflicts.get(row["instance_key"], set())
            ]
        if self._audited_here_only and table in (spectra, solver_runs):
            held = self._held(table, select(*table.c["instance_key", "method_key"]), page)
            for row in page:
                qubo = row["instance_key"], self.formulation_of(row["method_key"])
                if qubo in self._audited_here_only and _place(row) not in held:
                    reopen_audit(self._ours, *qubo)
        return page

    def formulation_of(self, method_key: str) -> str:
        return str(self._methods[method_key]["formulation_key"])

    def _held(
        self, table: Table, query: Select[*tuple[object, ...]], page: Sequence[Record]
    ) -> dict[Place, Record]:
        keys = {row["instance_key"] for row in page}
        rows = self._ours.execute(query.where(table.c.instance_key.in_(keys)))
        return {(row.instance_key, row.method_key): row._asdict() for row in rows}


def reopen_audit(connection: Connection, instance_key: str, formulation_key: str) -> None:
    place = at(formulations, instance_key, formulation_key)
    connection.execute(formulations.update().where(place).values(qubo_bits=None))


def _place(row: Record) -> Place:
    return row["instance_key"], row["method_key"]


def _differ(own: float, other: float) -> bool:
    return not math.isclose(own, other, rel_tol=1e-6, abs_tol=1e-12)

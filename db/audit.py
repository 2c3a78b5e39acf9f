"""Finding the results of earlier releases that have not been audited, and correcting them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from sqlalchemy import ColumnElement, Connection, bindparam, func, select

from .database import Database, Record, upsert
from .job_tables import corrections, ionq_orders
from .paid_runs import at, is_set_aside, set_aside
from .results import among
from .tables import formulations, incumbents, methods, proofs, shot_counts, solver_runs, spectra

# This release fills it in for every QUBO that it makes or audits.
_UNAUDITED = formulations.c.qubo_bits.is_(None)
_REJECTED = "not proven exact; kept since an IonQ job was made from it"


@dataclass
class Verdict:
    """What is to become of one stored QUBO, and of all that rests on it.

    Attributes:
        findings: Its new columns; None if it must be computed again.
        demoted: The key of its incumbent, if that is wrongly marked optimal.
        rescored: New scores, by the key of the run.
        void_runs: Runs to be computed again.
    """

    instance_key: str
    method_key: str
    bits: int
    findings: Record | None
    demoted: str | None = None
    void_spectrum: bool = False
    rescored: dict[str, Record] = field(default_factory=dict)
    void_runs: list[str] = field(default_factory=list)

    @property
    def is_correction(self) -> bool:
        changes = self.demoted, self.void_spectrum, self.rescored, self.void_runs
        return self.findings is None or any(changes)


def unaudited(
    database: Database, keys: Sequence[str] | tuple[str, str], size: int
) -> Iterator[dict[str, list[str]]]:
    """Pages of formulations' keys by instance. A pair of instance keys is a range."""
    key = formulations.c.instance_key
    parts = among(key, keys)
    for part in parts:
        after = ""
        while True:
            first = select(key).distinct().where(part, _UNAUDITED, key > after).order_by(key)
            chosen = [row["instance_key"] for row in database.fetch(first.limit(size))]
            if not chosen:
                break
            page: dict[str, list[str]] = {}
            query = select(key, formulations.c.method_key).where(key.in_(chosen), _UNAUDITED)
            for row in database.fetch(query):
                page.setdefault(row["instance_key"], []).append(row["method_key"])
            yield page
            after = chosen[-1]


def corrected_instances(database: Database, instance_keys: Sequence[str]) -> set[str]:
    query = select(corrections).where(corrections.c.instance_key.in_(instance_keys))
    return {row["instance_key"] for row in database.fetch(query)}


def runs_on(database: Database, instance_key: str, formulation_key: str) -> list[Record]:
    """The runs that were made from a QUBO, with their shots."""
    query = select(solver_runs, shot_counts.c.counts).where(_ran(instance_key, formulation_key))
    place = at(shot_counts, solver_runs.c.instance_key, solver_runs.c.method_key)
    return database.fetch(query.join(shot_counts, place))


def has_spectrum(database: Database, instance_key: str, formulation_key: str) -> bool:
    return bool(
        database.fetch(select(spectra.c.e0).where(_scanned(instance_key, formulation_key)))
    )


def _scanned(instance_key: str, formulation_key: str) -> ColumnElement[bool]:
    scans = select(methods.c.key).where(methods.c.formulation_key == formulation_key)
    return (spectra.c.instance_key == instance_key) & spectra.c.method_key.in_(scans)


def _ran(instance_key: str, formulation_key: str) -> ColumnElement[bool]:
    planned = select(methods.c.formulation_key).where(methods.c.key == solver_runs.c.method_key)
    ran = func.coalesce(solver_runs.c.formulation_key, planned.scalar_subquery())
    return (solver_runs.c.instance_key == instance_key) & (ran == formulation_key)


def carry_out(database: Database, verdicts: Sequence[Verdict]) -> None:
    """Another driver may have audited the same QUBOs meanwhile, and even made them afresh."""

    def write(connection: Connection) -> None:
        key = formulations.c.instance_key
        query = select(key, formulations.c.method_key).with_for_update().order_by(key)
        query = query.where(key.in_({each.instance_key for each in verdicts}), _UNAUDITED)
        pending = {tuple(row) for row in connection.execute(query)}
        due = [each for each in verdicts if (each.instance_key, each.method_key) in pending]
        for verdict in due:
            if verdict.is_correction:
                _correct(connection, verdict)
        standing = [
            {"instance": each.instance_key, "method": each.method_key} | each.findings
            for each in due
            if each.findings is not None
        ]
        if standing:
            place = at(formulations, bindparam("instance"), bindparam("method"))
            connection.execute(formulations.update().where(place), standing)

    database.write(write)


def _correct(connection: Connection, verdict: Verdict) -> None:
    instance, key = verdict.instance_key, verdict.method_key
    if not is_set_aside(key):
        upsert(connection, corrections, [{"instance_key": instance, "method_key": key}])
    if verdict.demoted:
        place = at(incumbents, instance, verdict.demoted)
        connection.execute(incumbents.update().where(place).values(optimal=False))
    for run, scores in verdict.rescored.items():
        place = at(solver_runs, instance, run)
        connection.execute(solver_runs.update().where(place).values(scores))
    void_runs = verdict.void_runs
    if verdict.findings is None:
        free = _ran(instance, key) & solver_runs.c.job_id.is_(None)
        void_runs = list(connection.scalars(select(solver_runs.c.method_key).where(free)))
    for run in void_runs:
        for table in (shot_counts, solver_runs):
            connection.execute(table.delete().where(at(table, instance, run)))
    if verdict.void_spectrum or verdict.findings is None:
        connection.execute(spectra.delete().where(_scanned(instance, key)))
    if verdict.findings is None:
        _withdraw(connection, verdict)


def _withdraw(connection: Connection, verdict: Verdict) -> None:
    """Remove a QUBO. The runs and jobs that were paid for keep a copy, which claims nothing."""
    instance, key = verdict.instance_key, verdict.method_key
    ordered = (ionq_orders.c.instance_key == instance) & (ionq_orders.c.formulation_key == key)
    if is_set_aside(key) or connection.execute(select(ionq_orders).where(ordered)).first():
        copy = set_aside(connection, connection, instance, key)
        claim = {"guaranteed": False, "note": _REJECTED, "qubo_bits": verdict.bits}
        place = at(formulations, instance, copy)
        connection.execute(formulations.update().where(place).values(claim))
        connection.execute(ionq_orders.update().where(ordered).values(formulation_key=copy))
        runs = solver_runs.update().where(_ran(instance, key))
        connection.execute(runs.values(formulation_key=copy))
    if not is_set_aside(key):
        for table in (proofs, formulations):
            connection.execute(table.delete().where(at(table, instance, key)))

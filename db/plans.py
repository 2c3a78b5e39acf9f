"""Recording what a campaign asks for: its cells, their members and their steps."""

import json
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, Select, func, select

from .database import Database, Record, in_parts, upsert
from .progress import ALL
from .tables import campaigns, cells, members, methods, picks, sessions, spectra, steps

_TRAITS = ["proven", "comparable", "needs_point"]
_FIXED_COLUMNS = {"key", "campaign", "family", "n", "seed", "parameters"}


class CellPlan(NamedTuple):
    """Rows of ``cells``, ``methods`` (inputs first) and ``steps``.

    Attributes:
        files: Instance keys by path. The cell's steps reach as far as these do.
        optima: The user's best known values by path.
        members: Instance keys by position, for a cell that holds part of a series.
    """

    cell: Record
    methods: Sequence[Record]
    steps: Sequence[Record]
    files: Mapping[str, str]
    optima: Mapping[str, float]
    members: Mapping[int, str]


class Outline(NamedTuple):
    """A campaign's active steps, with their cells and methods; and its files by label."""

    steps: list[Record]
    files: set[tuple[str, str, str]]


def record_campaign(
    database: Database, campaign: Record, plans: Sequence[CellPlan]
) -> tuple[list[int], Outline, Outline]:
    """Make ``plans`` all that the campaign asks for. Earlier steps stay, but inactive.

    Returns the reach of each plan's files, and the campaign before and after.
    """
    name = campaign["name"]

    def record(connection: Connection) -> tuple[list[int], Outline, Outline]:
        row = campaign | {"updated_at": datetime.now(UTC)}
        upsert(connection, campaigns, [row], update=["spec", "invocation", "updated_at"])
        before = _outline(connection, name)
        own_cells = select(cells.c.key).where(cells.c.campaign == name)
        connection.execute(
            steps.update().where(steps.c.cell_key.in_(own_cells)).values(active=False)
        )
        reaches = [_record_cell(connection, plan) for plan in plans]
        return reaches, before, _outline(connection, name)

    return database.write(record)


def _outline(connection: Connection, name: str) -> Outline:
    described = [methods.c[key] for key in ("name", "formulation_key", "repeat")]
    active = (
        select(*cells.c, *steps.c, *described, methods.c.parameters.label("settings"))
        .join(steps, steps.c.cell_key == cells.c.key)
        .join(methods, methods.c.key == steps.c.method_key)
        .where(cells.c.campaign == name, steps.c.active)
    )
    files = (
        select(cells.c.family, members.c.source, members.c.instance_key)
        .join(steps, steps.c.cell_key == cells.c.key)
        .join(members, members.c.cell_key == cells.c.key)
        .where(cells.c.campaign == name, cells.c.seed.is_(None), cells.c.n.is_(None))
        .where(steps.c.active, members.c.active)
    )
    rows = [row._asdict() for row in connection.execute(active)]
    return Outline(rows, {(label, path, key) for label, path, key in connection.execute(files)})


def record_session(database: Database, session: Record) -> None:
    row = session | {"started_at": datetime.now(UTC)}
    database.write(lambda connection: upsert(connection, sessions, [row]))


def record_cell(database: Database, plan: CellPlan) -> int:
    """Returns the reach of its files."""
    return database.write(lambda connection: _record_cell(connection, plan))


def _with_parameter_columns(cell: Record) -> Record:
    """A parameter goes into the column of its name too, if there is one that can hold it."""
    parameters, row = json.loads(cell["parameters"]), dict(cell)
    for column in (column for column in cells.c if column.name not in _FIXED_COLUMNS):
        value, kind = parameters.get(column.name), column.type.python_type
        fits = type(value) is kind and not (kind is int and abs(value) >= 2**31)
        row[column.name] = value if fits else None
    return row


def _record_cell(connection: Connection, plan: CellPlan) -> int:
    upsert(connection, cells, [_with_parameter_columns(plan.cell)], update=["prices"])
    upsert(connection, methods, plan.methods, update=_TRAITS)
    _enrol(connection, plan.cell["key"], plan.members)
    reach = _enrol_files(connection, plan) if plan.files else 0
    planned = [
        step | {"reach": reach} if reach and step["selection"] == ALL else step
        for step in plan.steps
    ]
    in_cell = steps.c.cell_key == plan.cell["key"]
    held = connection.execute(select(steps).where(in_cell).order_by(steps.c.extent)).all()
    extents = {(row.slot, row.selection): row.extent for row in held}
    slots, keys = ({step[name] for step in planned} for name in ("slot", "method_key"))
    replaced = [row.method_key for row in held if row.slot in slots and row.method_key not in keys]
    for part in in_parts(steps.c.method_key, replaced):
        connection.execute(steps.update().where(in_cell, part).values(superseded=True))
    rows = [
        step
        | {"active": True, "superseded": False}
        | {"extent": max(step["reach"], extents.get((step["slot"], step["selection"]), 0))}
        for step in planned
    ]
    upsert(connection, steps, rows, update=[c.name for c in steps.c if not c.primary_key])
    return reach


def count_members(database: Database, cell_key: str) -> int:
    last = select(func.max(members.c.position)).where(members.c.cell_key == cell_key)
    position = database.read(lambda connection: connection.scalar(last))
    return 0 if position is None else int(position) + 1


def enrol(database: Database, cell_key: str, instance_keys: Mapping[int, str]) -> None:
    """Add generated instances to a cell, by position."""
    database.write(lambda connection: _enrol(connection, cell_key, instance_keys))


def _enrol(connection: Connection, cell_key: str, instance_keys: Mapping[int, str]) -> None:
    rows = [_member(cell_key, position, key, None) for position, key in instance_keys.items()]
    upsert(connection, members, rows)


def file_cells_like(cell: Record) -> Select[Any]:
    """The keys of the cells among which a file moves when its size changes."""
    return select(cells.c.key).where(
        cells.c.campaign == cell["campaign"],
        cells.c.family == cell["family"],
        cells.c.seed.is_(None),
        cells.c.n.is_(None) if cell["n"] is None else cells.c.n.is_not(None),
    )


def _enrol_files(connection: Connection, plan: CellPlan) -> int:
    """Make the plan's files the cell's active members; return their reach.

    A file supersedes what its path held before, in any cell that has the same label.
    """
    cell, files = plan.cell, plan.files
    # Another driver must not hand out the same positions meanwhile.
    connection.execute(
        select(campaigns.c.name)
        .where(campaigns.c.name == cell["campaign"])
        .with_for_update(key_share=True)
    )
    new, changed, reach = dict(files), [], 0
    query = select(members).where(members.c.cell_key.in_(file_cells_like(cell)))
    for row in connection.execute(query).mappings().all():
        own = row["cell_key"] == cell["key"]
        reach += own
        state: Record
        if own and new.get(row["source"]) == row["instance_key"]:
            optimum = plan.optima.get(row["source"])
            state = {"active": True, "superseded": False, "best_known": optimum}
            del new[row["source"]]
        elif row["source"] in files:
            state = {"active": False, "superseded": True}
        else:
            state = {"active": row["active"] and not own, "superseded": row["superseded"]}
        if any(row[name] != value for name, value in state.items()):
            changed.append({str(k): v for k, v in row.items()} | state)
    changed += [
        _member(cell["key"], position, key, source) | {"best_known": plan.optima.get(source)}
        for position, (source, key) in enumerate(new.items(), reach)
    ]
    upsert(connection, members, changed, update=["active", "superseded", "best_known"])
    return reach + len(new)


def _member(cell_key: str, position: int, instance_key: str, source: str | None) -> Record:
    return {
        "cell_key": cell_key,
        "position": position,
        "instance_key": instance_key,
        "source": source,
        "active": True,
        "superseded": False,
    }


def pick(
    database: Database, cell_key: str, selection: str, reach: int, spectrum_key: str | None
) -> None:
    """Rank the members below ``reach``: by falling gap if a spectrum is named, else in order."""
    ranking = select(members.c.position).where(
        members.c.cell_key == cell_key, members.c.position < reach, members.c.active
    )
    if spectrum_key is not None:
        ranking = ranking.join(
            spectra,
            (spectra.c.instance_key == members.c.instance_key)
            & (spectra.c.method_key == spectrum_key),
        ).order_by(spectra.c.gap.desc().nulls_last())
    ranking = ranking.order_by(members.c.source, members.c.position)
    extent = select(func.max(steps.c.extent)).where(
        steps.c.cell_key == cell_key, steps.c.selection == selection
    )

    def record(connection: Connection) -> None:
        positions = connection.scalars(ranking.limit(connection.scalar(extent))).all()
        connection.execute(
            picks.update()
            .where(picks.c.cell_key == cell_key, picks.c.selection == selection)
            .values(rank=None)
        )
        rows = [
            {"cell_key": cell_key, "selection": selection, "position": position, "rank": rank}
            for rank, position in enumerate(positions)
        ]
        upsert(connection, picks, rows, update=["rank"])

    database.write(record)

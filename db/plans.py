"""Recording what a campaign asks for: its cells, their members and their steps."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, Select, func, select

from .database import Database, Record, upsert
from .tables import campaigns, cells, members, methods, picks, sessions, spectra, steps


class CellPlan(NamedTuple):
    """Rows of ``cells``, ``methods`` (inputs first) and ``steps``."""

    cell: Record
    methods: Sequence[Record]
    steps: Sequence[Record]


def record_campaign(database: Database, name: str, spec: str, plans: Sequence[CellPlan]) -> None:
    """Make ``plans`` all that the campaign asks for. Earlier steps stay, but inactive."""

    def record(connection: Connection) -> None:
        row = {"name": name, "spec": spec, "updated_at": datetime.now(UTC)}
        upsert(connection, campaigns, [row], update=["spec", "updated_at"])
        own_cells = select(cells.c.key).where(cells.c.campaign == name)
        connection.execute(
            steps.update().where(steps.c.cell_key.in_(own_cells)).values(active=False)
        )
        for plan in plans:
            _record_cell(connection, plan)

    database.write(record)


def record_session(database: Database, session: Record) -> None:
    row = session | {"started_at": datetime.now(UTC)}
    database.write(lambda connection: upsert(connection, sessions, [row]))


def record_cell(database: Database, plan: CellPlan) -> None:
    database.write(lambda connection: _record_cell(connection, plan))


def _record_cell(connection: Connection, plan: CellPlan) -> None:
    upsert(connection, cells, [plan.cell], update=["prices"])
    upsert(connection, methods, plan.methods)
    in_cell = steps.c.cell_key == plan.cell["key"]
    extents = {
        (row.slot, row.selection): row.extent
        for row in connection.execute(select(steps).where(in_cell).order_by(steps.c.extent))
    }
    connection.execute(
        steps.update()
        .where(in_cell, steps.c.slot.in_([step["slot"] for step in plan.steps]))
        .where(steps.c.method_key.not_in([step["method_key"] for step in plan.steps]))
        .values(superseded=True)
    )
    rows = [
        step
        | {"active": True, "superseded": False}
        | {"extent": max(step["reach"], extents.get((step["slot"], step["selection"]), 0))}
        for step in plan.steps
    ]
    upsert(connection, steps, rows, update=[c.name for c in steps.c if not c.primary_key])


def count_members(database: Database, cell_key: str) -> int:
    last = select(func.max(members.c.position)).where(members.c.cell_key == cell_key)
    position = database.read(lambda connection: connection.scalar(last))
    return 0 if position is None else int(position) + 1


def enrol(database: Database, cell_key: str, instance_keys: Mapping[int, str]) -> None:
    """Add generated instances to a cell, by position."""
    rows = [_member(cell_key, position, key, None) for position, key in instance_keys.items()]
    database.write(lambda connection: upsert(connection, members, rows))


def file_cells_like(cell: Record) -> Select[Any]:
    """The keys of the cells among which a file moves when its size changes."""
    return select(cells.c.key).where(
        cells.c.campaign == cell["campaign"],
        cells.c.family == cell["family"],
        cells.c.seed.is_(None),
        cells.c.n.is_(None) if cell["n"] is None else cells.c.n.is_not(None),
    )


def enrol_files(database: Database, cell: Record, files: Mapping[str, str]) -> int:
    """Make ``files`` (instance keys by path) the cell's active members; return their reach.

    A file supersedes what its path held before, in any cell that has the same label.
    """
    alike = file_cells_like(cell)

    def record(connection: Connection) -> int:
        # Another driver must not hand out the same positions meanwhile.
        connection.execute(
            select(campaigns.c.name).where(campaigns.c.name == cell["campaign"]).with_for_update()
        )
        upsert(connection, cells, [cell])
        new, changed, reach = dict(files), [], 0
        query = select(members).where(members.c.cell_key.in_(alike))
        for row in connection.execute(query).mappings().all():
            own = row["cell_key"] == cell["key"]
            reach += own
            if own and new.get(row["source"]) == row["instance_key"]:
                state = {"active": True, "superseded": False}
                del new[row["source"]]
            elif row["source"] in files:
                state = {"active": False, "superseded": True}
            else:
                state = {"active": row["active"] and not own, "superseded": row["superseded"]}
            if any(row[name] != value for name, value in state.items()):
                changed.append({str(k): v for k, v in row.items()} | state)
        changed += [
            _member(cell["key"], position, key, source)
            for position, (source, key) in enumerate(new.items(), reach)
        ]
        upsert(connection, members, changed, update=["active", "superseded"])
        return reach + len(new)

    return database.write(record)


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

"""What is done, what failed and what is left: always the plan minus the results."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Select, case, func, literal_column, or_, select

from .database import Database, Record
from .errors import DatabaseError
from .results import Keys, among
from .tables import RESULTS, cells, failures, members, methods, picks, steps

ALL = "all"
# A sweep may have more goals than an engine takes in one expression.
_GOALS_PER_QUERY = 100


class Goal(NamedTuple):
    """A method's results for the members whose position, or rank, is below ``reach``."""

    kind: str
    method_key: str
    reach: int
    selection: str = ALL


class Lack(NamedTuple):
    """A member, and for each goal whether it is still to do."""

    position: int
    instance_key: str
    source: str | None
    wanted: tuple[bool, ...]


@dataclass(frozen=True)
class Tally:
    """One step of a campaign. ``stage`` is files, instances, weights, gaps or a solver's name."""

    campaign: str
    family: str
    n: int | None
    recipe: str | None
    stage: str
    planned: int
    done: int
    failed: int

    @property
    def left(self) -> int:
        return self.planned - self.done - self.failed


def _found(table: Any, *conditions: ColumnElement[bool]) -> ColumnElement[bool]:
    # PostgreSQL may turn EXISTS into a scan of the whole table; this stays one look-up a row.
    probe: Any = select(literal_column("1")).select_from(table).where(*conditions).limit(1)
    found: ColumnElement[bool] = probe.correlate(members).scalar_subquery().is_not(None)
    return found


def _planned(goal: Goal) -> ColumnElement[bool]:
    if goal.selection == ALL:
        return members.c.active & (members.c.position < goal.reach)
    return _found(
        picks,
        picks.c.cell_key == members.c.cell_key,
        picks.c.selection == goal.selection,
        picks.c.position == members.c.position,
        picks.c.rank < goal.reach,
    )


def _done(goal: Goal) -> ColumnElement[bool]:
    table = RESULTS[goal.kind]
    if goal.kind == "instance":
        return _found(table, table.c.key == members.c.instance_key)
    return _found(
        table,
        table.c.instance_key == members.c.instance_key,
        table.c.method_key == goal.method_key,
    )


def _failed(goal: Goal, session_key: str | None = None) -> ColumnElement[bool]:
    return _found(
        failures,
        failures.c.instance_key == members.c.instance_key,
        failures.c.method_key == goal.method_key,
        *([failures.c.session_key == session_key] if session_key else []),
    )


def lacking(
    database: Database,
    cell_key: str,
    goals: Sequence[Goal],
    *,
    start: int,
    limit: int,
    retrying_session: str | None,
) -> list[Lack]:
    """The next members, from position ``start``, with a goal that is neither done nor failed.

    A session that retries failures counts only its own.
    """
    found: dict[tuple[int, str, str | None], list[bool]] = {}
    for first in range(0, len(goals), _GOALS_PER_QUERY):
        some = goals[first : first + _GOALS_PER_QUERY]
        wanted = [_planned(g) & ~_done(g) & ~_failed(g, retrying_session) for g in some]
        query = (
            select(members.c.position, members.c.instance_key, members.c.source, *wanted)
            .where(members.c.cell_key == cell_key, members.c.position >= start, or_(*wanted))
            .order_by(members.c.position)
            .limit(limit)
        )
        for row in database.read(partial(_rows, query)):
            flags = found.setdefault((row[0], row[1], row[2]), [False] * len(goals))
            flags[first : first + len(some)] = map(bool, row[3:])
    return [Lack(*member, tuple(found[member])) for member in sorted(found)[:limit]]


def _rows(query: Select[Any], connection: Connection) -> Sequence[Any]:
    return connection.execute(query).all()


def campaign_names(database: Database, *asked: str | None) -> list[str]:
    """The campaigns that are named, which must exist, or else all."""
    planned = select(cells.c.campaign).distinct().order_by("campaign")
    names = [row["campaign"] for row in database.fetch(planned)]
    chosen = [name for name in dict.fromkeys(asked) if name is not None]
    for name in (name for name in chosen if name not in names):
        raise DatabaseError(
            f"{database.location} has no campaign {name!r}; it has: {', '.join(names) or 'none'}"
        )
    return chosen or names


def _active_steps(database: Database, name: str | None) -> list[tuple[Record, Goal]]:
    query = (
        select(cells.c.campaign, cells.c.family, cells.c.n, cells.c.seed, steps, methods.c.name)
        .join(steps, steps.c.cell_key == cells.c.key)
        .join(methods, methods.c.key == steps.c.method_key)
        .where(steps.c.active, cells.c.campaign.in_(campaign_names(database, name)))
        .order_by(cells.c.campaign, cells.c.family, cells.c.n.nulls_first(), cells.c.key)
        .order_by(steps.c.goal_kind == "run", methods.c.name, steps.c.recipe, steps.c.goal_key)
    )
    return [
        (row, Goal(row["goal_kind"], row["goal_key"], row["reach"], row["selection"]))
        for row in database.fetch(query)
    ]


def stage_name(goal_kind: str, method_name: str, drawn: bool = False) -> str:
    stages = {
        "instance": "instances" if drawn else "files",
        "formulation": "weights",
        "spectrum": "gaps",
    }
    return stages.get(goal_kind, method_name)


def tallies(database: Database, name: str | None) -> list[Tally]:
    found = []
    for step, goal in _active_steps(database, name):
        query = select(
            func.count().label("seen"),
            func.count(case((_done(goal), None), else_=1)).label("open"),
        ).where(members.c.cell_key == step["cell_key"], _planned(goal))
        [counts] = database.fetch(query)
        failed = 0
        if counts["open"]:
            failed = database.fetch(query.where(_failed(goal)))[0]["open"]
        found.append(
            Tally(
                **{column: step[column] for column in ("campaign", "family", "n", "recipe")},
                stage=stage_name(goal.kind, step["name"], drawn=step["seed"] is not None),
                planned=step["planned"],
                done=counts["seen"] - counts["open"],
                failed=failed,
            )
        )
    return found


def open_failures(database: Database, name: str | None) -> list[dict[str, Any]]:
    """The last failed attempt at each planned result that is still missing."""
    latest: dict[tuple[str, ...], dict[str, Any]] = {}
    for step, goal in _active_steps(database, name):
        query = (
            select(members.c.source, failures)
            .join(failures, failures.c.instance_key == members.c.instance_key)
            .where(members.c.cell_key == step["cell_key"], _planned(goal), ~_done(goal))
            .where(failures.c.method_key == goal.method_key)
            .order_by(members.c.position, failures.c.failed_at)
        )
        for row in database.fetch(query):
            key = (step["cell_key"], row["instance_key"], row["source"], goal.method_key)
            latest[key] = {
                "campaign": step["campaign"],
                "instance_id": row["instance_key"],
                "family": step["family"],
                "source": row["source"],
                "n": step["n"],
                "recipe": step["recipe"],
                "stage": row["stage"],
                "attempts": latest.get(key, {}).get("attempts", 0) + 1,
                "host": row["host"],
                "failed_at": f"{row['failed_at']:%Y-%m-%d %H:%M:%S%z}",
                "message": row["message"],
                "traceback": row["traceback"],
            }
    return list(latest.values())


def count_stored(database: Database, goal: Goal, keys: Keys) -> int:
    """How many of the instances have the goal's result."""
    table = RESULTS[goal.kind]
    query = select(func.count().label("stored")).where(table.c.method_key == goal.method_key)
    parts = among(table.c.instance_key, keys)
    return sum(database.fetch(query.where(part))[0]["stored"] for part in parts)

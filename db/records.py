"""Looking up single things that are stored: an instance's rows, a run's shots, provenance."""

import json
from collections.abc import Sequence
from typing import Any

from sqlalchemy import select

from .database import Database, Record
from .errors import DatabaseError
from .progress import campaign_names
from .tables import campaigns, members, methods, sessions, shot_counts
from .views import VIEWS, select_rows


def instance_key(database: Database, name: str) -> str:
    """The key of the instance with this id, or of the file with this path."""
    query = select(members.c.instance_key).distinct()
    found = database.fetch(query.where(members.c.instance_key == name)) or database.fetch(
        query.where(members.c.source == name, ~members.c.superseded)
    )
    if len(found) != 1:
        raise DatabaseError(
            f"{len(found) or 'no'} stored instances are called {name!r}; give an instance_id"
            " from the results view"
        )
    return str(found[0]["instance_key"])


def one_method(
    database: Database, view: str, key: str, names: Sequence[str], where: Sequence[str]
) -> Record:
    """The view's row for an instance. The filters must leave only one formulation, or run."""
    identity = "run_id" if view == "runs" else "formulation_id"
    query = select_rows(database, view, names, where).where(VIEWS[view].c.instance_id == key)
    rows = {row[identity]: row for row in database.fetch(query)}
    if len(rows) != 1:
        choices = [f"{identity}={each} ({row['recipe']})" for each, row in rows.items()]
        advice = f"choose one with --recipe, or --where {' or '.join(choices)}"
        raise DatabaseError(
            f"{len(rows) or 'no'} rows of {view} match {key}; "
            + (advice if rows else "see `bigm status`")
        )
    return next(iter(rows.values()))


def method(database: Database, key: str) -> Record:
    [row] = database.fetch(select(methods).where(methods.c.key == key))
    return row


def counts(database: Database, key: str, run_id: str) -> dict[str, int]:
    """Shots by bit string, with bit 0 first."""
    query = select(shot_counts.c.counts).where(
        shot_counts.c.instance_key == key, shot_counts.c.method_key == run_id
    )
    return dict(json.loads(database.fetch(query)[0]["counts"]))


def campaign(database: Database, name: str) -> Record:
    campaign_names(database, name)
    [row] = database.fetch(select(campaigns).where(campaigns.c.name == name))
    return row


def provenance(database: Database, name: str) -> dict[str, Any]:
    """A campaign's file, and each time that it did work."""
    runs = select(sessions).where(sessions.c.campaign == name).order_by(sessions.c.started_at)
    return {
        "name": name,
        "spec": campaign(database, name)["spec"],
        "sessions": [
            {"started": f"{row['started_at']:%Y-%m-%d %H:%M}", "host": row["host"]}
            | json.loads(row["versions"])
            for row in database.fetch(runs)
        ],
    }

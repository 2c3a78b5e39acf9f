"""bigm show, and bigm delete."""

import sys
from typing import Annotated

import typer

from ..tasks.errors import InputError
from .options import DEFAULT_DATABASE, DatabaseOption
from .tables import notice

Name = Annotated[str, typer.Argument(help="The campaign, as `bigm status` names it.")]


def show(name: Name, db: DatabaseOption = DEFAULT_DATABASE) -> None:
    """Print a stored campaign as a file that can be run again."""
    from ..db.database import Database
    from ..db.records import campaign
    from ..orchestrator.campaign.stored_text import runnable_text

    with Database(db) as database:
        row = campaign(database, name)
    text = runnable_text(name, row["spec"], row["invocation"])
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")  # As TOML always is.
    print(text, end="")


def delete(
    name: Name,
    db: DatabaseOption = DEFAULT_DATABASE,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False,
) -> None:
    """Delete a campaign. What others share, and every IonQ job's record, is kept."""
    from ..db.database import Database
    from ..db.deleting import delete_campaign
    from ..db.progress import tallies

    if not yes:
        with Database(db) as database:
            done = sum(tally.done for tally in tallies(database, name))
            _confirm(
                f"Delete {name}, with {done:,} results in its plan, from {database.location}?"
            )
    with Database(db, write=True, create=False, notify=notice) as database:
        gone, kept = delete_campaign(database, name)
    spared = f" {kept:,} stay, for other campaigns or for their IonQ jobs." if kept else ""
    notice(f"Deleted {name} and {gone:,} of its instances.{spared}")


def _confirm(question: str) -> None:
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    try:
        answer = sys.stdin.readline() if sys.stdin else ""
    except OSError:
        answer = ""
    if not answer:
        notice("")
        raise InputError("there was no answer, so nothing was deleted; add --yes")
    if answer.strip().lower() not in ("y", "yes"):
        notice("Nothing was deleted.")
        raise typer.Exit(1)

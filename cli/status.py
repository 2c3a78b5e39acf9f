"""bigm status, and bigm failures."""

from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Annotated

import typer

from .options import DEFAULT_DATABASE, CampaignName, DatabaseOption
from .tables import Format, FormatOption, notice, print_table, show

if TYPE_CHECKING:
    from ..db.progress import Tally

_COUNTS = ("planned", "done", "failed", "left")
_FAILURE_COLUMNS = (
    "campaign instance_id family source n recipe stage attempts host failed_at message traceback"
)


def status(
    name: CampaignName = None,
    db: DatabaseOption = DEFAULT_DATABASE,
    detail: Annotated[
        bool, typer.Option("--detail", help="One line for each size and recipe.")
    ] = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """Show what is done, what failed and what is left."""
    from ..db.database import Database
    from ..db.progress import tallies

    with Database(db) as database:
        print_tallies(tallies(database, name), format, detail)


def print_tallies(tallies: Sequence["Tally"], format: Format, detail: bool = False) -> None:
    keys = ["campaign", "family", *(["n", "recipe"] if detail else []), "stage"]
    totals: dict[tuple[object, ...], list[int]] = {}
    for tally in tallies:
        total = totals.setdefault(tuple(getattr(tally, key) for key in keys), [0] * len(_COUNTS))
        total[:] = [sum_ + getattr(tally, name) for sum_, name in zip(total, _COUNTS, strict=True)]
    print_table([*keys, *_COUNTS], ([*key, *total] for key, total in totals.items()), format)


def failures(
    name: CampaignName = None,
    db: DatabaseOption = DEFAULT_DATABASE,
    format: FormatOption = Format.TABLE,
) -> None:
    """Show what failed and is still missing, with host and traceback."""
    from ..db.database import Database
    from ..db.progress import open_failures

    with Database(db) as database:
        rows = open_failures(database, name)
    if format is not Format.TABLE:
        columns = _FAILURE_COLUMNS.split()
        print_table(columns, ([row[column] for column in columns] for row in rows), format)
        return
    if not rows:
        notice("No failures.")
    # One cause usually spoils several recipes of an instance.
    cause = ("campaign", "family", "source", "instance_id", "stage", "message")
    rows.sort(key=lambda row: [str(row[key]) for key in cause])
    for _, group in groupby(rows, key=lambda row: [row[key] for key in cause]):
        alike = list(group)
        row, recipes = alike[0], dict.fromkeys(r["recipe"] for r in alike if r["recipe"])
        what = [row["campaign"], row["family"], row["source"] or row["instance_id"], *recipes]
        print(", ".join(map(show, what)))
        when = f"at {row['failed_at']}, attempt {row['attempts']}"
        print(f"  {row['stage']} failed on {row['host']} {when}")
        print(f"  {show(row['message'])}")
        for line in row["traceback"].splitlines():
            print(f"    {show(line)}")

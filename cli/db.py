"""bigm db: upgrading, copying and merging databases."""

from collections import Counter
from typing import Annotated

import typer

from .options import DEFAULT_DATABASE, DatabaseOption
from .tables import Format, FormatOption, notice, print_table

app = typer.Typer(help="Upgrade, copy and merge databases.", no_args_is_help=True)

Source = Annotated[str, typer.Argument(help="A SQLite file or PostgreSQL URL. It is only read.")]


@app.command()
def upgrade(db: DatabaseOption = DEFAULT_DATABASE) -> None:
    """Bring a database to this release's format. A SQLite file is backed up first."""
    from ..db.database import Database
    from ..db.schema import HEAD

    with Database(db, write=True, create=False, notify=notice) as database:
        notice(f"{database.location} has the current format, {HEAD}.")


@app.command()
def copy(
    source: Source,
    target: Annotated[str, typer.Argument(help="A new file, or an empty database.")],
    format: FormatOption = Format.TABLE,
) -> None:
    """Copy a whole database, between engines too. A campaign may be running on the source."""
    from ..db import merging
    from ..db.database import Database

    with Database(source) as theirs, Database(target, write=True, notify=notice) as ours:
        _print_added(merging.copy(theirs, ours), format)


@app.command()
def merge(
    source: Source, db: DatabaseOption = DEFAULT_DATABASE, format: FormatOption = Format.TABLE
) -> None:
    """Add another database's campaigns and results to --db, without duplicates."""
    from ..db import merging
    from ..db.database import Database

    with Database(source) as theirs, Database(db, write=True, notify=notice) as ours:
        _print_added(merging.merge(theirs, ours), format)


def _print_added(added: Counter[str], format: Format) -> None:
    print_table(["table", "rows added"], sorted(added.items()), format)

"""bigm sql."""

from typing import Annotated

import typer

from .options import DEFAULT_DATABASE, DatabaseOption
from .tables import Format, FormatOption, print_table


def sql(
    query: Annotated[str, typer.Argument(help="One SELECT, usually on results or runs.")],
    db: DatabaseOption = DEFAULT_DATABASE,
    format: FormatOption = Format.TABLE,
) -> None:
    """Run a read-only SQL query."""
    from ..db.database import Database
    from ..db.raw_sql import run_query

    with Database(db, views_only=True) as database, run_query(database, query) as (columns, rows):
        print_table(columns, rows, format)

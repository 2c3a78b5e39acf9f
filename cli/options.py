"""Options that several commands share."""

from typing import Annotated

import typer

DEFAULT_DATABASE = "bigm.db"

DatabaseOption = Annotated[
    str,
    typer.Option(
        "--db", envvar="BIGM_DB", metavar="PATH_OR_URL", help="A SQLite file or PostgreSQL URL."
    ),
]
CampaignName = Annotated[
    str | None, typer.Argument(metavar="[NAME]", help="One campaign. Default: all of them.")
]

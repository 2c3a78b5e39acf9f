"""bigm report."""

from pathlib import Path
from typing import Annotated

import typer

from .options import DEFAULT_DATABASE, CampaignNames, DatabaseOption, check_target
from .stats import RemovedOption
from .tables import notice


def report(
    names: CampaignNames = None,
    db: DatabaseOption = DEFAULT_DATABASE,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE.html")] = Path(
        "report.html"
    ),
    include_removed: RemovedOption = False,
) -> None:
    """Write one self-contained HTML page of findings, figures and tables."""
    from ..db.database import Database
    from ..tasks.atomic import write_atomically
    from .page import render_page

    check_target(output, [".html", ".htm"], db)
    with Database(db) as database:
        write_atomically(output, render_page(database, names or [], include_removed).encode())
    notice(f"The report is at {output.absolute()}")

"""bigm run, and bigm init."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..tasks.errors import InputError
from .options import DEFAULT_DATABASE, DatabaseOption
from .tables import Format, FormatOption, notice, print_table

if TYPE_CHECKING:
    from ..orchestrator.plan import Plan


def init(
    preset: Annotated[str, typer.Argument(help="The preset to start from.")] = "example",
) -> None:
    """Print a commented campaign file."""
    from ..orchestrator.presets import preset_text

    print(preset_text(preset), end="")


def run(
    campaign: Annotated[str, typer.Argument(help="A TOML file, or a preset such as demo.")],
    db: DatabaseOption = DEFAULT_DATABASE,
    workers: Annotated[
        int | None,
        typer.Option(min=0, help="Cores to use; 0 stays in this process. Default: all."),
    ] = None,
    address: Annotated[
        str | None, typer.Option(metavar="RAY", help="Join the Ray cluster at HOST:PORT, or auto.")
    ] = None,
    prices: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Use these prices for every portfolio.")
    ] = None,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Try again what failed before.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would run, and change nothing.")
    ] = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """Run, resume or extend a campaign."""
    from ..db.database import Database
    from ..db.progress import tallies
    from ..orchestrator.campaign_file import load_campaign
    from ..orchestrator.driver import Driver, RunOptions
    from ..orchestrator.plan import Plan
    from .progress import ProgressDisplay
    from .status import print_tallies

    if address and workers == 0:
        raise InputError("--workers 0 stays in this process, so it cannot go with --address")
    plan = Plan(load_campaign(campaign), prices=prices, notify=notice)
    if dry_run:
        _preview(plan, db, format)
        return
    name = plan.campaign.name
    with Database(db, write=True, notify=notice) as database:
        with ProgressDisplay(database, name, retry_failed) as display:
            options = RunOptions(workers, address, retry_failed)
            ending = Driver(database, plan, options, display).run()
        counts = tallies(database, name)
    print_tallies(counts, format)
    failed, left = sum(t.failed for t in counts), sum(t.left for t in counts)
    if failed:
        notice(f"{failed} results failed: see `bigm failures`. --retry-failed tries them again.")
    if left:
        reason = "Stopped with" if ending.interrupted else "There are"
        notice(f"{reason} {left} results left. The same command goes on from here.")
    if failed or left:
        raise typer.Exit(1)
    state = "is finished" if ending.worked else "had nothing left to do"
    notice(f"{name} {state}. Its results are in {database.location}: see `bigm stats`.")


def _preview(plan: "Plan", db: str, format: Format) -> None:
    from contextlib import nullcontext

    from ..db.database import Database
    from ..db.progress import stage_name
    from ..orchestrator.preview import forecast

    with Database.if_in_use(db) or nullcontext() as database:
        forecasts = forecast(plan, database)
    print_table(
        ["family", "n", "recipe", "stage", "planned", "done", "left"],
        (
            [
                *(item.cell.block.label, item.cell.n, item.step.recipe),
                stage_name(item.step.goal.kind, item.step.method.name),
                *(item.step.count, item.stored, item.step.count - item.stored),
            ]
            for item in forecasts
        ),
        format,
    )

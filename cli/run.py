"""bigm run, and bigm init."""

import shlex
from dataclasses import replace
from typing import Annotated

import typer

from ..tasks.errors import InputError
from .options import DEFAULT_DATABASE, DatabaseOption, PricesOption
from .tables import Format, FormatOption, notice


def init(
    preset: Annotated[str, typer.Argument(help="The preset to start from.")] = "example",
) -> None:
    """Print a commented campaign file."""
    from ..orchestrator.campaign.presets import preset_text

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
    prices: PricesOption = None,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Try again what failed before.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would run, and change nothing.")
    ] = False,
    wait: Annotated[
        bool, typer.Option(help="Stay for open IonQ jobs, or leave them to the next run.")
    ] = True,
    stand_in: Annotated[
        bool, typer.Option("--stand-in", help="Send IonQ jobs to a local imitation instead.")
    ] = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """Run, resume or extend a campaign."""
    from ..db.database import Database
    from ..db.progress import tallies
    from ..orchestrator.campaign.file import load_campaign
    from ..orchestrator.driver import Driver, RunOptions
    from ..orchestrator.planning.plan import Plan
    from .progress import ProgressDisplay
    from .status import print_tallies

    if address and workers == 0:
        raise InputError("--workers 0 stays in this process, so it cannot go with --address")
    asked = load_campaign(campaign)
    if stand_in:
        asked = replace(asked, ionq=asked.ionq.model_copy(update={"stand_in": True}))
    plan = Plan(asked, prices=prices, notify=notice)
    if dry_run:
        from .preview import print_preview

        print_preview(plan, db, format)
        return
    name = plan.campaign.name
    with Database(db, write=True, notify=notice) as database:
        with ProgressDisplay(database, name, retry_failed) as display:
            options = RunOptions(workers, address, retry_failed, wait)
            ending = Driver(database, plan, options, display).run()
        counts = tallies(database, name)
    print_tallies(counts, format)
    if ending.refused:
        raise typer.Exit(2)
    failed, left = sum(t.failed for t in counts), sum(t.left for t in counts)
    if failed:
        notice(f"{failed} results failed: see `bigm failures`. --retry-failed tries them again.")
    if left:
        reason = "Stopped with" if ending.interrupted else "There are"
        notice(f"{reason} {left} results left. The same command goes on from here.")
    if failed or left:
        raise typer.Exit(1)
    state = "is finished" if ending.worked else "had nothing left to do"
    notice(f"{name} {state}. See `bigm stats --db {shlex.quote(str(database.location))}`.")

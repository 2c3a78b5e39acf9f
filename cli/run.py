"""bigm run, and bigm init."""

import shlex
from typing import Annotated

import typer

from .options import DEFAULT_DATABASE, DatabaseOption, PluginOption, PricesOption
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
    plugins: PluginOption = None,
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
    buy_again: Annotated[
        bool,
        typer.Option(
            "--buy-again",
            help="Buy IonQ runs again whose QUBO has changed since they were paid for.",
        ),
    ] = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """Run, resume or extend a campaign."""
    from ..db.location import Location
    from ..orchestrator.campaign.file import load_campaign
    from ..orchestrator.driver import RunOptions
    from ..orchestrator.running import make_plan, run_plan
    from .status import print_tallies

    options = RunOptions(workers, address, retry_failed, wait, buy_again)
    plan = make_plan(load_campaign(campaign, plugins or ()), prices, stand_in, notice)
    if dry_run:
        from .preview import print_preview

        print_preview(plan, db, format, buy_again=buy_again)
        return
    ending, counts = run_plan(plan, db, options, notice)
    print_tallies(counts, format)
    if ending.refused:
        raise typer.Exit(2)
    failed, left = sum(t.failed for t in counts), sum(t.left for t in counts)
    if failed:
        notice(f"{failed} results failed: see `bigm failures`. --retry-failed tries them again.")
    if left:
        reason = "Stopped with" if ending.interrupted else "There are"
        notice(f"{reason} {left} results left. The same command goes on from here.")
    if failed or left or ending.open_jobs:
        raise typer.Exit(1)
    state = "is finished" if ending.worked else "had nothing left to do"
    place = shlex.quote(str(Location.parse(db)))
    notice(f"{plan.campaign.name} {state}. See `bigm stats --db {place}`.")

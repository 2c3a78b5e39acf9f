"""bigm ionq: jobs on IonQ's service."""

import threading
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from ..tasks.errors import InputError
from .options import DEFAULT_DATABASE, CampaignName, DatabaseOption, PluginOption, PricesOption
from .tables import Format, FormatOption, notice, print_table

if TYPE_CHECKING:
    from ..orchestrator.ionq.direct import Desk, Standing

Jobs = Annotated[list[str] | None, typer.Argument(metavar="[JOB]...", help="Job ids or tokens.")]

app = typer.Typer(help="List, estimate, find and cancel IonQ jobs.", no_args_is_help=True)


@app.command("list")
def list_(
    name: CampaignName = None,
    db: DatabaseOption = DEFAULT_DATABASE,
    format: FormatOption = Format.TABLE,
) -> None:
    """Show the jobs that the database knows, as they were last seen."""
    from ..db.database import Database
    from ..db.ledger import LISTED, list_jobs
    from ..db.progress import campaign_names
    from ..orchestrator.ionq.advice import doubtful

    with Database(db) as database:
        rows = list_jobs(database, name)
        if not rows:
            campaign_names(database, name)  # A deleted campaign still has its jobs.
    print_table(LISTED, (list(row.values()) for row in rows), format)
    if count := sum(row["state"] == "doubtful" for row in rows):
        notice(doubtful(count))


@app.command()
def estimate(
    campaign: Annotated[str, typer.Argument(help="A TOML file, or a preset.")],
    db: DatabaseOption = DEFAULT_DATABASE,
    prices: PricesOption = None,
    plugins: PluginOption = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Ask IonQ what a campaign's remaining jobs would cost. No job is run."""
    from ..orchestrator.campaign.file import load_campaign
    from ..orchestrator.ionq.direct import direct_service
    from ..orchestrator.ionq.estimates import Estimates
    from ..orchestrator.planning.plan import Plan
    from .preview import print_preview

    plan = Plan(load_campaign(campaign, plugins or ()), prices=prices, notify=notice)
    with direct_service(plan.campaign.ionq) as (service, _):
        print_preview(plan, db, format, Estimates(service))


@app.command()
def cancel(
    jobs: Jobs = None,
    every: Annotated[
        bool, typer.Option("--all", help="Every job of this key that has not ended.")
    ] = False,
    db: DatabaseOption = DEFAULT_DATABASE,
    format: FormatOption = Format.TABLE,
) -> None:
    """Cancel jobs. They are sent again only by `bigm run --retry-failed`."""
    _check_choice("cancel", jobs, every)
    _settle(
        db,
        format,
        lambda desk: desk.cancel(jobs),
        unsettled=("sending", "doubtful", "open", "stuck"),
    )


@app.command()
def find(
    jobs: Jobs = None, db: DatabaseOption = DEFAULT_DATABASE, format: FormatOption = Format.TABLE
) -> None:
    """Search IonQ's whole list for doubtful jobs: those named, or all of this key's."""
    _settle(db, format, lambda desk: desk.find(jobs), unsettled=("doubtful",))


@app.command()
def resend(
    jobs: Jobs = None,
    every: Annotated[bool, typer.Option("--all", help="Every doubtful job of this key.")] = False,
    db: DatabaseOption = DEFAULT_DATABASE,
    format: FormatOption = Format.TABLE,
) -> None:
    """Let the next run send doubtful jobs again. One that does exist is then paid twice."""
    _check_choice("resend", jobs, every)
    _settle(db, format, lambda desk: desk.resend(jobs), unsettled=("doubtful",))


def _check_choice(verb: str, jobs: list[str] | None, every: bool) -> None:
    if bool(jobs) == every:
        raise InputError(f"name the jobs to {verb}, or give --all; `bigm ionq list` shows them")


def _settle(
    db: str, format: Format, act: "Callable[[Desk], list[Standing]]", unsettled: tuple[str, ...]
) -> None:
    from ..db.database import Database
    from ..orchestrator.ionq.advice import doubtful
    from ..orchestrator.ionq.direct import Desk, Standing

    with Database(db, write=True, create=False, notify=notice) as database:
        rows = act(Desk(database, notice))
    print_table(Standing._fields, rows, format)
    if count := sum(row.state == "doubtful" for row in rows):
        notice(doubtful(count))
    if any(row.state in unsettled for row in rows):
        raise typer.Exit(1)


@app.command()
def serve(
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = 8765,
    fault_rate: Annotated[
        float, typer.Option(min=0, max=1, help="The share of requests that go wrong.")
    ] = 0.0,
    queue_seconds: Annotated[float, typer.Option(min=0, help="How long each job waits.")] = 0.0,
) -> None:
    """Run the stand-in server on loopback until Ctrl-C, for rehearsals across several runs."""
    from ..orchestrator.ionq.stand_in.api import Behaviour
    from ..orchestrator.ionq.stand_in.server import StandIn, random_faults

    try:
        server = StandIn(Behaviour(queue_seconds), faults=random_faults(fault_rate), port=port)
    except OSError as error:
        raise InputError(
            f"cannot listen on port {port}: {error.strerror}; change --port"
        ) from None
    with server, suppress(KeyboardInterrupt):
        print(f"export IONQ_BASE_URL={server.url} IONQ_API_KEY=stand-in", flush=True)
        threading.Event().wait()

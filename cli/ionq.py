"""bigm ionq: jobs on IonQ's service."""

import threading
from contextlib import suppress
from typing import Annotated

import typer

from ..tasks.errors import InputError
from .options import DEFAULT_DATABASE, CampaignName, DatabaseOption, PricesOption
from .tables import Format, FormatOption, notice, print_table

app = typer.Typer(help="List, estimate and cancel IonQ jobs.", no_args_is_help=True)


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

    with Database(db) as database:
        rows = list_jobs(database, campaign_names(database, name))
    print_table(LISTED, (list(row.values()) for row in rows), format)


@app.command()
def estimate(
    campaign: Annotated[str, typer.Argument(help="A TOML file, or a preset.")],
    db: DatabaseOption = DEFAULT_DATABASE,
    prices: PricesOption = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Ask IonQ what a campaign's remaining jobs would cost. No job is sent."""
    from ..orchestrator.campaign.file import load_campaign
    from ..orchestrator.ionq.direct import direct_service
    from ..orchestrator.planning.plan import Plan
    from .preview import print_preview

    plan = Plan(load_campaign(campaign), prices=prices, notify=notice)
    with direct_service(plan.campaign.ionq) as (service, _):
        print_preview(plan, db, format, service.estimate)


@app.command()
def cancel(
    jobs: Annotated[
        list[str] | None, typer.Argument(metavar="[JOB]...", help="Job ids or tokens.")
    ] = None,
    every: Annotated[bool, typer.Option("--all", help="Every job that has not ended.")] = False,
    db: DatabaseOption = DEFAULT_DATABASE,
    format: FormatOption = Format.TABLE,
) -> None:
    """Cancel jobs. They are sent again only by `bigm run --retry-failed`."""
    from ..db.database import Database
    from ..orchestrator.ionq.direct import cancel_jobs

    if bool(jobs) == every:
        raise InputError("name the jobs to cancel, or give --all; `bigm ionq list` shows them")
    with Database(db, write=True, create=False, notify=notice) as database:
        rows = cancel_jobs(database, jobs, notice)
    print_table(["job", "state", "reason"], rows, format)
    if any(state not in ("failed", "done") for _, state, _ in rows):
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

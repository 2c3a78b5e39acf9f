"""Running a campaign to its end, for the command and for Python."""

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..db.database import Database
from ..db.progress import Tally, tallies
from ..tasks.errors import InputError
from .campaign.file import load_campaign
from .campaign.spec import Campaign
from .display import ProgressDisplay
from .driver import Driver, Ending, RunOptions
from .planning.plan import Plan

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class Summary:
    """How a campaign stands after a run: its results, and the IonQ jobs that are still open."""

    name: str
    done: int
    failed: int
    left: int
    open_jobs: int

    @property
    def finished(self) -> bool:
        return not (self.failed or self.left or self.open_jobs)


def run_campaign(
    campaign: PathLike | Mapping[str, Any],
    db: PathLike | None = None,
    *,
    workers: int | None = None,
    address: str | None = None,
    plugins: Sequence[PathLike] = (),
    prices: PathLike | None = None,
    retry_failed: bool = False,
    wait: bool = True,
    stand_in: bool = False,
    buy_again: bool = False,
    progress: bool = True,
) -> Summary:
    """Run, resume or extend a campaign, as ``bigm run`` does with the options of the same names.

    Work that fails is recorded and counted, and raises nothing. An interrupt commits what is
    finished, and is then raised.

    Args:
        campaign: A file, a preset, or a dict with a file's keys. A block of its ``instances`` may
            hold ``models``: a list, or a dict by name, of anything that ``convert`` takes.
        db: A SQLite file or a PostgreSQL URL. Default: ``BIGM_DB``, else ``bigm.db``.
        workers: The cores of a private Ray; 0 stays in this process. A Ray that this process has
            started already is used, and left running.
        progress: Whether to show progress on standard error. Notices go there in any case.

    Raises:
        InputError: If the campaign, or an argument, cannot be used.
        DatabaseError: If the database cannot be opened.
    """
    options = RunOptions(workers, address, retry_failed, wait, buy_again)
    files = list(map(Path, [plugins] if isinstance(plugins, str | os.PathLike) else plugins))
    if isinstance(campaign, Mapping):
        from .campaign.from_python import campaign_from

        asked = campaign_from(campaign, files)
    else:
        asked = load_campaign(os.fspath(campaign), files)
    plan = make_plan(asked, Path(prices) if prices else None, stand_in, _notice)
    db = db or os.environ.get("BIGM_DB") or "bigm.db"
    ending, counts = run_plan(plan, db, options, _notice, progress)
    done, failed, left = (
        sum(getattr(t, key) for t in counts) for key in ("done", "failed", "left")
    )
    summary = Summary(asked.name, done, failed, left, ending.open_jobs)
    if ending.interrupted:
        raise KeyboardInterrupt
    if ending.refused:
        raise InputError("IonQ jobs were refused, for the reason given above")
    if summary.failed:
        _notice(f"{summary.failed} results failed: see `bigm failures`.")
    return summary


def make_plan(
    campaign: Campaign, prices: Path | None, stand_in: bool, notify: Callable[[str], None]
) -> Plan:
    if stand_in:
        change = {"stand_in": True}
        overrides = {**campaign.overrides, "ionq": change}
        campaign = replace(
            campaign, ionq=campaign.ionq.model_copy(update=change), overrides=overrides
        )
    return Plan(campaign, prices=prices, notify=notify)


def run_plan(
    plan: Plan,
    db: PathLike,
    options: RunOptions,
    notify: Callable[[str], None],
    progress: bool = True,
) -> tuple[Ending, list[Tally]]:
    name = plan.campaign.name
    with Database(db, write=True, notify=notify) as database:
        with ProgressDisplay(database, name, options.retry_failed, notify, progress) as display:
            ending = Driver(database, plan, options, display).run()
        return ending, tallies(database, name)


def _notice(message: str) -> None:
    print(message, file=sys.stderr, flush=True)

"""Campaigns of 100,000 and 1,000,000 results on both engines, beside Optuna's SQL storage.

Every result is really computed, by `bigm run` on all cores: four recipes on set partitions of
6 bits. It needs PostgreSQL's server programs, and starts a server of its own. Prints Markdown.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import optuna
import pandas as pd
from bigm.db import results, tables
from bigm.db.database import Database
from bigm.orchestrator.campaign.file import load_campaign
from bigm.orchestrator.execution.time_limit import TimeLimit
from bigm.orchestrator.execution.worker import work
from bigm.orchestrator.planning.job import Job
from bigm.orchestrator.planning.plan import Plan
from campaigns import bigm, write_campaign
from sqlalchemy import select
from timing import print_markdown

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import postgresql

RECIPES = ["l1", "qiskit", "fixed", "sdp"]
BATCH, BATCHES = 200, 15
TRIALS = 1000


def writer_seconds(db, path, start):
    """The writer alone, for each result: further batches, computed beforehand."""
    [cell] = Plan(load_campaign(str(path))).cells
    keys = map(cell.series.instance_key, range(start, start + BATCH * BATCHES))
    wanted = tuple(step.goal for step in cell.steps)
    bundles = [o.rows for o in work([Job(k, cell.series, wanted) for k in keys], TimeLimit(60))]
    with Database(db, write=True) as database:
        session = database.fetch(select(tables.sessions.c.key))[0]["key"]
        for table, row in (item for bundle in bundles for item in bundle):
            if table in tables.WITH_SESSION:
                row["session_key"] = session
        begun = time.perf_counter()
        for k in range(0, len(bundles), BATCH):
            results.save(database, bundles[k : k + BATCH])
        return (time.perf_counter() - begun) / len(bundles) / len(RECIPES)


def optuna_seconds(url):
    """Its quickest way to store finished trials, each with two parameters and two values."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(storage=url, directions=["minimize", "maximize"])
    spaces = {name: optuna.distributions.IntDistribution(0, TRIALS) for name in ("n", "recipe")}
    trials = [
        optuna.trial.create_trial(
            params=dict.fromkeys(spaces, k), distributions=spaces, values=[k, k]
        )
        for k in range(TRIALS)
    ]
    begun = time.perf_counter()
    study.add_trials(trials)
    return (time.perf_counter() - begun) / TRIALS


def batch_seconds(db, folder):
    """The driver's CPU time for a batch of one result: what 2,000 more of them add."""
    singly = "import bigm.orchestrator.execution.scheduler as s; s._LARGEST_BATCH = 1"
    costs = [
        bigm(
            "run",
            write_campaign(folder / "b.toml", "spp", 5, count, ["l1"]),
            "--db",
            db,
            prelude=singly,
        )
        for count in (100, 2200)
    ]
    return (costs[1].cpu_seconds - costs[0].cpu_seconds) / 2000


def measure(db, peer_url, folder, size):
    count = size // len(RECIPES)
    path = write_campaign(folder / "c.toml", "spp", 6, count, RECIPES)
    run, again = (bigm("run", path, "--db", db) for _ in range(2))
    status = bigm("status", "--db", db)
    stats = [bigm("stats", "--db", db, *more) for more in ([], ["--ratio", "sdp/qiskit"])]
    writer = writer_seconds(db, path, count)
    return {
        "ms a result, whole run": 1e3 * run.seconds / size,
        "driver's CPU ms a result": 1e3 * run.cpu_seconds / size,
        "driver's CPU ms a batch": 1e3 * batch_seconds(db, folder),
        "driver's peak MB": run.megabytes,
        "writer, results a second": 1 / writer,
        "times Optuna": optuna_seconds(peer_url) / writer,
        "`status` s": status.seconds,
        "rerun s": again.seconds,
        "`stats` s": stats[0].seconds,
        "`stats --ratio` s": stats[1].seconds,
        "`stats` peak MB": max(each.megabytes for each in stats),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sizes", nargs="*", type=int, default=[100_000, 1_000_000])
    columns = {}
    with tempfile.TemporaryDirectory() as scratch, postgresql.running() as server:
        for size in parser.parse_args().sizes:
            folder, peer = Path(scratch), server.new_database().replace(":", "+psycopg:", 1)
            for engine, db, url in (
                ("SQLite", folder / f"{size}.db", f"sqlite:///{folder}/optuna{size}.db"),
                ("PostgreSQL", server.new_database(), peer),
            ):
                columns[f"{engine}, {size:,}"] = measure(db, url, folder, size)
    print_markdown(pd.DataFrame(columns).rename_axis(""))

"""Campaigns of IonQ jobs, at a pace that suits tests."""

import os
import random
import sys

from bigm.db.database import Database
from bigm.orchestrator.ionq import queue, sender, tracker
from campaigns import campaign
from commands import bigm
from sqlalchemy import text

PRICE = 25.7899
# The statuses of `drive`, apart from the 1 of a crash.
DONE, UNFINISHED = 10, 11
KEY = "key-that-must-stay-secret"
QPU = 'backend = "qpu.forte-1"'


def jobs(folder, count=3, solver="", n=4, **settings):
    settings = {"requests_per_minute": 60_000, "settle_seconds": 0.2} | settings
    more = f'[[solvers]]\nkind = "ionq"\ntime = 16\nshots = 100\n{solver}\n[ionq]\n'
    more += "".join(f"{key} = {value}\n" for key, value in settings.items())
    return campaign(folder, n=n, count=count, recipes='["sdp"]', more=more)


def once(fault, method="POST"):
    """Faults that strike only the first such request."""
    left = [fault]
    return lambda asked, path: left.pop() if left and asked == method else None


def posts(server):
    return sum(entry.method == "POST" for entry in server.log)


def portfolios(folder, count=3, recipes=("sdp",), name="c", penalty="", solver="", **settings):
    """Six-bit portfolios on a QPU, each at the minimum price."""
    settings = {
        "requests_per_minute": 60_000,
        "settle_seconds": 0.2,
        "budget_usd": 9999,
    } | settings
    path, solver = folder / f"{name}.toml", solver or "shots = 100"
    path.write_text(
        f'name = "{name}"\nseed = 1\n[[instances]]\nfamily = "portfolio"\nn = 6\nbits = 3\n'
        f'count = {count}\nprices = "synthetic"\n[penalty]\nrecipes = {list(recipes)}\n{penalty}\n'
        f'[[solvers]]\nkind = "ionq"\n{QPU}\nmax_two_qubit_gates = 150\n{solver}\n'
        "[ionq]\n" + "".join(f"{key} = {value}\n" for key, value in settings.items())
    )
    return path


def quick_shots(job):
    """Outcomes that differ from job to job, with no simulation."""
    states = random.Random(job.id).sample(range(2 ** job.payload["input"]["qubits"]), 4)
    width = job.payload["input"]["qubits"]
    return {f"{s:0{width}b}": p for s, p in zip(states, (0.4, 0.3, 0.2, 0.1), strict=True)}


def real_jobs(server):
    return [job for job in server.api.jobs.values() if not job.dry_run]


def charged(server):
    return sum(map(server.api.charged, server.api.jobs.values()))


def execute(db, statement):
    with Database(db, write=True) as database:
        database.write(lambda connection: connection.execute(text(statement)))


def drive(environment, *arguments):
    """The body of a driver's own process, which waits less than a real one."""
    os.environ.update(environment)
    sender.TICKET_SECONDS = tracker._SHORTEST_BILL_WAIT = 0.5
    queue._LONGEST_BACKOFF = 1.0
    finished = bigm(*arguments)
    print(finished.err, file=sys.stderr)
    # Where most requests fail, so may every dry run in a row, and the run rightly stops.
    outage = "no budget can hold without one, so run again later" in finished.err
    sys.exit(UNFINISHED if outage else DONE + finished.status)

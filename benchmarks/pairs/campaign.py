"""Whole campaigns through `bigm run`. Start-up is what a campaign of 20 instances takes."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from bigm.db import read_view
from bigm.db.database import Database
from bigm.orchestrator.planning.restore import stored_qubo
from campaigns import bigm, write_campaign
from pairs.scan import BITS, table_gap
from timing import Comparison, timed

FEW = 20


def seconds_each(folder, family, n, count, recipes, workers):
    """The least of two tries. The last database stays, as x.db."""
    seconds = {FEW: [], count: []}
    for size in (FEW, count) * 2:
        for file in folder.glob("x.db*"):
            file.unlink()
        path = write_campaign(folder / "c.toml", family, n, size, recipes)
        seconds[size].append(bigm("run", path, "--db", folder / "x.db", "--workers", workers)[0])
    return (min(seconds[count]) - min(seconds[FEW])) / (count - FEW)


def _gaps(folder, family) -> Comparison:
    ours = seconds_each(folder, family, BITS, 3000, ["qiskit"], workers=0)
    theirs, agree = [], True
    with Database(folder / "x.db") as database:
        for row in read_view(database, where="position<5").itertuples():
            target = stored_qubo(database, row.instance_id, row.formulation_id).target
            qubo = target.formulation.qubo(target.problem)
            seconds, gap = timed(lambda qubo=qubo: table_gap(qubo), repeats=3)
            theirs.append(seconds)
            agree &= bool(np.isclose(gap, row.gap, rtol=1e-6, atol=0))
    work = f"Generation, feasible point, gap and storing, {family}, n = {BITS}"
    return Comparison(work, "a NumPy table", ours, float(np.mean(theirs)), agree, target=25)


def _two_workers(folder) -> Comparison:
    seconds, gaps = [], []
    for workers in (0, 2):
        seconds.append(seconds_each(folder, "lcbo", 12, 8000, ["qiskit", "sdp"], workers))
        gaps.append(read_view(folder / "x.db").set_index(["position", "recipe"]).gap.sort_index())
    work, peer = "A campaign of lcbo at n = 12, two workers", "twice our one-process rate"
    return Comparison(work, peer, seconds[1], seconds[0] / 2, gaps[0].equals(gaps[1]), target=0.85)


def compare() -> Iterator[Comparison]:
    with tempfile.TemporaryDirectory() as scratch:
        for family in ("lcbo", "spp", "portfolio"):
            yield _gaps(Path(scratch), family)
        yield _two_workers(Path(scratch))

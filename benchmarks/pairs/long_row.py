"""The memory that one row of n items takes, whole process."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

from model_files import knapsack, saved
from processes import bigm
from timing import Measure

WRITTEN_ITEMS = 2000
SOLVED_ITEMS = 20_000


def compare() -> Iterator[Measure]:
    with tempfile.TemporaryDirectory() as scratch:
        source = saved(knapsack(WRITTEN_ITEMS), Path(scratch, "row.lp"))
        for suffix in ("json", "bqm", "lp", "ising.json"):
            output = Path(scratch, f"qubo.{suffix}")
            run = bigm("convert", source, "-o", output, "--time-limit", 10, "--format", "json")
            [summary] = json.loads(run.output)
            terms = summary["bits"] + summary["couplers"]
            yield Measure(
                f"One row of {WRITTEN_ITEMS:,} items to .{suffix}, {terms:,} terms",
                run.megabytes * 2**20 / terms,
                "bytes a term",
                100,
                f"{run.megabytes:.0f} MB with Python's own, {run.cpu_seconds:.1f} s",
            )
        source = saved(knapsack(SOLVED_ITEMS), source)
        work = f"bigm solve, one row of {SOLVED_ITEMS:,} items"
        try:
            run = bigm("solve", source, "--time-limit", 20, "--top", 1, "--format", "json")
        except RuntimeError as refusal:
            yield Measure(work, float("inf"), "MB", 1024, str(refusal).splitlines()[-1])
        else:
            yield Measure(work, run.megabytes, "MB", 1024, run.messages.splitlines()[-1])

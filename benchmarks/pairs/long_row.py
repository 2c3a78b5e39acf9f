"""The memory that one row of n items takes, whole process."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

from model_files import knapsack, saved
from processes import Run, bigm
from timing import Measure

WRITTEN_ITEMS = (2000, 4000)
SOLVED_ITEMS = 20_000


def _converted(source: Path, output: Path) -> tuple[int, Run]:
    run = bigm("convert", source, "-o", output, "--time-limit", 20, "--format", "json")
    [summary] = json.loads(run.output)
    return summary["bits"] + summary["couplers"], run


def compare() -> Iterator[Measure]:
    with tempfile.TemporaryDirectory() as scratch:
        sources = [saved(knapsack(n), Path(scratch, f"{n}.lp")) for n in WRITTEN_ITEMS]
        for suffix in ("json", "bqm", "lp", "ising.json"):
            runs = [_converted(source, Path(scratch, f"qubo.{suffix}")) for source in sources]
            (few, small), (many, large) = runs
            yield Measure(
                f"One row to .{suffix}, from {WRITTEN_ITEMS[0]:,} items to {WRITTEN_ITEMS[1]:,}",
                (large.megabytes - small.megabytes) * 2**20 / (many - few),
                "bytes for each further term",
                100,
                "; ".join(
                    f"{terms:,} terms: {run.cpu_seconds:.1f} s, {run.megabytes:.0f} MB in all, "
                    f"or {run.megabytes * 2**20 / terms:.0f} bytes a term"
                    for terms, run in runs
                ),
            )
        source = saved(knapsack(SOLVED_ITEMS), Path(scratch, "long.lp"))
        work = f"bigm solve, one row of {SOLVED_ITEMS:,} items"
        try:
            run = bigm("solve", source, "--time-limit", 20, "--top", 1, "--format", "json")
        except RuntimeError as refusal:
            yield Measure(work, float("inf"), "MB", 1024, str(refusal).splitlines()[-1])
        else:
            yield Measure(work, run.megabytes, "MB", 1024, run.messages.splitlines()[-1])

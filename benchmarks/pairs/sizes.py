"""Time and memory of the four commands at 100, 1,000 and 10,000 bits, whole process."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from model_files import cover, saved, tour
from processes import Run, bigm

SAMPLES = 100
SOLVE_SECONDS = 20
MODELS = [(cover, 84), (cover, 834), (cover, 8334), (tour, 11), (tour, 33), (tour, 101)]


def _cell(run: Run) -> str:
    return f"{run.cpu_seconds:.1f} s, {run.megabytes:.0f} MB"


def _row(folder: Path, make, size: int) -> str:
    source, qubo, samples = saved(make(size), folder / "m.lp"), folder / "q.json", folder / "s.txt"
    converted = bigm("convert", source, "-o", qubo, "--format", "json")
    [summary] = json.loads(converted.output)
    bits = summary["bits"]
    np.savetxt(samples, np.random.default_rng(0).random((SAMPLES, bits)) < 0.1, "%d", "")
    cells = [make.__name__, f"{bits:,}", f"{bits + summary['couplers']:,}", _cell(converted)]
    for command in (
        ("verify", qubo),
        ("decode", qubo, samples, "--top", 1, "--format", "json"),
        ("solve", source, "--time-limit", SOLVE_SECONDS, "--top", 1, "--format", "json"),
    ):
        try:
            cells.append(_cell(bigm(*command)))
        except RuntimeError as failure:
            cells.append(f"FAILED: {str(failure).splitlines()[-1]}")
    return f"| {' | '.join(cells)} |"


def compare() -> Iterator[str]:
    yield "| Model | Bits | Terms | `convert` | `verify` | `decode` | `solve` |"
    yield "|---" * 7 + "|"
    with tempfile.TemporaryDirectory() as scratch:
        for make in (cover, tour):
            _row(Path(scratch), make, 8)  # Compiles the kernels.
        for make, size in MODELS:
            yield _row(Path(scratch), make, size)

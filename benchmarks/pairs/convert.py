"""A tour of 100 cities from an LP file to a .bqm file, whole process, beside dimod."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import dimod
import numpy as np
from model_files import large_tour, saved
from processes import bigm, python, quickest
from timing import Comparison

WEIGHT = 5000
REPEATS = 2

_DIMOD = """import shutil, sys, dimod
bqm, _ = dimod.cqm_to_bqm(dimod.lp.load(sys.argv[1]), float(sys.argv[3]))
with bqm.to_file() as source, open(sys.argv[2], "wb") as target:
    shutil.copyfileobj(source, target)"""


def _energies(path: Path) -> np.ndarray:
    """Of fixed random points, by the variables' names."""
    with path.open("rb") as file:
        bqm = dimod.BinaryQuadraticModel.from_file(file)
    points = np.random.default_rng(0).random((20, bqm.num_variables)) < 0.02
    return bqm.energies((points.astype(np.int8), sorted(bqm.variables)))


def compare() -> Iterator[Comparison]:
    with tempfile.TemporaryDirectory() as scratch:
        name, model = large_tour()
        source = saved(model, Path(scratch, "tour.lp"))
        work = f"LP file to .bqm, {name}, {len(model.variables):,} bits"
        del model
        our_file, their_file = Path(scratch, "ours.bqm"), Path(scratch, "theirs.bqm")
        theirs = quickest(lambda: python(_DIMOD, source, their_file, WEIGHT), REPEATS)
        for flag, value, target in (("--weight", WEIGHT, 1), ("--recipe", "repair", None)):
            command = ("convert", source, flag, value, "-o", our_file, "--format", "json")
            ours = quickest(lambda command=command: bigm(*command), REPEATS)
            note = f"{ours.megabytes:.0f} MB against {theirs.megabytes:.0f} MB"
            if flag == "--weight":
                agree = np.array_equal(_energies(our_file), _energies(their_file))
            else:
                [summary] = json.loads(ours.output)
                agree = None
                note += f"; proof: {summary['proof'] if summary['guaranteed'] else 'NONE'}"
            yield Comparison(
                f"{work}, {flag} {value}",
                "dimod.lp.load with cqm_to_bqm",
                ours.cpu_seconds,
                theirs.cpu_seconds,
                agree,
                target,
                note,
            )

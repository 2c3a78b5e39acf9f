"""`bigm convert` of a 17-variable model, whole process: warm, and with nothing compiled yet."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from bigm.tasks.instances.family import FAMILIES
from instances import prices
from model_files import cover, knapsack, saved
from numpy.random import default_rng
from processes import bigm, quickest
from timing import Measure

VARIABLES = 17


def compare() -> Iterator[Measure]:
    models = {
        "lcbo": FAMILIES["lcbo"](n=VARIABLES).generate(default_rng(0), prices()),
        "cover": cover(VARIABLES),
        "knapsack": knapsack(VARIABLES),
    }
    for name, model in models.items():
        with tempfile.TemporaryDirectory() as scratch:
            source = saved(model, Path(scratch, "model.lp"))
            command = ("convert", source, "-o", Path(scratch, "qubo.json"))
            cold = bigm(*command, NUMBA_CACHE_DIR=scratch).cpu_seconds
            warm = quickest(lambda c=command, s=scratch: bigm(*c, NUMBA_CACHE_DIR=s), 5)
        work = f"bigm convert, {name} of {VARIABLES} variables"
        note = f"{warm.wall_seconds:.2f} s on the wall clock"
        yield Measure(f"{work}, warm", warm.cpu_seconds, "s", 1, note)
        yield Measure(f"{work}, wait for compilers", cold - warm.cpu_seconds, "s", 10)

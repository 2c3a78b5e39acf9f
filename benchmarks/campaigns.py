"""Running the bigm command, with its cost."""

import os
import subprocess
import sys
import time
from typing import NamedTuple

from instances import PRICES


class Cost(NamedTuple):
    seconds: float
    megabytes: float


# The measured process starts from this small one: Linux counts a parent's memory at the fork.
_MEASURE = """import resource, subprocess, sys
code = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
sys.exit(code)"""


def bigm(*arguments) -> Cost:
    """Wall time, and the peak memory of the largest process, which is the driver."""
    command = [sys.executable, "-c", _MEASURE, sys.executable, "-m", "bigm.cli"]
    start = time.perf_counter()
    finished = subprocess.run([*command, *map(str, arguments)], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    return Cost(time.perf_counter() - start, float(finished.stdout))


def write_campaign(path, family, n, count, recipes):
    prices = PRICES if PRICES == "synthetic" else os.path.realpath(PRICES)
    extra = f'prices = "{prices}"' if family == "portfolio" else ""
    path.write_text(
        f"[penalty]\nrecipes = {recipes}\ndelta = 0.5\n"
        f'[[instances]]\nfamily = "{family}"\nn = {n}\ncount = {count}\n{extra}\n'
    )
    return path

"""Running the bigm command, with its cost."""

import os
import subprocess
import sys
import time
from typing import NamedTuple

from instances import PRICES


class Cost(NamedTuple):
    """Wall time, and the driver's own CPU time and peak memory."""

    seconds: float
    cpu_seconds: float
    megabytes: float


# Not getrusage, which on Linux counts what the parent held at the fork.
_MEASURED = """import atexit, sys, time
from bigm.cli.main import main
peak = lambda: int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1024
atexit.register(lambda: print("\\ncost", time.process_time(), peak()))
main(sys.argv[1:])"""


def bigm(*arguments, prelude="") -> Cost:
    script = f"{prelude}\n{_MEASURED}"
    start, command = time.perf_counter(), [sys.executable, "-c", script, *map(str, arguments)]
    finished = subprocess.run(command, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    return Cost(time.perf_counter() - start, *map(float, finished.stdout.split()[-2:]))


def write_campaign(path, family, n, count, recipes):
    prices = PRICES if PRICES == "synthetic" else os.path.realpath(PRICES)
    extra = f'prices = "{prices}"' if family == "portfolio" else ""
    path.write_text(
        f"[penalty]\nrecipes = {recipes}\ndelta = 0.5\nweight = 500\n"
        f'[[instances]]\nfamily = "{family}"\nn = {n}\ncount = {count}\n{extra}\n'
    )
    return path

"""Whole processes, with their cost. Peak memory is read from Linux's /proc."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "RAYON")}
# An editable install has no bytecode until a run may write it, whereas the peers come with theirs.
_WITH_BYTECODE = {"PYTHONDONTWRITEBYTECODE": ""}

# Not getrusage, which on Linux counts what the parent held at the fork.
_REPORT = """import atexit, os, time
peak = lambda: int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1024
atexit.register(lambda: print("\\n", time.process_time() + sum(os.times()[2:4]), peak()))
"""


class Run(NamedTuple):
    cpu_seconds: float
    wall_seconds: float
    megabytes: float
    output: str
    messages: str


def python(script: str, *arguments, interpreter=sys.executable, **environment) -> Run:
    start = time.perf_counter()
    finished = subprocess.run(
        [interpreter, "-c", _REPORT + script, *map(str, arguments)],
        capture_output=True,
        text=True,
        cwd=Path(__file__).parent,
        env=os.environ | ONE_THREAD | _WITH_BYTECODE | environment,
    )
    seconds = time.perf_counter() - start
    if finished.returncode:
        raise RuntimeError(finished.stderr or finished.stdout)
    output, cpu_seconds, megabytes = f"-{finished.stdout}".rsplit(maxsplit=2)
    return Run(float(cpu_seconds), seconds, float(megabytes), output[1:], finished.stderr)


def bigm(*arguments, **environment) -> Run:
    script = "import sys\nfrom bigm.cli.main import main\nmain(sys.argv[1:])"
    return python(script, *arguments, **environment)


def quickest(work, repeats: int) -> Run:
    """The run of least CPU time, which leaves out compiling."""
    return min(work() for _ in range(repeats))


def peer_interpreter(package: str) -> str | None:
    """The Python that has a peer: the one that BIGM_<PACKAGE> names, or else this one."""
    interpreter = os.environ.get(f"BIGM_{package.upper()}", sys.executable)
    script = f"import importlib.util; print(bool(importlib.util.find_spec({package!r})))"
    return interpreter if "True" in python(script, interpreter=interpreter).output else None


def skipped(package: str) -> str:
    return (
        f"Skipped: {package} is not installed. Install it in an environment of its own, and set "
        f"BIGM_{package.upper()} to that environment's Python."
    )

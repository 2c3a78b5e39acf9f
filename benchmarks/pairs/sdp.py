"""Certified SDP bounds on portfolios, beside CVXPY."""

import resource
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from bigm.tasks.bounds.sdp import lower_bound
from instances import problem_of
from timing import Comparison, timed

PEER_LIMIT = 150.0


def cvxpy_bound(function, solver, **settings):
    """The relaxation as the paper states it, with the solver's defaults. Not certified."""
    import cvxpy as cp

    cost = np.pad(function.upper_triangle(), (1, 0))
    y = cp.Variable(cost.shape, symmetric=True)
    rows = [y >> 0, y >= 0, y <= 1, y[0, 0] == 1, cp.diag(y)[1:] == y[0, 1:]]
    program = cp.Problem(cp.Minimize(cp.sum(cp.multiply(cost, y))), rows)
    return program.solve(solver, **settings) + function.offset


def _small(family) -> Comparison:
    functions = [problem_of(family, 24, seed).objective for seed in range(10)]
    ours, bounds = timed(lambda: [lower_bound(f).value for f in functions])
    peers = {
        solver: timed(lambda s=solver: [cvxpy_bound(f, s) for f in functions], repeats=2)
        for solver in ("CLARABEL", "SCS")
    }
    faster = min(peers, key=lambda solver: peers[solver][0])
    error = np.max(np.abs(np.array(bounds) / peers["CLARABEL"][1] - 1))
    return Comparison(
        f"Certified bound, {family}, n = 24, mean of 10 instances",
        f"CVXPY with {faster}",
        ours / 10,
        peers[faster][0] / 10,
        bool(error < 1e-6),
        target=10,
        note=f"within {error:.1g} of Clarabel",
    )


def _medium() -> Comparison:
    functions = [problem_of("portfolio", 100, seed, bits=5).objective for seed in range(3)]
    ours, bounds = timed(lambda: [lower_bound(f).value for f in functions], repeats=2)
    theirs, values = timed(lambda: [cvxpy_bound(f, "SCS") for f in functions], repeats=1)
    error = np.max(np.abs(np.array(bounds) / values - 1))
    work = "Certified bound, portfolio, n = 100, mean of 3 instances"
    note = f"within {error:.1g} of it"
    return Comparison(work, "CVXPY with SCS", ours / 3, theirs / 3, bool(error < 1e-3), 20, note)


def _large() -> Comparison:
    # A process of its own, for its peak memory.
    child = subprocess.run(
        [sys.executable, "-m", "pairs.sdp"],
        cwd=Path(__file__).parents[1],
        capture_output=True,
        check=True,
    )
    ours, slowest, megabytes, bound = map(float, child.stdout.split())
    function = problem_of("portfolio", 300, 0, bits=5).objective
    theirs, value = timed(lambda: cvxpy_bound(function, "SCS", time_limit_secs=PEER_LIMIT), 1)
    finished = theirs < PEER_LIMIT
    ending = "SCS finished" if finished else "SCS was stopped, so there is no answer to compare"
    return Comparison(
        "Certified bound, portfolio, n = 300",
        "CVXPY with SCS",
        ours,
        theirs,
        abs(bound / value - 1) < 1e-3 if finished else None,
        note=f"{ending}; the slowest of 5 instances took {slowest:.2g} s, in {megabytes:.0f} MB"
        " (target 5 s and 300 MB)",
    )


def compare() -> Iterator[Comparison]:
    yield _small("portfolio")
    yield _small("lcbo")
    yield _medium()
    yield _large()


if __name__ == "__main__":
    runs = []
    for seed in range(5):
        objective, start = (
            problem_of("portfolio", 300, seed, bits=5).objective,
            time.process_time(),
        )
        runs.append((lower_bound(objective).value, time.process_time() - start))
    status = Path("/proc/self/status")
    # On Linux, getrusage counts what the parent held when it forked.
    peak = int(status.read_text().split("VmHWM:")[1].split()[0]) if status.exists() else 0
    peak = peak or resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(runs[0][1], max(seconds for _, seconds in runs), peak / 1024, runs[0][0])

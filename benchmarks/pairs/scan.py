"""The gap at 24 bits, beside a NumPy table of all energies and qubolite's brute force."""

import copy
import math
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from bigm.tasks.model.problem import Problem
from bigm.tasks.model.quadratic import Quadratic
from bigm.tasks.penalty.values import Formulation
from bigm.tasks.spectrum.scan import spectra
from bigm.tasks.spectrum.table import tabulate
from instances import sdp_target
from processes import peer_interpreter, python, skipped
from timing import Comparison, timed

BITS = 24
INSTANCES = 5


def table_gap(qubo: Quadratic) -> float:
    """The fastest NumPy way found: in-place doubling, two additions an entry."""
    energies = tabulate(qubo)
    lowest, highest = energies.min(), energies.max()
    energies[energies <= lowest + 1e-12 * (highest - lowest)] = highest
    return float((energies.min() - lowest) / (highest - lowest))


def _pair(problem: Problem, formulation: Formulation) -> tuple[float, float, bool]:
    qubo = formulation.qubo(problem)
    # A copy has no remembered scan, so ours includes finding the feasible levels.
    ours, [spectrum] = timed(lambda: spectra(copy.copy(problem), [formulation]), repeats=20)
    theirs, gap = timed(lambda: table_gap(qubo), repeats=3)
    return ours, theirs, math.isclose(spectrum.gap, gap, rel_tol=1e-8)


def _qubolite(problem: Problem, formulation: Formulation) -> tuple[float, bool]:
    """It finds the two lowest energies. Ours also finds the highest."""
    [spectrum] = spectra(problem, [formulation])
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "qubo.npy")
        np.save(path, formulation.qubo(problem).upper_triangle())
        script = "from peers.qubolite_gap import main; main()"
        run = python(script, path, interpreter=peer_interpreter("qubolite"))
    seconds, gap = map(float, run.output.split())
    return seconds, math.isclose(spectrum.gap * (spectrum.e_max - spectrum.e0), gap, rel_tol=1e-4)


def compare() -> Iterator[Comparison | str]:
    for family in ("lcbo", "spp", "portfolio", "dense"):
        targets = [sdp_target(family, BITS, seed) for seed in range(INSTANCES)]
        ours, theirs, agree = zip(*(_pair(t.problem, t.formulation) for t in targets), strict=True)
        work = f"Gap, {family}, n = {BITS}, mean of {INSTANCES} instances"
        yield Comparison(
            work,
            "a NumPy table",
            float(np.mean(ours)),
            float(np.mean(theirs)),
            all(agree),
            target=None if family == "dense" else 100,
        )
        if family != "dense":
            continue
        if not peer_interpreter("qubolite"):
            yield skipped("qubolite")
            continue
        theirs, agree = zip(*(_qubolite(t.problem, t.formulation) for t in targets), strict=True)
        yield Comparison(work, "qubolite", np.mean(ours), np.mean(theirs), all(agree))

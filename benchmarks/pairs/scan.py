"""The gap at 24 bits, beside a NumPy table of all energies."""

import copy
import math
from collections.abc import Iterator

import numpy as np
from bigm.tasks.model.problem import Problem
from bigm.tasks.model.quadratic import Quadratic
from bigm.tasks.penalty.values import Formulation
from bigm.tasks.spectrum.scan import spectra
from bigm.tasks.spectrum.table import tabulate
from instances import sdp_target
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


def compare() -> Iterator[Comparison]:
    for family in ("lcbo", "spp", "portfolio", "dense"):
        targets = [sdp_target(family, BITS, seed) for seed in range(INSTANCES)]
        ours, theirs, agree = zip(*(_pair(t.problem, t.formulation) for t in targets), strict=True)
        yield Comparison(
            f"Gap, {family}, n = {BITS}, mean of {INSTANCES} instances",
            "a NumPy table",
            float(np.mean(ours)),
            float(np.mean(theirs)),
            all(agree),
            target=None if family == "dense" else 100,
        )

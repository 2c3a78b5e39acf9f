"""Certified SDP bounds, beside SCS and Clarabel at the loosest settings that are as accurate.

A peer gets no redundant row, the better of two scalings, and no charge for CVXPY's modelling. Its
value need only come within the tolerance that ours is certified to, from either side.
"""

import math
import warnings
from collections.abc import Iterator
from functools import partial
from statistics import median
from typing import NamedTuple
from unittest.mock import patch

import cvxpy as cp
import numpy as np
from bigm.tasks.bounds import admm, interior, sdp
from bigm.tasks.bounds.sdp import lower_bound
from instances import problem_of
from timing import Comparison, timed

EPSILONS = [mantissa * 10.0**-power for power in range(2, 10) for mantissa in (1, 0.3)]
USUAL_EPSILON = 1e-3
# A peer that has not arrived after this many steps is charged only for these.
MOST_STEPS = {24: 100_000, 100: 10_000, 300: 2500}


class Attempt(NamedTuple):
    seconds: float
    error: float
    steps: int


def _attempts(function, value: float, solver: str, unit: float, steps: int):
    """A function from the solver's tolerance to its cost and its distance from ``value``."""
    half = np.pad(function.upper_triangle(), (1, 0)) / unit / 2
    y = cp.Variable(half.shape, symmetric=True)
    rows = [y >> 0, cp.upper_tri(y[1:, 1:]) >= 0, y[0, 0] == 1, cp.diag(y)[1:] == y[0, 1:]]
    program = cp.Problem(cp.Minimize(cp.sum(cp.multiply(half + half.T, y))), rows)
    data, chain, inverse = program.get_problem_data(solver, solver_opts={})

    def attempt(epsilon: float) -> Attempt:
        settings = {"eps": epsilon, "max_iters": steps}
        if solver == "CLARABEL":
            settings = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), epsilon)
        work = partial(chain.solve_via_data, program, data, solver_opts=settings)
        seconds, raw = timed(work, repeats=1)
        with warnings.catch_warnings(action="ignore"):
            program.unpack_results(raw, chain, inverse)
        error = abs((program.value * unit + function.offset - value) / (value - function.offset))
        return Attempt(seconds, error, program.solver_stats.num_iters)

    return attempt


def _peer(function, value: float, solver: str, accuracy: float) -> tuple[Attempt, Attempt]:
    """The quickest attempt that is accurate enough, and the quickest at the usual tolerance."""
    steps, last, usual = MOST_STEPS[function.n], [], []
    for unit in (1, np.abs(function.w).max()):
        attempt = _attempts(function, value, solver, unit, steps)
        for epsilon in EPSILONS:
            found = attempt(epsilon)
            if math.isclose(epsilon, USUAL_EPSILON):
                usual.append(found)
            if found.error <= accuracy or found.steps >= steps:
                break
        last.append(found)
        steps = found.steps if solver == "SCS" else steps
    best = min(last, key=lambda each: (each.error > accuracy, each.seconds))
    return best, min([best, *usual])


def _pair(family: str, n: int, count: int, target: float, **parameters) -> Comparison:
    small = n <= sdp.INTERIOR_BITS
    accuracy = 10 * interior.TOLERANCE if small else admm.TOLERANCE
    rows = []
    for seed in range(count):
        function = problem_of(family, n, seed, **parameters).objective
        ours, bound = timed(partial(lower_bound, function), repeats=3)
        with patch.object(admm, "TOLERANCE", admm.TOLERANCE / 20):
            value = max(bound.value, lower_bound(function, time_limit=600).value)
        solvers = ("SCS", "CLARABEL") if small else ("SCS",)
        found = [_peer(function, value, solver, accuracy) for solver in solvers]
        best, usual = min(found, key=lambda each: (each[0].error > accuracy, each[0].seconds))
        rows.append((ours, (value - bound.value) / (function.offset - value), best, usual))
    ours, errors, best, usual = zip(*rows, strict=True)
    ratios = [each.seconds / seconds for each, seconds in zip(best, ours, strict=True)]
    note = f"each instance {min(ratios):.3g} to {max(ratios):.3g}, median {median(ratios):.3g}"
    if short := sum(each.error > accuracy for each in best):
        note += f"; the peer was stopped short on {short}"
    if not small:
        loose = sum(each.seconds for each in usual) / sum(ours)
        note += (
            f"; ours is within {max(errors):.1g}; at eps = {USUAL_EPSILON:g} or looser the ratio"
            f" is {loose:.3g}, and SCS within {max(each.error for each in usual):.1g}"
        )
    return Comparison(
        f"Certified bound, {family}, n = {n}, within {accuracy:g}, mean of {count} instances",
        "the faster of SCS and Clarabel" if small else "SCS",
        float(np.mean(ours)),
        float(np.mean([each.seconds for each in best])),
        None if short == count else all(each.error < 10 * accuracy for each in best),
        target,
        note,
    )


def compare() -> Iterator[Comparison]:
    yield _pair("portfolio", 24, 10, target=10)
    yield _pair("lcbo", 24, 10, target=10)
    yield _pair("portfolio", 100, 5, target=20, bits=5)
    yield _pair("portfolio", 300, 3, target=20, bits=5)

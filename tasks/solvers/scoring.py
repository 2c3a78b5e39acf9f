"""From a solver's samples, or a simulator's state, to a scored run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bits, Floats, Ints
from ..errors import InputError
from ..model.problem import Problem
from ..spectrum.resolution import resolution
from ..spectrum.scan import relative_levels
from ..spectrum.table import tabulate
from ..spectrum.values import MAX_BITS
from .solver import Run, Target


def score(target: Target, counts: Mapping[str, int], backend: str, **details: Any) -> Run:
    """Score the shots of each bit string (bit 0 first). ``details`` are further fields of Run."""
    problem = target.problem
    seen = {text: int(count) for text, count in sorted(counts.items()) if count}
    if not seen or min(seen.values()) < 0:
        raise InputError(f"{backend} returned no shots, or a negative count")
    points = _points(list(seen), problem.n)
    feasible = _feasible(problem, points)
    values = replace(problem.objective, offset=0.0).values(points[feasible])
    hits = np.array(list(seen.values()))[feasible]
    return replace(_run(target, seen, values, hits, backend), **details)


def score_state(
    target: Target, probabilities: Floats, shots: int, seed: int, backend: str, **details: Any
) -> Run:
    """Score a state, and seeded shots from it. Bit i of a position in the state is x[i].

    ``p_optimal`` and ``p_feasible`` are the state's own; the other scores are the shots'.
    """
    problem = target.problem
    drawn, hits = _draw(probabilities, shots, seed)
    counts = dict(sorted(zip(_texts(drawn, problem.n), hits.tolist(), strict=True)))
    feasible = tabulate(problem.violation) == -problem.violation.offset
    values = tabulate(problem.objective)
    kept = feasible[drawn]
    run = _run(target, counts, values[drawn[kept]], hits[kept], backend)

    optimal = values <= _optimal_below(target)
    optimal &= feasible
    del values
    norm = probabilities.sum()
    p_feasible = min(1.0, float(probabilities[feasible].sum() / norm))
    p_optimal = min(p_feasible, float(probabilities[optimal].sum() / norm))
    return replace(run, p_optimal=p_optimal, p_feasible=p_feasible, **details)


def _run(
    target: Target, counts: Mapping[str, int], values: Floats, hits: Ints, backend: str
) -> Run:
    """``values`` holds f less its offset at each feasible bit string, and ``hits`` its shots."""
    problem, shots, found = target.problem, sum(counts.values()), int(hits.sum())
    limit = _optimal_below(target)
    ratio = baseline = None
    if problem.n <= MAX_BITS:
        levels = relative_levels(problem)

        def approximation(value: float) -> float:
            if levels.runner_up is None:
                return 1.0
            return min(1.0, max(0.0, (levels.worst - value) / (levels.worst - levels.optimum)))

        baseline = approximation(levels.mean)
        ratio = approximation(float((values * hits).sum() / found)) if found else None
    return Run(
        backend=backend,
        shots=shots,
        counts=counts,
        p_optimal=None if np.isnan(limit) else int(hits[values <= limit].sum()) / shots,
        p_feasible=found / shots,
        approx_ratio=ratio,
        approx_ratio_random=baseline,
        best_value=float(values.min()) + problem.objective.offset if found else None,
    )


def _optimal_below(target: Target) -> float:
    """The highest f, less its offset, that counts as optimal; NaN if the optimum is unknown."""
    problem, incumbent = target.problem, target.incumbent
    if problem.n <= MAX_BITS:
        optimum = relative_levels(problem).optimum
    elif incumbent.optimal and incumbent.point is not None:
        [point] = _points([incumbent.point], problem.n)
        optimum = replace(problem.objective, offset=0.0).value(point)
    else:
        return np.nan
    return optimum + resolution(problem.objective, optimum)


def _feasible(problem: Problem, points: Bits) -> NDArray[np.bool_]:
    """Row by row, since v has a term for every pair of bits in a row."""
    feasible = np.ones(len(points), dtype=np.bool_)
    for equation in problem.equations:
        feasible &= points[:, equation.bits] @ equation.coefficients == equation.target
    for penalty in problem.penalties:
        feasible[feasible] = penalty.values(points[feasible]) == 0
    return feasible


def _draw(probabilities: Floats, shots: int, seed: int) -> tuple[Ints, Ints]:
    """The positions that seeded shots land on, and how many land on each."""
    cumulative = np.cumsum(probabilities)
    random = np.random.default_rng(seed)
    if shots > len(cumulative):
        hits = random.multinomial(shots, np.maximum(probabilities, 0) / cumulative[-1])
        return np.flatnonzero(hits), hits[hits > 0]
    marks = np.sort(random.random(shots)) * cumulative[-1]
    return np.unique(np.searchsorted(cumulative[:-1], marks, side="right"), return_counts=True)


def _points(texts: list[str], n: int) -> Bits:
    for text in texts:
        if len(text) != n or text.strip("01"):
            raise InputError(f"the sample {text!r} is not a string of {n} bits")
    digits = np.frombuffer("".join(texts).encode(), dtype=np.uint8)
    return (digits & np.uint8(1)).reshape(len(texts), n)


def _texts(positions: Ints, n: int) -> list[str]:
    if n == 0:
        return [""]
    digits = ((positions[:, None] >> np.arange(n)) & 1).astype(np.uint32) + np.uint32(ord("0"))
    return list(digits.view(f"U{n}").ravel().tolist())

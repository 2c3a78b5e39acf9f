"""From a solver's samples, or a simulator's state, to a scored run."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bits, Floats, Ints
from ..errors import InputError
from ..model.feasibility import feasible_among
from ..model.problem import Problem
from ..model.quadratic import Quadratic
from ..spectrum.levels import relative_levels
from ..spectrum.ranking import doubles_suffice, objective_blur, ties_with
from ..spectrum.table import tabulate
from ..spectrum.values import MAX_ENUMERATED_BITS
from .solver import Run, Target


def score(target: Target, counts: Mapping[str, int], backend: str, **details: Any) -> Run:
    """Score the shots of each bit string (bit 0 first). ``details`` are further fields of Run."""
    problem = target.formulation.posed(target.problem)
    seen = {text: int(count) for text, count in sorted(counts.items()) if count}
    if not seen or min(seen.values()) < 0:
        raise InputError(f"{backend} returned no shots, or a negative count")
    points = _points(list(seen), problem.n)
    feasible = feasible_among(problem, points)
    values = replace(problem.objective, offset=0.0).values(points[feasible])
    hits = np.array(list(seen.values()))[feasible]
    optimal = _optimal(target, values, points[feasible].__getitem__)
    run = _run(target, seen, values, hits, backend)
    p_optimal = None if optimal is None else int(hits[optimal].sum()) / run.shots
    return replace(run, p_optimal=p_optimal, **details)


def score_state(
    target: Target, probabilities: Floats, shots: int, seed: int, backend: str, **details: Any
) -> Run:
    """Score a state, and seeded shots from it. Bit i of a position in the state is x[i].

    ``p_optimal`` and ``p_feasible`` are the state's own; the other scores are the shots'.
    """
    problem = target.formulation.posed(target.problem)
    drawn, hits = _draw(probabilities, shots, seed)
    counts = dict(sorted(zip(_texts(drawn, problem.n), hits.tolist(), strict=True)))
    feasible = _feasible_table(problem)
    values = tabulate(problem.objective)
    kept = feasible[drawn]
    run = _run(target, counts, values[drawn[kept]], hits[kept], backend)

    values[~feasible] = np.inf
    optimal = _optimal(target, values, lambda positions: _bits(positions, problem.core))
    del values
    norm = probabilities.sum()
    p_feasible = min(1.0, float(probabilities[feasible].sum() / norm))
    if optimal is not None:
        run = replace(run, p_optimal=min(p_feasible, float(probabilities[optimal].sum() / norm)))
    return replace(run, p_feasible=p_feasible, **details)


def _run(
    target: Target, counts: Mapping[str, int], values: Floats, hits: Ints, backend: str
) -> Run:
    """``values`` holds f less its offset at each feasible bit string, and ``hits`` its shots."""
    problem, shots, found = target.problem, sum(counts.values()), int(hits.sum())
    ratio = baseline = None
    if problem.n <= MAX_ENUMERATED_BITS:
        levels = relative_levels(problem)

        def approximation(value: float) -> float:
            if levels.runner_up is None:
                return 1.0
            return min(1.0, max(0.0, (levels.worst - value) / (levels.worst - levels.optimum)))

        baseline = approximation(levels.mean)
        ratio = approximation(float((values * hits).sum() / found)) if found else None
    best = float(values.min(initial=np.inf))
    at_best = int(hits[values <= best + objective_blur(problem, best)].sum())
    return Run(
        backend=backend,
        shots=shots,
        counts=counts,
        p_optimal=None,
        p_feasible=found / shots,
        approx_ratio=ratio,
        approx_ratio_random=baseline,
        best_value=best + problem.objective.offset if found else None,
        p_best=at_best / shots if found else None,
    )


def _optimal(target: Target, values: Floats, points_at: Callable[[Ints], Bits]) -> Ints | None:
    """Which of some feasible values of f, less its offset, are optimal; None if not known."""
    problem, incumbent = target.problem, target.incumbent
    known = incumbent.point if incumbent.optimal else None
    if problem.n <= MAX_ENUMERATED_BITS:
        levels = relative_levels(problem)
        known = levels.point if levels.certain else None
    if known is None:
        return None
    [point] = _points([known], problem.n)
    optimum = replace(problem.objective, offset=0.0).value(point)
    close = np.flatnonzero(values <= optimum + objective_blur(problem, optimum))
    if doubles_suffice(problem, optimum) or not len(close):
        return close
    return close[ties_with(problem, point, points_at(close))]


def _feasible_table(problem: Problem) -> NDArray[np.bool_]:
    if problem.faithful:
        return np.asarray(tabulate(problem.violation) == -problem.violation.offset)
    feasible = np.ones(1 << problem.n, np.bool_)
    for row in problem.constraints:
        sums = tabulate(Quadratic.from_terms(problem.n, row.bits, row.bits, row.coefficients))
        feasible &= (row.lower <= sums) & (sums <= row.upper)
    return feasible


def _bits(positions: Ints, n: int) -> Bits:
    return ((positions[:, None] >> np.arange(n)) & 1).astype(np.uint8)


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
    digits = _bits(positions, n).astype(np.uint32) + np.uint32(ord("0"))
    return list(digits.view(f"U{n}").ravel().tolist())

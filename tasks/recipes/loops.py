"""Others' ways to tune a penalty on a sampler, for comparison. Neither is proven."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..penalty.prices import RowPrices
from ..penalty.values import Formulation
from .recipe import Ingredients, recipe
from .tuned.parts import Parts, without_slack
from .tuned.sampling import Candidate, Sampling, SamplingSettings

_FACTOR = 1.5
# Nelder and Mead's search starts afresh after this many calls, since noise stalls it.
_SEARCH_CALLS = 40


@recipe("multiply", settings=SamplingSettings, needs_bound=False, timed=True)
def multiply(given: Ingredients[SamplingSettings]) -> Formulation:
    """One weight, multiplied by 1.5 until the sampler returns a feasible read. Not proven."""
    problem, sampling = given.problem, Sampling(given)
    f, v = (
        float(np.abs(each.w).max(initial=0)) for each in (problem.objective, problem.violation)
    )
    # Past this weight the QUBO is exact, and raising it further only hides f.
    most = 1000 * (problem.objective.norm + given.delta)
    weight = (f or 1.0) / (v or 1.0)
    while True:
        draft = Formulation("multiply", weight, given.delta, given.incumbent.value, None)
        candidate = sampling.measure(Candidate(draft))
        weight *= _FACTOR
        if len(candidate.feasible) or not sampling.left or weight > most:
            return sampling.conclude("multiply", candidate)


@recipe("unbalanced", settings=SamplingSettings, comparable=False, needs_bound=False, timed=True)
def unbalanced(given: Ingredients[SamplingSettings]) -> Formulation:
    """Unbalanced penalisation (arXiv:2211.13914), tuned on the sampler. Not proven.

    All inequalities share one multiplier and one weight, and all other rows another weight.
    """
    from scipy.optimize import minimize

    sampling, f = Sampling(given), given.problem.objective
    parts = Parts.of(given.problem, without_slack(given.problem))
    opened = (parts.side != 0) | (parts.span != 0)
    unit = float(parts.unit[opened].mean()) if opened.any() else 1.0
    slope = float(np.abs(f.w).sum()) / max(given.problem.core, 1) or 1.0
    start = np.log([slope, slope / unit, slope / unit**2 / 4])
    tried: list[tuple[float, Floats, Candidate]] = []

    def candidate_at(logs: Floats) -> Candidate:
        others, linear, square = np.exp(logs.clip(start - 30, start + 30))
        multipliers = linear * parts.side + square * parts.span
        prices = RowPrices(np.where(opened, square, others), multipliers[parts.squared])
        weight = float(prices.weights.max(initial=0))
        plain = Formulation("unbalanced", weight, given.delta, given.incumbent.value, None)
        return Candidate(replace(plain, encoding=parts.encoding, prices=prices))

    def loss(logs: Floats) -> float:
        candidate = candidate_at(logs)
        if (reads := sampling.draw(candidate.draft)) is None:
            return 1e300
        candidate.values = reads.values
        failure = abs(given.incumbent.value) or slope
        # Among infeasible QUBOs, the one that breaks fewer rows leads the way.
        broken = 0 if reads.feasible else np.count_nonzero(reads.excess) / len(reads.values)
        tried.append((sampling.loss(reads.values, failure) + failure * broken, logs, candidate))
        return tried[-1][0]

    while (calls := min(_SEARCH_CALLS, sampling.left - sampling.calls // 6)) > 4:
        centre = min(tried, key=lambda each: each[0])[1] if tried else start
        steps = np.diag([1.0, -1.0, -1.0]) * (-1) ** (sampling.calls // _SEARCH_CALLS)
        simplex = np.vstack([centre, centre + steps])
        options = {"maxfev": calls, "initial_simplex": simplex}
        minimize(loss, centre, method="Nelder-Mead", options=options)
    finalists = [candidate for *_, candidate in sorted(tried, key=lambda each: each[0])[:8]]
    return sampling.conclude("unbalanced", sampling.race(finalists or [candidate_at(start)]))

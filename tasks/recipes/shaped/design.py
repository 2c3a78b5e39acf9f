"""Rounds of drafting a QUBO and probing it for the infeasible points that it leaves low."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bits, Floats, Ints
from ...bounds.certificate import from_dual, with_splits
from ...model.problem import Problem
from ...model.quadratic import Quadratic
from ...penalty.shape import Shape
from .draft import Brief, Draft, solve, split_lengths, values_at
from .probe import low_points
from .separation import broken_splits
from .space import ShapeSpace

ROUNDS = 8
MAX_CUTS = 1000
POINTS_PER_ROUND = 200
SPLITS_PER_ROUND = 100
# The rounds stop once a draft has this share of the margin that it was solved for.
SETTLED = 0.95
# They go on while one gains this much, though.
PROGRESS = 1.02


@dataclass(frozen=True, eq=False)
class Design:
    """A shape and its weight, with certificates that nobody has checked yet.

    Attributes:
        floor_certificate: For ``f + shape``; ``top_certificate`` is for minus the energy.
    """

    shape: Shape
    weight: float
    floor_certificate: bytes
    top_certificate: bytes
    timed_out: bool


def design(
    problem: Problem, upper_bound: float, delta: float, dense: bool, seed: int, deadline: float
) -> Design:
    """The best draft of those finished by the deadline.

    Raises:
        TimeoutError: If none was finished.
        numpy.linalg.LinAlgError: If the problem's numbers are beyond the solver.
    """
    f, space = problem.objective, ShapeSpace(problem, dense)
    unit = float(np.abs(f.w).max(initial=delta))
    objective = _coarse(_matrix(replace(f, offset=0.0)) / unit)
    upper, margin = _coarse(np.array([upper_bound - f.offset, delta]) / unit)
    findings = _Findings(objective, _matrix(problem.violation), upper, margin)
    drafts: list[Draft] = []
    rng, timed_out = np.random.default_rng(seed), False
    cuts, splits = _first_cuts(objective), np.zeros((0, len(objective)), np.int64)
    for _ in range(ROUNDS):
        brief = findings.brief(cuts, splits)
        try:
            draft = solve(space, brief, deadline)
        except TimeoutError:
            if not drafts:
                raise
            timed_out = True
            break
        drafts.append(draft)
        promised = findings.margin(draft)
        findings.probe(draft, rng)
        if (
            len(drafts) > 1
            and findings.goal() == brief.goal
            and findings.margin(draft) >= SETTLED * promised
            and findings.gap(draft) < PROGRESS * max(map(findings.gap, drafts[:-1]))
        ):
            break
        cuts, splits = _next_cuts(cuts, draft), _next_splits(space, draft)
    chosen = max(drafts, key=findings.gap)
    return Design(
        space.shape(chosen.unknowns * unit),
        chosen.weight * unit,
        with_splits(
            from_dual(chosen.floor_proof * unit), chosen.splits, chosen.split_weights * unit
        ),
        from_dual(chosen.top_proof * unit),
        timed_out,
    )


class _Findings:
    """What the probes have met: feasible values, and infeasible points."""

    def __init__(self, objective: Floats, violation: Floats, upper: float, delta: float) -> None:
        self._objective, self._violation = objective, violation
        self._threshold = upper + delta
        self._levels = np.array([upper])
        self._points: Bits = np.zeros((0, len(objective) - 1), np.uint8)
        self._span = float(np.abs(objective).sum())

    @property
    def best(self) -> float:
        return float(self._levels.min())

    def goal(self) -> float:
        """The second-best feasible value: a margin beyond it does not widen the gap."""
        above = self._levels[self._levels > self.best + 1e-8 * self._span]
        runner_up = float(above.min(initial=self.best + self._span))
        return max(runner_up, self._threshold)

    def margin(self, draft: Draft) -> float:
        """An estimate of the distance from the lowest level to the next."""
        return float(values_at(draft.energy, self._points).min(initial=self.goal())) - self.best

    def gap(self, draft: Draft) -> float:
        return self.margin(draft) / (draft.top - self.best)

    def brief(self, cuts: Ints, splits: Ints) -> Brief:
        goal = self.goal() if len(self._points) else self._threshold
        return Brief(
            self._objective,
            self._violation,
            self._threshold,
            self.best,
            goal,
            self._points,
            cuts,
            splits,
        )

    def probe(self, draft: Draft, rng: np.random.Generator) -> None:
        feasible, infeasible = low_points(draft.energy, self._violation, rng)
        self._levels = np.append(self._levels, values_at(self._objective, feasible))
        known = {point.tobytes() for point in self._points}
        new = [point for point in infeasible if point.tobytes() not in known]
        self._points = np.vstack([self._points, *new[:POINTS_PER_ROUND]])


def _first_cuts(objective: Floats) -> Ints:
    pairs = np.column_stack(np.triu_indices(len(objective) - 1, 1))
    return pairs[np.argsort(-objective[1:, 1:][tuple(pairs.T)], kind="stable")[:MAX_CUTS]]


def _next_cuts(cuts: Ints, draft: Draft) -> Ints:
    """Keep the half that the proof leans on most, and add those that it most lacks."""
    if len(cuts) < MAX_CUTS:
        return cuts
    pairs = np.column_stack(np.triu_indices(len(draft.moments) - 1, 1))
    slack = draft.moments[1:, 1:].copy()
    slack[tuple(cuts[np.argsort(-draft.cut_weights, kind="stable")[: MAX_CUTS // 2]].T)] = -np.inf
    return pairs[np.argsort(slack[tuple(pairs.T)], kind="stable")[:MAX_CUTS]]


def _next_splits(space: ShapeSpace, draft: Draft) -> Ints:
    """Keep those that the proof leans on, and add those that it most lacks."""
    n = len(draft.moments) - 1
    weights = draft.split_weights * split_lengths(draft.splits)
    order = np.argsort(-weights, kind="stable")[: 3 * SPLITS_PER_ROUND]
    kept = draft.splits[order[weights[order] > 0.01 * weights.max(initial=0)]]
    new = broken_splits(draft.moments, space.forms[1:, n + 1 :].T, SPLITS_PER_ROUND)
    return np.unique(np.vstack([kept, new]), axis=0)


def _matrix(function: Quadratic) -> Floats:
    """The symmetric matrix of a function over ``(1, x)``."""
    matrix = np.pad(function.upper_triangle(), (1, 0))
    matrix[0, 0] = function.offset
    return (matrix + matrix.T) / 2


def _coarse(numbers: Floats) -> Floats:
    """Rounded to 30 bits, so that a rescaled objective gives the solver the very same numbers."""
    fractions, exponents = np.frexp(numbers)
    return np.asarray(np.ldexp(np.round(fractions * 2**30), exponents - 30))

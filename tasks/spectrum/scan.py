"""The extreme levels of a problem's QUBOs, and whether their minimisers are its optima."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf, ulp

import numpy as np

from ..arrays import Bits
from ..model.exact_function import ExactFunction
from ..model.feasibility import feasible_among
from ..model.problem import Problem
from ..model.quadratic import Quadratic
from ..penalty.exactness import Ruling, rule, rule_on_terms
from ..penalty.terms import Terms, error_bound, nearest
from ..penalty.values import Formulation
from .levels import objective_tree, relative_levels, tree_of
from .queries import ENERGY, LIST, OBJECTIVE, RATIO, Query
from .ranking import rises
from .resolution import resolution
from .values import Spectrum

VERSION = 1


def spectra(problem: Problem, formulations: Sequence[Formulation]) -> list[Spectrum]:
    """Each formulation's spectrum. Those of the form ``f + M v`` share their passes."""
    offset = problem.objective.offset
    plain = [each for each in formulations if _is_plain(each)]
    shared = iter(_Walk(problem, None).spectra(plain, offset) if plain else [])
    return [
        next(shared) if _is_plain(each) else _spectrum(problem, each, offset)
        for each in formulations
    ]


def relative_spectrum(problem: Problem, formulation: Formulation) -> Spectrum:
    """A spectrum less the objective's offset, for taking differences."""
    return _spectrum(problem, formulation, 0.0)


def smallest_weight(problem: Problem, delta: float) -> float:
    """The least M >= 0 that lifts every infeasible point to the optimum plus ``delta``."""
    level = relative_levels(problem).optimum + delta
    return abs(objective_tree(problem).ask([Query(RATIO, level=level)])[0])


def enumerated_margin(problem: Problem, terms: Terms) -> tuple[float, float]:
    """The lowest infeasible energy less the optimum, and how far off the scan may have it."""
    walk = _Walk(problem, terms)
    weight = walk.weight_of(terms)
    [low] = walk.tree.ask([Query(ENERGY, weight=weight)])
    return low + walk.shift - walk.levels.optimum, walk.blur(weight)


def minimisers_are_optima(
    problem: Problem, terms: Terms, energy: Quadratic, ruling: Ruling
) -> bool | None:
    """In exact arithmetic on ``energy``. None if too many points are close to the lowest."""
    walk = _Walk(problem, terms)
    weight, levels = walk.weight_of(terms), walk.levels
    [low] = walk.tree.ask([Query(ENERGY, weight=weight)])
    level = min(low, levels.optimum - walk.shift) + 2 * walk.blur(weight) + ruling.error
    close = walk.tree.ask_and_list([Query(LIST, weight=weight, level=level)])[1]
    if close is None or not levels.certain:
        return None
    allowed = ruling.tolerance if ruling.ordered else 0.0
    return _all_optimal(problem, _lowest(energy, close), levels.point, allowed)


def _is_plain(formulation: Formulation) -> bool:
    return not (formulation.shape or formulation.prices or formulation.encoding)


def _spectrum(problem: Problem, formulation: Formulation, offset: float) -> Spectrum:
    posed = formulation.posed(problem)
    if not posed.faithful:
        return _open_spectrum(problem, posed, formulation.qubo(problem), offset)
    return _Walk(posed, formulation.terms).spectra([formulation], offset)[0]


class _Walk:
    """Energies as ``g + weight * v``, where g is f and whatever else vanishes on feasible points.

    Only infeasible points are scanned: the others' energy is f.
    """

    def __init__(self, problem: Problem, terms: Terms | None) -> None:
        self._problem, self.levels = problem, relative_levels(problem)
        self._g = f = replace(problem.objective, offset=0.0)
        self.tree, self._error = objective_tree(problem), 0.0
        if terms and terms.prices is not None:
            weights = terms.prices.weights - self.weight_of(terms)
            rest = Terms(0.0, terms.shape, replace(terms.prices, weights=weights))
            self._g = nearest(replace(problem, objective=f), rest)[0]
        elif terms and terms.shape is not None:
            self._g, rest = f + terms.shape.term(problem), Terms(0.0, terms.shape)
        if self._g is not f:
            self.tree = tree_of(problem, self._g)
            self._error = resolution(f, self.levels.optimum) + error_bound(problem, rest)
        self.shift = self._g.offset

    @staticmethod
    def weight_of(terms: Terms) -> float:
        return float(min(terms.prices.weights, default=0)) if terms.prices else terms.weight

    def blur(self, weight: float) -> float:
        blur = resolution(self._g, self.levels.optimum - self.shift, weight)
        return blur + (self._error and self._error + 4 * ulp(self.shift))

    def spectra(self, formulations: Sequence[Formulation], offset: float) -> list[Spectrum]:
        levels, tree, shift = self.levels, self.tree, self.shift
        weights = [self.weight_of(each.terms) for each in formulations]
        lows = tree.ask([Query(ENERGY, weight=weight) for weight in weights])
        highs = tree.ask([Query(ENERGY, sign=-1, weight=-weight) for weight in weights])
        runner_up = inf if levels.runner_up is None else levels.runner_up

        found = []
        for formulation, weight, low, high in zip(formulations, weights, lows, highs, strict=True):
            blur, margin = self.blur(weight), low + shift - levels.optimum
            exact = self._exact(formulation, margin, blur)
            if margin > blur or (exact and margin > 0):
                e0, e1 = levels.optimum, min(runner_up, low + shift)
            else:
                margin = margin if margin < -blur else 0.0
                e0, e1 = (low + shift, levels.optimum) if margin else (levels.optimum, runner_up)
                above = Query(ENERGY, weight=weight, level=max(low, e0 - shift) + blur)
                e1 = min(e1, tree.ask([above])[0] + shift)
            e_max = e0 if e1 == inf else max(levels.worst, shift - high, e1)
            step = levels.rise if (e0, e1) == (levels.optimum, runner_up) else e1 - e0
            found.append(
                replace(
                    _of_levels(self._problem, offset),
                    e0=e0 + offset,
                    e1=None if e1 == inf else e1 + offset,
                    e_max=e_max + offset,
                    gap=None if step in (None, inf) else min(1.0, (step or 0) / (e_max - e0)),
                    margin=None if low == inf else margin,
                    exact=exact,
                )
            )
        return found

    def _exact(self, formulation: Formulation, margin: float, blur: float) -> bool:
        problem, terms = self._problem, formulation.terms
        if formulation.guaranteed and margin > blur:
            return True
        ruling = rule_on_terms(problem, terms, margin - blur, 0.0)
        if ruling.exact or margin < -blur - ruling.error:
            return ruling.exact
        # An infeasible point that ties but for the rounding of the model's own numbers is a tie.
        if ruling.ordered and not formulation.guaranteed:
            return False
        decided = minimisers_are_optima(problem, terms, formulation.qubo(problem), ruling)
        return formulation.guaranteed if decided is None else decided


def _of_levels(problem: Problem, offset: float) -> Spectrum:
    """The spectrum of the feasible points alone."""
    levels = relative_levels(problem)
    optimum, worst = levels.optimum + offset, levels.worst + offset
    second = None if levels.runner_up is None else levels.runner_up + offset
    gap = levels.rise and min(1.0, levels.rise / (levels.worst - levels.optimum))
    return Spectrum(optimum, second, worst, gap, optimum, second, worst, gap, None, True)


def _open_spectrum(problem: Problem, posed: Problem, energy: Quadratic, offset: float) -> Spectrum:
    """Where rows have no slack, no energy is known in advance, so all of them are scanned."""
    free = replace(posed, equations=(), penalties=())
    tree, shift = tree_of(free, energy), energy.offset - problem.objective.offset + offset
    low, high = tree.ask([Query(OBJECTIVE), Query(OBJECTIVE, sign=-1)])
    level = low + resolution(energy, low)
    (second, _), close = tree.ask_and_list(
        [Query(OBJECTIVE, level=level), Query(LIST, level=level)]
    )
    allowed = rule(problem, inf, 0.0).tolerance
    return replace(
        _of_levels(problem, offset),
        e0=low + shift,
        e1=None if second == inf else second + shift,
        e_max=shift - high,
        gap=None if second == inf else (second - low) / (-high - low),
        exact=close is not None
        and _all_optimal(posed, _lowest(energy, close), relative_levels(problem).point, allowed),
    )


def _lowest(energy: Quadratic, points: Bits) -> Bits:
    values = np.array(ExactFunction.of_doubles(energy).scaled_values(points), object)
    return np.asarray(points[values == min(values)])


def _all_optimal(problem: Problem, points: Bits, optimum: str, allowed: float) -> bool:
    if not feasible_among(problem, points).all():
        return False
    best = np.array(list(optimum[: problem.core]), np.uint8)
    return max(rises(problem, np.vstack([best, points[:, : problem.core]]))[1]) <= allowed

"""A quadratic function of bits in exact arithmetic, for points that doubles cannot rank."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from weakref import WeakKeyDictionary

import numpy as np

from ..arrays import Bits, Ints
from .numbers import exact, scaled_to_integers
from .problem import Problem
from .quadratic import Quadratic

# Ten million numbers of this many bits add up exactly.
_LIMB_BITS = 28
_FEW_TERMS = 1000

_steps: WeakKeyDictionary[Problem, float] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class ExactFunction:
    """``sum(numerators * x[i] * x[j]) / scale``, which has no constant."""

    i: Ints
    j: Ints
    numerators: Sequence[int]
    scale: int

    @classmethod
    def objective_of(cls, problem: Problem) -> ExactFunction:
        """f as the model means it."""
        terms = {monomial: value for monomial, value in problem.exact_terms.items() if monomial}
        numerators, scale = scaled_to_integers(terms.values())
        i, j = (np.array([m[end] for m in terms], np.int64) for end in (0, -1))
        sign = -1 if problem.model.sense == "max" else 1
        return cls(i, j, [sign * value for value in numerators], scale)

    @classmethod
    def of_doubles(cls, function: Quadratic) -> ExactFunction:
        return cls(function.i, function.j, *scaled_to_integers(map(Fraction, function.w.tolist())))

    def sizes(self) -> ExactFunction:
        return replace(self, numerators=[abs(value) for value in self.numerators])

    def scaled_values(self, points: Bits) -> list[int]:
        """The value at each row of a 0/1 matrix, times the scale."""
        left, totals = np.array(self.numerators, object), np.zeros(len(points), object)
        shift = 0
        while left.any():
            limb = (left + (1 << _LIMB_BITS - 1)) % (1 << _LIMB_BITS) - (1 << _LIMB_BITS - 1)
            part = Quadratic(points.shape[1], 0.0, self.i, self.j, limb.astype(np.float64))
            totals += part.values(points).astype(np.int64).astype(object) << shift
            left, shift = (left - limb) >> _LIMB_BITS, shift + _LIMB_BITS
        return list(totals)


def objective_step(problem: Problem) -> float:
    """A number below which no two values of the objective differ; infinite if none do."""
    if problem not in _steps:
        _steps[problem] = _step(problem)
    return _steps[problem]


def _step(problem: Problem) -> float:
    sizes = np.abs(problem.objective.w)
    if not problem.objective_error:
        return float(np.gcd.reduce(sizes.astype(np.int64))) or math.inf
    values = [value for monomial, value in problem.exact_terms.items() if monomial]
    if len(values) > _FEW_TERMS and Fraction not in set(map(type, values)):
        # A decimal of at most 15 digits is the shortest form of its double.
        doubles = np.array(values, np.float64)
        scale = 10.0 ** min(max(14 - math.ceil(math.log10(np.abs(doubles).max())), 0), 22)
        whole = np.round(doubles * scale)
        short = (whole / scale == doubles) & (np.abs(whole) < 1e15)
        common = Fraction(int(np.gcd.reduce(whole[short].astype(np.int64))), int(scale))
        values = [common, *(values[k] for k in np.flatnonzero(~short).tolist())]
    # Real coefficients soon give a step so small that it is of no use.
    unseen = min(float(sizes.max(initial=0)) * 2.0**-45, 1e-9)
    numerator, denominator = 0, 1
    for value in values:
        top, bottom = exact(value).as_integer_ratio()
        numerator, denominator = math.gcd(numerator, top), math.lcm(denominator, bottom)
        if numerator and numerator / denominator < unseen:
            return 0.0
    return numerator / denominator or math.inf

"""A term that vanishes on feasible points, and so may join the objective."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..model.problem import Equation, Problem
from ..model.quadratic import Quadratic


@dataclass(frozen=True, eq=False)
class Multiplier:
    """``constant + coefficients . x[bits]``, which multiplies one equation's residual."""

    constant: float
    bits: Ints
    coefficients: Floats

    def times(self, equation: Equation, n: int) -> Quadratic:
        a, target = equation.coefficients.astype(np.float64), float(equation.target)
        linear = np.concatenate([equation.bits, self.bits])
        return Quadratic.from_terms(
            n,
            np.concatenate([np.repeat(equation.bits, len(self.bits)), linear]),
            np.concatenate([np.tile(self.bits, len(a)), linear]),
            np.concatenate(
                [
                    np.outer(a, self.coefficients).ravel(),
                    self.constant * a,
                    -target * self.coefficients,
                ]
            ),
            -target * self.constant,
        )


@dataclass(frozen=True, eq=False)
class Shape:
    """One multiplier for each equation of a problem, and one weight for each other penalty."""

    multipliers: tuple[Multiplier, ...]
    weights: tuple[float, ...]

    def term(self, problem: Problem) -> Quadratic:
        rows = zip(self.multipliers, problem.equations, strict=True)
        others = zip(problem.penalties, self.weights, strict=True)
        return Quadratic.total(
            problem.n,
            [multiplier.times(equation, problem.n) for multiplier, equation in rows]
            + [penalty * weight for penalty, weight in others],
        )

    def rounded(self, unit: float) -> Shape:
        def nearest(numbers: Any) -> Any:
            return np.round(np.divide(numbers, unit)) * unit

        return Shape(
            tuple(
                Multiplier(float(nearest(m.constant)), m.bits, nearest(m.coefficients))
                for m in self.multipliers
            ),
            tuple(nearest(self.weights).tolist()),
        )

    def to_data(self) -> dict[str, Any]:
        """The shape as JSON values. Databases and QUBO files store this form."""
        return {
            "multipliers": [
                [m.constant, m.bits.tolist(), m.coefficients.tolist()] for m in self.multipliers
            ],
            "weights": list(self.weights),
        }

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Shape:
        return cls(
            tuple(
                Multiplier(float(constant), np.array(bits, np.int64), np.array(values, np.float64))
                for constant, bits, values in data["multipliers"]
            ),
            tuple(map(float, data["weights"])),
        )

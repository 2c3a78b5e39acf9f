"""A weight for each part of v, and a multiplier for each equation."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..model.problem import Problem
from ..model.rounding import short_above


@dataclass(frozen=True, eq=False)
class RowPrices:
    """The penalty ``sum(weight * part) + sum(multiplier * residual)``.

    An equation that is one too high then costs its weight plus its multiplier, and one too low
    its weight less its multiplier.

    Attributes:
        weights: For each equation of a problem, and then for each of its other penalties.
    """

    weights: Floats
    multipliers: Floats

    @classmethod
    def by_constraint(
        cls, problem: Problem, weights: Floats, multipliers: Floats | None = None
    ) -> RowPrices:
        """From numbers for each constraint. Those that share a penalty give it their largest.

        A constraint that no equation holds can have no multiplier. A guide charges the weight once
        for missing the row by a typical coefficient.
        """
        count = len(problem.equations)
        parts, linear = np.zeros(count + len(problem.penalties)), np.zeros(count)
        for number, (row, weight) in enumerate(zip(problem.constraints, weights, strict=True)):
            if row.penalty is not None:
                parts[count + row.penalty] = max(weight, parts[count + row.penalty])
            if row.guide is not None:
                typical = np.square(row.coefficients, dtype=np.float64).mean()
                parts[row.guide] = short_above(weight / typical, 4)
            for digit, equation in enumerate(row.equations):
                parts[equation] = weight
                if multipliers is not None:
                    shift = digit and digit * problem.encoding[number].width
                    linear[equation] = multipliers[number] * 2.0**shift
        return cls(parts, linear)

    def of_constraints(self, problem: Problem) -> Floats:
        """The least weight among the parts that hold each constraint."""
        count, weights = len(problem.equations), self.weights.tolist()
        return np.array(
            [
                min(weights[row.equations.start : row.equations.stop])
                if row.penalty is None
                else weights[count + row.penalty]
                for row in problem.constraints
            ]
        )

    def check(self, problem: Problem) -> None:
        count = len(problem.equations)
        shapes = self.weights.shape, self.multipliers.shape
        if shapes != ((count + len(problem.penalties),), (count,)):
            raise InputError("the prices are not one for each row")
        if not ((self.weights >= 0).all() and np.isfinite(self.multipliers).all()):
            raise InputError("a row's weight is negative, or its multiplier is not a number")

    def to_data(self) -> dict[str, Any]:
        return {"weights": self.weights.tolist(), "multipliers": self.multipliers.tolist()}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> RowPrices:
        return cls(*(np.array(data[key], np.float64) for key in ("weights", "multipliers")))

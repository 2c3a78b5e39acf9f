"""The shapes that a design may choose from, as products of linear forms."""

import numpy as np

from ...arrays import Bits, Floats, Ints
from ...model.problem import Problem
from ...penalty.shape import Multiplier, Shape
from .interior import Products


class ShapeSpace:
    """One unknown for each coefficient of each multiplier, then one for each other penalty.

    Attributes:
        forms: As columns over ``(1, x)``: the constant, each bit, and each row's residual.
    """

    def __init__(self, problem: Problem, dense: bool) -> None:
        n, equations = problem.n, problem.equations
        self._supports = [np.arange(n) if dense else np.unique(row.bits) for row in equations]
        self.forms = np.eye(n + 1, n + 1 + len(equations))
        terms: list[tuple[Ints | int, Ints | int, Ints | int, Floats | float]] = []
        self.size = 0
        for form, (row, support) in enumerate(zip(equations, self._supports, strict=True), n + 1):
            self.forms[0, form] = -row.target
            self.forms[row.bits + 1, form] = row.coefficients
            factors = np.append(0, support + 1)
            terms.append((self.size + np.arange(len(factors)), form, factors, 1.0))
            self.size += len(factors)
        for penalty in problem.penalties:
            first, second = np.append(0, penalty.i + 1), np.append(0, penalty.j + 1)
            terms.append((self.size, first, second, np.append(penalty.offset, penalty.w)))
            self.size += 1
        columns = zip(*(np.broadcast_arrays(*term) for term in terms), strict=True)
        self.products = Products(*map(np.concatenate, columns))

    def values(self, points: Bits) -> Floats:
        """What each unknown multiplies, with a row for each point."""
        terms, forms = self.products, with_constant(points) @ self.forms
        parts = forms[:, terms.first] * forms[:, terms.second] * terms.weight
        return np.add.reduceat(parts, np.searchsorted(terms.unknown, range(self.size)), axis=1)

    def shape(self, unknowns: Floats) -> Shape:
        ends = np.cumsum([len(support) + 1 for support in self._supports], dtype=np.int64)
        *rows, weights = np.split(unknowns, ends)
        multipliers = (
            Multiplier(float(row[0]), support, row[1:])
            for row, support in zip(rows, self._supports, strict=True)
        )
        return Shape(tuple(multipliers), tuple(weights.tolist()))


def with_constant(points: Bits) -> Floats:
    """Each point as ``(1, x)``."""
    return np.column_stack([np.ones(len(points)), points])

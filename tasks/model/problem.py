"""A model encoded in bits: minimise f(x) subject to v(x) = 0."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ..arrays import Ints
from .program import Model
from .quadratic import Quadratic


@dataclass(frozen=True, eq=False)
class Equation:
    """``coefficients . x[bits] == target`` in integers. Its squared residual is part of v."""

    bits: Ints
    coefficients: Ints
    target: int

    def squared(self, n: int) -> Quadratic:
        size, a = len(self.bits), self.coefficients.astype(np.float64)
        products = (a[:, None] * a).ravel()
        products[:: size + 1] -= 2.0 * self.target * a
        first = self.bits.repeat(size)
        second = first.reshape(size, size).T.ravel()
        return Quadratic.from_terms(n, first, second, products, float(self.target) ** 2)


@dataclass(frozen=True)
class Bit:
    name: str
    origin: Literal["variable", "slack", "product"]


@dataclass(frozen=True)
class Expansion:
    """An integer as ``offset + sum(weight * x[bit])`` over its ``(bit, weight)`` pairs."""

    offset: int | float
    bits: tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Product:
    """On feasible points ``x[bit] == x[left] * x[right]``. Both factors are earlier bits."""

    bit: int
    left: int
    right: int


@dataclass(frozen=True, eq=False)
class Slack:
    """``(bit, weight)`` pairs that fill the left side of a row up towards its target."""

    row: Equation
    bits: tuple[tuple[int, int], ...]


@dataclass(frozen=True, eq=False)
class Constraint:
    """``lower <= coefficients . x[bits] <= upper`` over variable and product bits, with no slack.

    Both sides are finite: one that the model leaves open is the furthest that the sum can go.

    Attributes:
        name: That of the model's row, or of the product bit.
        equation: Which of the problem's equations holds it, if one does.
        penalty: Else, which of its other penalties. Constraints may share one.
    """

    name: str
    bits: Ints
    coefficients: Ints
    lower: int
    upper: int
    equation: int | None = None
    penalty: int | None = None


@dataclass(frozen=True, eq=False)
class Problem:
    """What every recipe, scan and solver works on.

    Attributes:
        objective: f, always minimised: the model's objective, negated if that is maximised.
        equations: The rows whose squared residuals are part of v.
        penalties: The other parts of v (product bits, rows with a narrow slack or none). Each
            takes integer values, is never negative, and is 0 on feasible points.
        written_norm: The sum of the sizes of f's coefficients with x and x^2 counted apart,
            which is what Qiskit's weight is made from.
        expansions: One for each variable of the model.
        products: How the product bits follow from the variables' bits.
        slacks: How the slack bits follow from all the others.
        constraints: Linear rows that all hold just where the slack bits can make v vanish.
    """

    model: Model
    bits: tuple[Bit, ...]
    expansions: tuple[Expansion, ...]
    objective: Quadratic
    equations: tuple[Equation, ...]
    penalties: tuple[Quadratic, ...]
    written_norm: float
    products: tuple[Product, ...] = ()
    slacks: tuple[Slack, ...] = ()
    constraints: tuple[Constraint, ...] = ()

    @property
    def n(self) -> int:
        return len(self.bits)

    @cached_property
    def core(self) -> int:
        """How many bits are of variables and products. They come before all slack bits."""
        return sum(bit.origin != "slack" for bit in self.bits)

    @cached_property
    def violation(self) -> Quadratic:
        """v: 0 on feasible points, and an integer of at least 1 elsewhere."""
        squares = [equation.squared(self.n) for equation in self.equations]
        return Quadratic.total(self.n, [*squares, *self.penalties])

"""A model encoded in bits: minimise f(x) subject to v(x) = 0."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from .program import Model, Polynomial
from .quadratic import Quadratic

_PIECE_TERMS = 2**16


@dataclass(frozen=True, eq=False)
class Equation:
    """``coefficients . x[bits] == target`` in integers. Its squared residual is part of v."""

    bits: Ints
    coefficients: Ints
    target: int

    def squared(self, n: int) -> Quadratic:
        pieces = list(self.square_pieces())
        i, j, w = map(np.concatenate, zip(*pieces, strict=True)) if pieces[1:] else pieces[0]
        return Quadratic(n, float(self.target) ** 2, i, j, w)

    def square_pieces(self) -> Iterator[tuple[Ints, Ints, Floats]]:
        """The square's terms in order, few enough at a time that a long row takes no memory."""
        order = self.bits.argsort()
        bits, a = self.bits[order], self.coefficients[order].astype(np.float64)
        while True:
            lines = min(len(bits), _PIECE_TERMS // (len(bits) + 1) + 1)
            last = lines == len(bits)
            first, second = pairs(lines) if last else np.triu_indices(lines, m=len(bits))
            products = 2.0 * a[first] * a[second]
            products[first == second] = a[:lines] * (a[:lines] - 2.0 * self.target)
            kept = products != 0
            yield bits[first[kept]], bits[second[kept]], products[kept]
            if last:
                return
            bits, a = bits[lines:], a[lines:]


@lru_cache(maxsize=64)
def _few_pairs(size: int) -> tuple[Ints, ...]:
    return np.triu_indices(size)


def pairs(size: int) -> tuple[Ints, ...]:
    """The indices i <= j below a size, in order."""
    return _few_pairs(size) if size <= 128 else np.triu_indices(size)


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


class Style(NamedTuple):
    """A way to hold a constraint other than its usual gadget. `encodings` builds them.

    Attributes:
        width: For digits, the bits in each.
        units: For digits, how many extra bits of weight 1 each carry has.
        guided: For digits, whether the whole equation stays too, to be given a small weight.
    """

    kind: Literal["digits", "witnesses", "open"]
    width: int = 0
    units: int = 0
    guided: bool = False


# Styles by the number of their constraint.
Encoding = Mapping[int, Style]


@dataclass(frozen=True, eq=False)
class Constraint:
    """``lower <= coefficients . x[bits] <= upper`` over variable and product bits, with no slack.

    Both sides are finite: one that the model leaves open is the furthest that the sum can go.

    Attributes:
        name: That of the model's row, or of the product bit.
        gadget: The kind of its usual penalty. Banned literals share one, as do a product's rows.
        equations: Which of the problem's equations hold it.
        penalty: Which of its other penalties does, if no equation does.
        helpers: Its slack, carry or witness bits.
        guide: The equation that only repeats what its digits say, if it has one.
    """

    name: str
    bits: Ints
    coefficients: Ints
    lower: int
    upper: int
    gadget: Literal["band", "conflicts", "banned", "product"] = "band"
    equations: range = range(0)
    penalty: int | None = None
    helpers: range = range(0)
    guide: int | None = None

    @cached_property
    def extremes(self) -> tuple[int, int]:
        """The least and the most that the sum can be."""
        values = self.coefficients.tolist()
        least = sum(value for value in values if value < 0)
        return least, sum(values) - least


class PartTerms(NamedTuple):
    """The terms of many functions in one set of arrays. ``part`` says whose each one is."""

    i: Ints
    j: Ints
    w: Floats
    part: Ints
    offsets: Floats

    @property
    def sizes(self) -> Floats:
        """Each function's norm."""
        return np.abs(self.offsets) + np.bincount(self.part, np.abs(self.w), len(self.offsets))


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
        encoding: The constraints that are not held by their usual gadgets.
        exact_terms: f before any rounding, and in the model's own sense.
        objective_error: How far rounding f's terms can move the difference of two of its values.
        unexpanded: Whether the equations' squares will never be written out, and so may have any
            number of terms.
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
    encoding: Encoding = field(default_factory=dict)
    exact_terms: Polynomial = field(default_factory=dict)
    objective_error: float = 0.0
    unexpanded: bool = False

    @property
    def n(self) -> int:
        return len(self.bits)

    @cached_property
    def core(self) -> int:
        """How many bits are of variables and products. They come before all slack bits."""
        return sum(bit.origin != "slack" for bit in self.bits)

    @property
    def term_count(self) -> int:
        """How many terms f and the parts of v have together."""
        squares = sum(len(row.bits) * (len(row.bits) + 1) // 2 for row in self.equations)
        return len(self.objective.w) + squares + len(self.penalty_terms.w)

    @property
    def faithful(self) -> bool:
        """Whether v is 0 on the feasible points alone. An open row gives that up."""
        return all(style.kind != "open" for style in self.encoding.values())

    @cached_property
    def penalty_terms(self) -> PartTerms:
        parts, none = self.penalties, np.zeros(0, np.int64)
        return PartTerms(
            np.concatenate([none, *(part.i for part in parts)]),
            np.concatenate([none, *(part.j for part in parts)]),
            np.concatenate([np.zeros(0), *(part.w for part in parts)]),
            np.arange(len(parts)).repeat([len(part.w) for part in parts] or none),
            np.array([part.offset for part in parts], np.float64),
        )

    def parts(self) -> Iterator[Quadratic]:
        """The parts of v: each equation's square, and then the other penalties."""
        for equation in self.equations:
            yield equation.squared(self.n)
        yield from self.penalties

    @cached_property
    def violation(self) -> Quadratic:
        """v: 0 on feasible points, and an integer of at least 1 elsewhere."""
        return Quadratic.total(self.n, list(self.parts()))

"""Writing a model in Python, with ordinary arithmetic."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from numbers import Integral
from typing import Literal, NoReturn

from ..errors import InputError
from .limits import check_terms
from .numbers import Exact, as_number, exact, simplest
from .program import Model, Monomial, Number, Polynomial, Row, Variable

_Terms = dict[Monomial, Exact]


@dataclass(frozen=True)
class Comparison:
    """``difference`` lies between the bounds; None is infinite."""

    difference: Expression
    lower: int | None
    upper: int | None

    def __bool__(self) -> NoReturn:
        raise InputError("Python drops half of `a <= x <= b`; add each side as a row of its own")


class Expression:
    """A polynomial in a builder's variables, with exact coefficients."""

    # Makes NumPy's numbers leave the arithmetic to this class.
    __array_ufunc__ = None

    def __init__(self, owner: ModelBuilder, added: _Terms, to: Expression | None = None) -> None:
        # A sum is a chain, added up once: copying it at each + would make sum() quadratic.
        self._owner, self._added, self._to = owner, added, to

    @cached_property
    def _terms(self) -> _Terms:
        chain: list[_Terms] = []
        link: Expression | None = self
        while link is not None:
            chain.append(link._added)
            link = link._to
        total: _Terms = defaultdict(int)
        for terms in reversed(chain):
            for monomial, value in terms.items():
                total[monomial] += value
        return {monomial: value for monomial, value in total.items() if value}

    def __add__(self, other: Expression | Number) -> Expression:
        return Expression(self._owner, self._owner._expression(other)._terms, self)

    def __mul__(self, other: Expression | Number) -> Expression:
        factor = self._owner._expression(other)._terms
        check_terms(len(self._terms) * len(factor), "this product")
        product: _Terms = defaultdict(int)
        for left, a in self._terms.items():
            for right, b in factor.items():
                product[tuple(sorted(left + right))] += a * b
        return Expression(self._owner, product)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Expression:
        return self * -1

    def __sub__(self, other: Expression | Number) -> Expression:
        return self + -self._owner._expression(other)

    def __rsub__(self, other: float) -> Expression:
        return -self + other

    def __truediv__(self, divisor: float) -> Expression:
        numerator, denominator = exact(as_number(divisor, "a divisor")).as_integer_ratio()
        return self * Fraction(denominator, numerator)

    def __pow__(self, power: int) -> Expression:
        if not isinstance(power, Integral) or power < 0:
            raise InputError(f"a power must be a whole number of at least 0, not {power!r}")
        return math.prod([self] * power, start=self._owner._expression(1))

    def __le__(self, other: Expression | Number) -> Comparison:
        return Comparison(self - other, None, 0)

    def __ge__(self, other: Expression | Number) -> Comparison:
        return Comparison(self - other, 0, None)

    def __eq__(self, other: Expression | Number) -> Comparison:  # type: ignore[override]
        return Comparison(self - other, 0, 0)

    def __ne__(self, other: object) -> NoReturn:
        raise InputError("a row takes <=, >= or ==; for a != b, write (a - b) ** 2 >= 1")


class ModelBuilder:
    """Collects variables, rows and an objective, whose terms may have any degree."""

    def __init__(self) -> None:
        self._variables: list[Variable] = []
        self._rows: list[Row] = []
        self._objective: Polynomial = {}
        self._sense: Literal["min", "max"] = "min"

    def binary(self, name: str) -> Expression:
        return self.integer(name, 0, 1)

    def integer(self, name: str, lower: float | None, upper: float | None) -> Expression:
        """A bound may be None if the rows imply one."""
        low, high = (
            None if bound is None else as_number(bound, f"a bound of {name!r}")
            for bound in (lower, upper)
        )
        self._variables.append(Variable(str(name), low, high))
        return Expression(self, {(len(self._variables) - 1,): 1})

    def add(self, row: Comparison, name: str | None = None) -> None:
        """Add a row such as ``x + 2 * y <= 3``."""
        if not isinstance(row, Comparison):
            raise InputError(f"expected a row such as x + y <= 1, not {row!r}")
        terms = self._polynomial(row.difference)
        side = -terms.pop((), 0)
        lower, upper = (None if end is None else side for end in (row.lower, row.upper))
        self._rows.append(Row(name or f"c{len(self._rows)}", terms, lower, upper))

    def minimize(self, objective: Expression | Number) -> None:
        self._objective, self._sense = self._polynomial(objective), "min"

    def maximize(self, objective: Expression | Number) -> None:
        self._objective, self._sense = self._polynomial(objective), "max"

    def build(self) -> Model:
        return Model(tuple(self._variables), self._objective, tuple(self._rows), self._sense)

    def _expression(self, value: object) -> Expression:
        if not isinstance(value, Expression):
            return Expression(self, {(): exact(as_number(value, "a coefficient"))})
        if value._owner is not self:
            raise InputError("this expression holds variables of another ModelBuilder")
        return value

    def _polynomial(self, value: object) -> dict[Monomial, Number]:
        return {m: simplest(c) for m, c in self._expression(value)._terms.items()}

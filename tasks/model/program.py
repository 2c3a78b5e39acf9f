"""A model as the user states it: an integer program with polynomial terms."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

# A float stands for its shortest decimal form, so 0.1 is one tenth.
Number = int | float | Fraction
# Sorted indices of variables, repeated for powers; () is the constant.
Monomial = tuple[int, ...]
Polynomial = Mapping[Monomial, Number]


@dataclass(frozen=True)
class Variable:
    """A bound of None is infinite."""

    name: str
    lower: Number | None = 0
    upper: Number | None = 1
    integer: bool = True


@dataclass(frozen=True)
class Row:
    """``lower <= terms <= upper``; a bound of None is infinite."""

    name: str
    terms: Polynomial
    lower: Number | None
    upper: Number | None


@dataclass(frozen=True)
class Model:
    variables: tuple[Variable, ...]
    objective: Polynomial
    rows: tuple[Row, ...] = ()
    sense: Literal["min", "max"] = "min"

    def to_data(self) -> dict[str, Any]:
        """The whole model as JSON values. Databases and QUBO files store this form."""
        return {
            "sense": self.sense,
            "variables": [
                [v.name, _number_data(v.lower), _number_data(v.upper), v.integer]
                for v in self.variables
            ],
            "objective": _terms_data(self.objective),
            "rows": [
                [r.name, _terms_data(r.terms), _number_data(r.lower), _number_data(r.upper)]
                for r in self.rows
            ],
        }

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Model:
        return cls(
            tuple(
                Variable(name, _number(lower), _number(upper), integer)
                for name, lower, upper, integer in data["variables"]
            ),
            _terms(data["objective"]),
            tuple(
                Row(name, _terms(terms), _number(lower), _number(upper))
                for name, terms, lower, upper in data["rows"]
            ),
            data["sense"],
        )


def _number_data(value: Number | None) -> int | float | str | None:
    return str(value) if type(value) is Fraction else value  # type: ignore[return-value]


def _number(value: Any) -> Any:
    return Fraction(value) if isinstance(value, str) else value


def _terms_data(terms: Polynomial) -> list[list[Any]]:
    return [[_number_data(value), *monomial] for monomial, value in terms.items()]


def _terms(data: list[list[Any]]) -> Polynomial:
    return {tuple(term[1:]): _number(term[0]) for term in data}

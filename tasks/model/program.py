"""A model as the user states it: an integer program with polynomial terms."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from os import PathLike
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
class IndicatorRow(Row):
    """A linear row times the binary ``switch``, or times one minus it, with sides of 0.

    It means what any row of those terms means. Its kind only asks for it to be made linear.
    """

    switch: int


@dataclass(frozen=True)
class Model:
    """An objective to minimise or maximise over variables, subject to rows.

    Attributes:
        problem: The everyday problem whose file this was read from, such as "tsp".
        formulas: For each variable that was continuous, by its index, its value as a linear
            function of the integers here. Its own integer counts its steps, or is fixed at 0.
        labels: The tuples by which the caller knows variables, by their indices.
        notes: How this model differs from what was written, as sentences.
        helpers: The names of a solver's own variables that reading took out. They are not stored.
    """

    variables: tuple[Variable, ...]
    objective: Polynomial
    rows: tuple[Row, ...] = ()
    sense: Literal["min", "max"] = "min"
    problem: str | None = None
    formulas: Mapping[int, Polynomial] = field(default_factory=dict)
    labels: Mapping[int, tuple[Any, ...]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    helpers: tuple[str, ...] = field(default=(), compare=False)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model as an LP file."""
        from ..formats.files import save_model

        save_model(self, path)

    def to_data(self) -> dict[str, Any]:
        """The whole model as JSON values. Databases and QUBO files store this form."""
        extras = {
            "problem": self.problem,
            "formulas": [[k, _terms_data(terms)] for k, terms in self.formulas.items()],
            "labels": [[k, label] for k, label in self.labels.items()],
            "notes": list(self.notes),
        }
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
            **{key: value for key, value in extras.items() if value},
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
            data.get("problem"),
            {k: _terms(terms) for k, terms in data.get("formulas", ())},
            {k: _tuples(label) for k, label in data.get("labels", ())},
            tuple(data.get("notes", ())),
        )


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list | tuple) else value


def _number_data(value: Number | None) -> int | float | str | None:
    return str(value) if type(value) is Fraction else value  # type: ignore[return-value]


def _number(value: Any) -> Any:
    return Fraction(value) if isinstance(value, str) else value


def _terms_data(terms: Polynomial) -> list[list[Any]]:
    return [[_number_data(value), *monomial] for monomial, value in terms.items()]


def _terms(data: list[list[Any]]) -> Polynomial:
    return {tuple(term[1:]): _number(term[0]) for term in data}

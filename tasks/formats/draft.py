"""What the LP and MPS readers share: numbers, and a model that is still being read."""

from __future__ import annotations

import math
import re
from collections import Counter
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Literal

from ..errors import InputError
from ..model.limits import check_bits, check_terms
from ..model.numbers import Exact, simplest
from ..model.program import Model, Monomial, Number, Polynomial, Row, Variable

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
INFINITY = ("inf", "infinity")

# A float is one of the two infinities.
Limit = Exact | float
ExactTerms = dict[Monomial, Exact]

_SIGNED_NUMBER = re.compile(rf"[+-]?{NUMBER}")
# Solvers write infinity as 1e20 or 1e30.
_INFINITE_FROM = 10**20


@lru_cache(maxsize=1024)
def parse_number(text: str) -> Exact:
    """The exact value of a decimal."""
    if not _SIGNED_NUMBER.fullmatch(text):
        hint = "; write decimals with a point" if "," in text else ""
        raise InputError(f"expected a number, not {quoted(text)}{hint}")
    if not text.lower().partition("e")[0].strip("+-.0"):
        return 0
    nearest = float(text)
    if len(text) > 400 or not 1e-300 <= abs(nearest) <= 1e300:
        raise InputError(f"{quoted(text)} is too long, or outside 1e-300 to 1e300; rescale it")
    value = Decimal(text)
    # Programs that print a double with 17 digits write 0.1 as 0.10000000000000001.
    if len(text) > 17 and abs(nearest) < 1e15 and value == Decimal(f"{nearest:.17g}"):
        value = Decimal(repr(nearest))
    numerator, denominator = value.as_integer_ratio()
    return numerator if denominator == 1 else Fraction(numerator, denominator)


def parse_limit(text: str) -> Limit:
    """A bound or a right side, which may be infinite."""
    if text.lower().lstrip("+-") in INFINITY or (
        _SIGNED_NUMBER.fullmatch(text) and abs(float(text)) >= _INFINITE_FROM
    ):
        return -math.inf if text.startswith("-") else math.inf
    return parse_number(text)


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


@dataclass
class DraftVariable:
    """A bound of None has not been stated."""

    name: str
    lower: Limit | None = None
    upper: Limit | None = None
    integer: bool = False

    @property
    def bounds(self) -> tuple[Limit, Limit]:
        return self.lower or 0, math.inf if self.upper is None else self.upper


@dataclass
class DraftRow:
    name: str
    terms: ExactTerms
    lower: Limit = -math.inf
    upper: Limit = math.inf


@dataclass
class Draft:
    sense: Literal["min", "max"] = "min"
    objective: ExactTerms = field(default_factory=dict)
    rows: list[DraftRow] = field(default_factory=list)
    variables: list[DraftVariable] = field(default_factory=list)
    indices: dict[str, int] = field(default_factory=dict)
    term_count: int = 0

    def index(self, name: str) -> int:
        """The number of a variable, which is added if it is new."""
        if name not in self.indices:
            self.indices[name] = len(self.variables)
            self.variables.append(DraftVariable(name))
            check_bits(len(self.variables), "variables")
        return self.indices[name]

    def add(self, terms: ExactTerms, factors: list[int], value: Exact) -> None:
        self.term_count += 1 + len(factors) // 3
        check_terms(self.term_count, "this line")
        monomial = tuple(sorted(factors))
        terms[monomial] = terms[monomial] + value if monomial in terms else value

    def finish(self) -> Model:
        if not self.variables:
            raise InputError("the model has no variables")
        folded = self._fold_helpers()
        kept = [index for index in range(len(self.variables)) if index not in folded]
        place = {old: new for new, old in enumerate(kept)}

        def polynomial(terms: ExactTerms) -> Polynomial:
            return {
                tuple(place[k] for k in monomial) if folded else monomial: simplest(value)
                for monomial, value in terms.items()
                if value
            }

        return Model(
            tuple(
                Variable(v.name, *_finite(v.name, *v.bounds), v.integer)
                for v in map(self.variables.__getitem__, kept)
            ),
            polynomial(self.objective),
            tuple(
                Row(row.name, polynomial(row.terms), *_finite(row.name, row.lower, row.upper))
                for row in self.rows
            ),
            self.sense,
        )

    def _fold_helpers(self) -> set[int]:
        """Take out the continuous variables that solvers add when they write a file."""
        loose = {k for k, v in enumerate(self.variables) if not v.integer}
        if not loose:
            return set()
        uses = Counter(k for row in self.rows for m in row.terms for k in m if k in loose)
        in_objective = Counter(k for m, value in self.objective.items() if value for k in m)
        folded = set()
        for row in self.rows:
            own = [m[0] for m, value in row.terms.items() if value and len(m) == 1]
            own = [k for k in own if uses[k] == 1]
            if len(own) != 1:
                continue
            index = own[0]
            if (not in_objective[index] and self._fold_range(row, index)) or (
                in_objective[index] == 1 and self._fold_objective(row, index)
            ):
                folded.add(index)
        # A row that has moved into the objective is left without terms or sides.
        self.rows = [
            r for r in self.rows if r.terms or (r.lower, r.upper) != (-math.inf, math.inf)
        ]
        return folded

    def _fold_range(self, row: DraftRow, index: int) -> bool:
        """CPLEX and Gurobi write a range as an equality with a variable ``Rg<row>``."""
        variable = self.variables[index]
        if not variable.name.startswith("Rg") or row.lower != row.upper:
            return False
        if isinstance(row.lower, float) or variable.bounds[0] > variable.bounds[1]:
            return False
        coefficient = row.terms.pop((index,))
        row.lower, row.upper = sorted(row.lower - coefficient * end for end in variable.bounds)
        return True

    def _fold_objective(self, row: DraftRow, index: int) -> bool:
        """SCIP moves a quadratic objective into a row that holds a free variable to its value."""
        cost = self.objective.get((index,))
        if not cost or self.variables[index].bounds != (-math.inf, math.inf):
            return False
        rate = Fraction(cost) / row.terms[(index,)]
        side = row.lower if (rate > 0) == (self.sense == "min") else row.upper
        if isinstance(side, float) or row.lower > row.upper:
            return False
        for monomial, value in row.terms.items():
            self.add(self.objective, list(monomial), -rate * value)
        self.add(self.objective, [], rate * side)
        row.terms, row.lower, row.upper = {}, -math.inf, math.inf
        return True


def _finite(name: str, lower: Limit, upper: Limit) -> tuple[Number | None, Number | None]:
    if lower == math.inf or upper == -math.inf:
        raise InputError(f"{name!r} must reach infinity (or 1e20), which it cannot; correct it")
    return (
        None if isinstance(lower, float) else simplest(lower),
        None if isinstance(upper, float) else simplest(upper),
    )

"""A model that is still being read from an LP or MPS file."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Literal

from ..errors import InputError
from ..model.limits import check_bits, check_terms
from ..model.numbers import Exact
from ..model.program import Monomial
from ..model.term_arrays import TermArrays
from .numerals import Limit

ExactTerms = dict[Monomial, Exact]


@dataclass
class PartialVariable:
    """A bound of None has not been stated."""

    name: str
    lower: Limit | None = None
    upper: Limit | None = None
    integer: bool = False

    @property
    def bounds(self) -> tuple[Limit, Limit]:
        return self.lower or 0, math.inf if self.upper is None else self.upper


@dataclass
class PartialRow:
    """With a condition, the row must hold only where that variable has that value.

    ``both_ways`` says that it must fail everywhere else.
    """

    name: str
    terms: ExactTerms
    lower: Limit = -math.inf
    upper: Limit = math.inf
    condition: tuple[int, int] | None = None
    both_ways: bool = False

    def bound(self, sense: str, value: Limit) -> None:
        self.lower = self.lower if sense == "<" else value
        self.upper = self.upper if sense == ">" else value


@dataclass
class SpecialSet:
    """At most ``width`` members are not 0, and they are neighbours by their weights."""

    name: str
    width: int
    members: dict[int, Exact] = field(default_factory=dict)

    def add(self, index: int, name: str, weight: Exact) -> None:
        if index in self.members:
            raise InputError(f"{name!r} is listed twice in the set {self.name!r}; keep one")
        self.members[index] = weight


@dataclass
class PartialModel:
    sense: Literal["min", "max"] = "min"
    objective: ExactTerms | TermArrays = field(default_factory=dict)
    rows: list[PartialRow] = field(default_factory=list)
    sets: list[SpecialSet] = field(default_factory=list)
    variables: list[PartialVariable] = field(default_factory=list)
    indices: dict[str, int] = field(default_factory=dict)
    term_count: int = 0

    def index(self, name: str) -> int:
        """The number of a variable, which is added if it is new."""
        if name not in self.indices:
            self.indices[name] = len(self.variables)
            self.variables.append(PartialVariable(name))
            check_bits(len(self.variables), "variables")
        return self.indices[name]

    def add(self, terms: ExactTerms, factors: list[int], value: Exact) -> None:
        self.term_count += 1 + len(factors) // 3
        check_terms(self.term_count, "this line")
        monomial = tuple(sorted(factors))
        terms[monomial] = terms[monomial] + value if monomial in terms else value

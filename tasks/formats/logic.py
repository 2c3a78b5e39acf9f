"""Indicator rows and special ordered sets, as rows of products."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations

from ..errors import InputError
from ..model.numbers import common_step
from .partial_model import ExactTerms, PartialModel, PartialRow, SpecialSet


def product_form(model: PartialModel, row: PartialRow) -> list[PartialRow]:
    """A row with a condition, as its excess times the bit that is 1 where the condition holds."""
    if row.condition is None:
        return [row]
    switch, on = row.condition
    variable = model.variables[switch]
    if not variable.integer or variable.bounds[0] < 0 or variable.bounds[1] > 1:
        raise InputError(f"row {row.name!r} is switched by {variable.name!r}; make that binary")
    parts = []
    for sense, side in (("<", row.upper), (">", row.lower)):
        if isinstance(side, float):
            continue
        part = PartialRow(row.name, {}, condition=row.condition)
        part.bound(sense, 0)
        for monomial, value in [*row.terms.items(), ((), -side)]:
            factors = [k for k in monomial if k != switch]
            value *= on if switch in monomial else 1
            model.add(part.terms, [*factors, switch], value if on else -value)
            if not on:
                model.add(part.terms, factors, value)
        parts.append(part)
    return parts


def converse(model: PartialModel, row: PartialRow) -> PartialRow:
    """The row that makes an inequality over integers fail where its condition does not hold."""
    assert row.condition is not None
    terms = {monomial: value for monomial, value in row.terms.items() if monomial and value}
    whole = all(model.variables[k].integer for monomial in terms for k in monomial)
    if not whole or not terms or (row.lower == -math.inf) == (row.upper == math.inf):
        raise InputError(
            f"row {row.name!r}: <-> is read for an inequality over integers only; write a row "
            "with -> for each case"
        )
    opposite = PartialRow(row.name, terms, condition=(row.condition[0], 1 - row.condition[1]))
    step, constant = common_step(terms.values()), row.terms.get((), 0)
    if row.lower == -math.inf:
        opposite.lower = (math.floor(Fraction(row.upper - constant) / step) + 1) * step
    else:
        opposite.upper = (math.ceil(Fraction(row.lower - constant) / step) - 1) * step
    return opposite


def set_rows(model: PartialModel, special: SpecialSet) -> Iterator[PartialRow]:
    """Each pair of members that may not both differ from 0 has a product of 0."""
    members = sorted(special.members, key=special.members.__getitem__)
    if special.width > 1 and len(set(special.members.values())) < len(members):
        raise InputError(f"the set {special.name!r} has equal weights, which give it no order")
    variables = [model.variables[k] for k in members]
    if special.width == 1 and all(v.integer and v.bounds == (0, 1) for v in variables):
        yield PartialRow(special.name, {(k,): 1 for k in members}, upper=1)
        return
    never_negative: ExactTerms = {}
    for i, j in combinations(range(len(members)), 2):
        if j - i < special.width:
            continue
        signed = min(variables[i].bounds[0], variables[j].bounds[0]) < 0
        terms = {} if signed else never_negative
        model.add(terms, [members[i], members[j]], 1)
        if signed:
            yield PartialRow(special.name, terms, 0, 0)
    if never_negative:
        yield PartialRow(special.name, never_negative, upper=0)

"""From what a reader has collected to the model."""

import math
from collections.abc import Mapping
from typing import Any

from ..errors import InputError
from ..model.numbers import simplest
from ..model.program import IndicatorRow, Model, Monomial, Number, Polynomial, Row, Variable
from ..model.term_arrays import TermArrays
from .logic import converse, product_form, set_rows
from .numerals import Limit
from .partial_model import PartialModel, PartialRow
from .solver_helpers import fold_helpers


def complete(model: PartialModel) -> Model:
    if not model.variables:
        raise InputError("the model has no variables")
    folded = fold_helpers(model)
    kept = [index for index in range(len(model.variables)) if index not in folded]
    place = {old: new for new, old in enumerate(kept)}

    def polynomial(terms: Mapping[Monomial, Any]) -> Polynomial:
        if type(terms) is TermArrays and not folded:
            return terms.without_zeros().with_numbers(simplest)
        return {
            tuple(place[k] for k in monomial) if folded else monomial: simplest(value)
            for monomial, value in terms.items()
            if value
        }

    def row_of(row: PartialRow) -> Row:
        sides = _finite(row.name, row.lower, row.upper)
        if row.condition is None:
            return Row(row.name, polynomial(row.terms), *sides)
        return IndicatorRow(row.name, polynomial(row.terms), *sides, place[row.condition[0]])

    variables = tuple(
        Variable(v.name, *_finite(v.name, *v.bounds), v.integer)
        for v in map(model.variables.__getitem__, kept)
    )
    rows = [*model.rows, *(converse(model, row) for row in model.rows if row.both_ways)]
    rows = [part for row in rows for part in product_form(model, row)]
    rows += [row for special in model.sets for row in set_rows(model, special)]
    helpers = tuple(model.variables[index].name for index in sorted(folded))
    objective = polynomial(model.objective)
    return Model(variables, objective, tuple(map(row_of, rows)), model.sense, helpers=helpers)


def _finite(name: str, lower: Limit, upper: Limit) -> tuple[Number | None, Number | None]:
    if lower == math.inf or upper == -math.inf:
        raise InputError(f"{name!r} must reach infinity (or 1e20), which it cannot; correct it")
    return (
        None if isinstance(lower, float) else simplest(lower),
        None if isinstance(upper, float) else simplest(upper),
    )

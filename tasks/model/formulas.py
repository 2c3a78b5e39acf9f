"""Variables that were continuous, and now follow from a model's integers."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from .limits import check_terms
from .numbers import Exact, exact, plain, simplest
from .problem import Expansion
from .program import Model, Monomial, Number, Polynomial, Row


def substituted(terms: Polynomial, formulas: Mapping[int, Polynomial]) -> dict[Monomial, Exact]:
    """The polynomial with each formula in its variable's place."""
    total: dict[Monomial, Exact] = defaultdict(int)
    for monomial, coefficient in terms.items():
        product = [(tuple(k for k in monomial if k not in formulas), exact(coefficient))]
        for formula in (formulas[k] for k in monomial if k in formulas):
            check_terms(len(total) + len(product) * len(formula), "a continuous variable")
            product = [(m + n, a * exact(b)) for m, a in product for n, b in formula.items()]
        for factors, value in product:
            total[tuple(sorted(factors))] += value
    return {monomial: value for monomial, value in total.items() if value}


def integer_rows(model: Model) -> list[Row]:
    """The rows, with each continuous variable, which must be fixed, replaced by its value."""
    fixed: dict[int, Polynomial] = {
        k: {(): v.lower or 0} for k, v in enumerate(model.variables) if not v.integer
    }
    return [replace(r, terms=substituted(r.terms, fixed)) if fixed else r for r in model.rows]


def without_variable(model: Model, index: int, value: Number) -> Model:
    """A model that has no formulas, labels or indicator rows, with one variable set to a value."""

    def shifted(terms: Polynomial) -> Polynomial:
        fixed = substituted(terms, {index: {(): value}})
        return {tuple(k - (k > index) for k in m): simplest(a) for m, a in fixed.items()}

    return replace(
        model,
        variables=model.variables[:index] + model.variables[index + 1 :],
        objective=shifted(model.objective),
        rows=tuple(replace(row, terms=shifted(row.terms)) for row in model.rows),
    )


def stated_values(model: Model, values: Sequence[Number]) -> list[int | float]:
    """A point of the model, in the units in which its variables were stated."""
    stated = [exact(value) for value in values]
    for index, formula in model.formulas.items():
        stated[index] = sum(
            exact(factor) * (exact(values[m[0]]) if m else 1) for m, factor in formula.items()
        )
    return [plain(value) for value in stated]


def steps_of(model: Model) -> dict[int, Exact]:
    """The step of each variable that is on a grid."""
    return {k: exact(terms[(k,)]) for k, terms in model.formulas.items() if (k,) in terms}


def variables_data(model: Model, expansions: Sequence[Expansion]) -> dict[str, dict[str, Any]]:
    """Each variable as its offset and weighted bits. ``whole`` is the integer behind a formula."""
    entries: list[dict[str, Any]] = [{"offset": e.offset, "bits": e.bits} for e in expansions]
    offsets = stated_values(model, [e.offset for e in expansions]) if model.formulas else []
    for index, formula in model.formulas.items():
        bits = [
            (bit, plain(exact(factor) * weight))
            for monomial, factor in formula.items()
            if monomial
            for bit, weight in expansions[monomial[0]].bits
        ]
        entries[index] = {"offset": offsets[index], "bits": sorted(bits), "whole": entries[index]}
    return {v.name: entry for v, entry in zip(model.variables, entries, strict=True)}

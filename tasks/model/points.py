"""Points of a model, and the bit strings that stand for them."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bits
from ..errors import InputError
from .encodings import completed
from .expansion import bits_for
from .numbers import Exact, as_number, exact
from .problem import Problem
from .program import Model, Number, Polynomial
from .term_arrays import TermArrays


def lift(problem: Problem, values: Iterable[object]) -> Bits:
    """The bits of a point, with its products and slacks. v is 0 there if the point is feasible.

    Raises:
        InputError: A value lies outside the range that the bounds and rows leave its variable.
    """
    bits = np.zeros(problem.n, dtype=np.uint8)
    point = _checked(problem.model, values)
    least = lower(problem, bits)
    for k, (variable, expansion) in enumerate(
        zip(problem.model.variables, problem.expansions, strict=True)
    ):
        rise, span = point[k] - exact(least[k]), sum(weight for _, weight in expansion.bits)
        if rise % 1 or not 0 <= rise <= span:
            raise InputError(
                f"{variable.name} = {point[k]} is not feasible: the bounds and rows allow only "
                + (f"the integers from {least[k]} to {least[k] + span}" if span else f"{least[k]}")
            )
        bits[bits_for(int(rise), expansion.bits)] = 1
    for product in problem.products:
        bits[product.bit] = bits[product.left] & bits[product.right]
    return completed(problem, bits)


def lower(problem: Problem, bits: ArrayLike) -> list[Number]:
    """The values of the model's variables that a bit string stands for."""
    on = np.asarray(bits).tolist()
    return [
        expansion.offset + sum(weight for bit, weight in expansion.bits if on[bit])
        if variable.integer or variable.lower is None
        else variable.lower
        for variable, expansion in zip(problem.model.variables, problem.expansions, strict=True)
    ]


def evaluate(model: Model, values: Iterable[object]) -> tuple[int | float, list[str]]:
    """The objective in the model's own sense, and the names of the broken rows and bounds.

    The arithmetic is exact. An objective that is not whole is rounded once, at the end.
    """
    point = _checked(model, values)
    broken = [
        row.name
        for row in model.rows
        if not _between(row.lower, _value(row.terms, point), row.upper)
    ]
    broken += [
        f"bounds of {variable.name}"
        for variable, value in zip(model.variables, point, strict=True)
        if not _between(variable.lower, value, variable.upper) or (variable.integer and value % 1)
    ]
    objective = _value(model.objective, point)
    return float(objective) if objective % 1 else int(objective), broken


def _checked(model: Model, values: Iterable[object]) -> list[Exact]:
    given = list(values)
    if len(given) != len(model.variables):
        raise InputError(f"the point has {len(given)} values for {len(model.variables)} variables")
    return [
        value if type(value) is int else exact(as_number(value, f"the value of {variable.name!r}"))
        for variable, value in zip(model.variables, given, strict=True)
    ]


def _value(terms: Polynomial, point: Sequence[Exact]) -> Exact:
    if isinstance(terms, TermArrays):
        terms = terms.among([value != 0 for value in point])
    return sum(
        exact(coefficient) * product
        for monomial, coefficient in terms.items()
        if (product := math.prod(map(point.__getitem__, monomial)))
    )


def _between(least: Number | None, value: Exact, most: Number | None) -> bool:
    return (least is None or exact(least) <= value) and (most is None or value <= exact(most))

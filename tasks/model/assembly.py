"""From gadgets and an objective over bits to the problem, with its product and slack bits."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from ..errors import InputError
from .constraints import band_row, literal_rows, product_rows
from .gadgets import Band, Gadget
from .limits import MAX_OBJECTIVE, check_bits
from .problem import Bit, Expansion, Problem, Slack
from .products import choose_products, product_penalty
from .program import Model, Monomial, Number, Polynomial
from .quadratic import Quadratic
from .violation import Lowered, check_size, equation_of, literal_penalty, narrow_penalty, needs_of


def assemble(
    model: Model,
    bits: list[Bit],
    expansions: Sequence[Expansion],
    objective: Polynomial,
    gadgets: Sequence[Gadget],
) -> Problem:
    check_size(gadgets, len(objective))
    high_degree = ((monomial, 2) for monomial in objective if len(monomial) > 2)
    products, lowered = choose_products(chain(high_degree, *map(needs_of, gadgets)), len(bits))
    for product in products:
        bits.append(Bit(f"{bits[product.left].name}*{bits[product.right].name}", "product"))
    n = len(bits) + sum(len(g.slack_weights) for g in gadgets if isinstance(g, Band))
    check_bits(n)
    equations, slacks = [], []
    penalties = [product_penalty(product, n) for product in products]
    constraints = [
        row for k, product in enumerate(products) for row in product_rows(product, bits, k)
    ]
    for gadget in gadgets:
        if not isinstance(gadget, Band):
            constraints += literal_rows(gadget, lowered, len(penalties))
            penalties.append(literal_penalty(gadget, lowered, n))
            continue
        slack = tuple(enumerate(gadget.slack_weights, len(bits)))
        bits += [Bit(f"{gadget.name}@slack{k}", "slack") for k in range(len(slack))]
        equation = equation_of(gadget, lowered, slack)
        if slack:
            slacks.append(Slack(equation, slack))
        constraints.append(band_row(gadget, equation, len(equations), len(penalties)))
        if gadget.narrow:
            penalties.append(narrow_penalty(equation, n))
        else:
            equations.append(equation)
    f, norm = _minimised(objective, lowered, n, -1.0 if model.sense == "max" else 1.0)
    return Problem(
        model,
        _named_apart(bits, model, expansions),
        tuple(expansions),
        f,
        tuple(equations),
        tuple(penalties),
        norm,
        tuple(products),
        tuple(slacks),
        tuple(constraints),
    )


def _minimised(
    objective: Polynomial, lowered: Lowered, n: int, sign: float
) -> tuple[Quadratic, float]:
    """f, and the sum of the sizes of its coefficients as they are written."""
    terms: dict[Monomial, Number] = dict(objective)
    constant = terms.pop((), 0)
    try:
        values = sign * np.array([constant, *terms.values()], dtype=np.float64)
    except OverflowError:
        values = np.array([math.inf])
    if not np.abs(values).max() <= MAX_OBJECTIVE:
        raise InputError(
            f"the objective has a coefficient beyond the limit of {MAX_OBJECTIVE:g}; scale it down"
        )
    monomials = [lowered.get((m, 2), m) for m in terms] if lowered else terms
    i, j = [m[0] for m in monomials], [m[-1] for m in monomials]
    f = Quadratic.from_terms(n, i, j, values[1:], values[0] + 0.0)
    return f, math.fsum(np.abs(values[1:]).tolist())


def _named_apart(
    bits: Sequence[Bit], model: Model, expansions: Sequence[Expansion]
) -> tuple[Bit, ...]:
    """The bits, with a number after each made-up name that is already in use."""
    own = {
        expansion.bits[0][0]
        for variable, expansion in zip(model.variables, expansions, strict=True)
        if expansion.bits and bits[expansion.bits[0][0]].name == variable.name
    }
    taken = {variable.name for variable in model.variables}
    named = []
    for index, bit in enumerate(bits):
        while index not in own and bit.name in taken:
            bit = replace(bit, name=f"{bit.name}#{index}")
        taken.add(bit.name)
        named.append(bit)
    return tuple(named)

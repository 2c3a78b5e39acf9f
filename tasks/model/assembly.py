"""From gadgets and an objective over bits to the problem, with its product and slack bits."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain

import numpy as np

from .. import clock
from ..errors import InputError
from .constraints import band_row, literal_rows, product_rows
from .encodings import digits_within, with_rows_held
from .gadgets import Band, Gadget
from .limits import MAX_INTEGER, MAX_OBJECTIVE
from .problem import Bit, Constraint, Encoding, Expansion, Problem
from .products import choose_products, product_penalty
from .program import Model, Polynomial
from .quadratic import Quadratic
from .term_arrays import ABSENT, TermArrays, degree
from .violation import Lowered, check_size, literal_penalty, needs_of


def assemble(
    model: Model,
    bits: list[Bit],
    expansions: Sequence[Expansion],
    objective: Polynomial,
    gadgets: Sequence[Gadget],
    unexpanded: bool,
) -> Problem:
    fits = check_size(gadgets, len(objective), unexpanded)
    high_degree = [(m, 2) for m in objective if len(m) > 2] if degree(objective) > 2 else []
    products, lowered = choose_products(chain(high_degree, *map(needs_of, gadgets)), len(bits))
    for product in products:
        bits.append(Bit(f"{bits[product.left].name}*{bits[product.right].name}", "product"))
    n = len(bits)
    penalties = [product_penalty(product, n) for product in products]
    constraints = [
        row for k, product in enumerate(products) for row in product_rows(product, bits, k)
    ]
    for gadget in gadgets:
        clock.check("turning the rows into penalties")
        if isinstance(gadget, Band):
            constraints.append(band_row(gadget, lowered))
        else:
            constraints += literal_rows(gadget, lowered, len(penalties))
            penalties.append(literal_penalty(gadget, lowered, n))
    terms = _lowered(objective, lowered) if high_degree else objective
    f, norm, error = _minimised(terms, n, -1.0 if model.sense == "max" else 1.0)
    bare = Problem(
        model,
        _named_apart(bits, model, expansions),
        tuple(expansions),
        f,
        (),
        tuple(penalties),
        norm,
        tuple(products),
        constraints=tuple(constraints),
        exact_terms=terms,
        objective_error=error,
        unexpanded=unexpanded,
    )
    return with_rows_held(bare, {} if fits else _small_digits(constraints))


def _small_digits(constraints: Sequence[Constraint]) -> Encoding:
    """Digits in which the squares of all rows add up exactly, with 60 digits to a row."""
    return digits_within(constraints, math.isqrt(MAX_INTEGER // (128 * len(constraints))))


def _lowered(objective: Polynomial, lowered: Lowered) -> Polynomial:
    """Distinct products of bits stay distinct once product bits stand in them."""
    return {lowered.get((monomial, 2), monomial): value for monomial, value in objective.items()}


def _minimised(objective: Polynomial, n: int, sign: float) -> tuple[Quadratic, float, float]:
    """f, the sum of the sizes of its coefficients as written, and its rounding error."""
    terms = TermArrays.of(objective)
    try:
        values = sign * terms.doubles()
    except OverflowError:
        values = np.array([math.inf])
    if not np.abs(values).max(initial=0) <= MAX_OBJECTIVE:
        raise InputError(
            f"the objective has a coefficient beyond the limit of {MAX_OBJECTIVE:g}; scale it down"
        )
    varying = terms.second != ABSENT
    i = np.where(terms.first == ABSENT, terms.second, terms.first)[varying]
    j = terms.second[varying]
    f = Quadratic.from_terms(n, i, j, values[varying], values[~varying].sum() + 0.0)
    sizes = np.abs(values[varying])
    rounded = (sizes != np.floor(sizes)) | (sizes >= MAX_INTEGER // 2)
    if Fraction in set(map(type, terms.numbers)):
        rounded |= np.array([type(v) is Fraction for v in terms.numbers])[terms.codes[varying]]
    # Each is off by half its spacing. Adding x and x^2 may round once more.
    own = i == j
    twice = np.bincount(i[own], None, n) > 1
    twice &= np.bincount(i[own], rounded[own], n) > 0
    merged = np.abs(f.w[(f.i == f.j) & twice[f.i]])
    error = 0.501 * float(np.spacing(sizes[rounded]).sum() + np.spacing(merged).sum())
    return f, math.fsum(sizes.tolist()), error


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

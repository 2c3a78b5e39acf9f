"""Gadgets as linear rows over bits, for the searches and proofs that need no slack."""

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np

from .gadgets import Band, Banned, Conflicts
from .problem import Bit, Constraint, Product
from .violation import Lowered, factors_of, needs_of


def band_row(band: Band, lowered: Lowered) -> Constraint:
    bits = np.array([lowered.get(need, need[0])[0] for need in needs_of(band)], np.int64)
    coefficients = np.array(list(band.terms.values()), np.int64)
    return Constraint(band.name, bits, coefficients, band.upper - band.span, band.upper)


def product_rows(product: Product, bits: Sequence[Bit], penalty: int) -> Iterator[Constraint]:
    name, w, x, y = bits[product.bit].name, product.bit, product.left, product.right
    yield _at_most(name, [w, x], [1, -1], 0, "product", penalty)
    yield _at_most(name, [w, y], [1, -1], 0, "product", penalty)
    yield _at_most(name, [w, x, y], [-1, 1, 1], 1, "product", penalty)


def literal_rows(
    gadget: Banned | Conflicts, lowered: Lowered, penalty: int
) -> Iterator[Constraint]:
    factors = factors_of(gadget, lowered)
    signs = [1 if on else -1 for _, on in gadget.literals]
    if isinstance(gadget, Conflicts):
        signed = [sign * size for sign, size in zip(signs, gadget.sizes, strict=True)]
        upper = gadget.room + sum(value for value in signed if value < 0)
        own = [bits[0] for bits in factors]
        yield _at_most(gadget.name, own, signed, upper, "conflicts", penalty)
        return
    for bits, sign in zip(factors, signs, strict=True):
        upper = len(bits) - 1 if sign > 0 else -len(bits)
        yield _at_most(gadget.name, bits, [sign] * len(bits), upper, "banned", penalty)


def _at_most(
    name: str,
    bits: Sequence[int],
    coefficients: Sequence[int],
    upper: int,
    gadget: Literal["conflicts", "banned", "product"],
    penalty: int,
) -> Constraint:
    least = sum(value for value in coefficients if value < 0)
    row = np.array(bits, np.int64), np.array(coefficients, np.int64)
    return Constraint(name, *row, least, upper, gadget, penalty=penalty)

"""Gadgets as parts of v."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..errors import InputError
from .gadgets import Band, Banned, Conflicts, Gadget
from .limits import MAX_INTEGER, check_terms
from .problem import Equation
from .products import Need
from .program import Monomial
from .quadratic import Quadratic

Lowered = Mapping[Need, Monomial]


def needs_of(gadget: Gadget) -> Iterator[Need]:
    """The gadget's products of bits, each with the degree that it may keep."""
    if isinstance(gadget, Band):
        return ((monomial, 1) for monomial in gadget.terms)
    return ((monomial, 2 if isinstance(gadget, Banned) else 1) for monomial, _ in gadget.literals)


def check_size(gadgets: Sequence[Gadget], terms: int) -> None:
    """Refuse a v that has too many terms, or whose values doubles could not add up exactly."""
    sizes = []
    for gadget in gadgets:
        if isinstance(gadget, Band):
            count = len(gadget.terms) + len(gadget.slack_weights)
            terms += count * (count + 1) // 2
            reach = sum(map(abs, gadget.terms.values())) + abs(gadget.upper) + gadget.span
            sizes.append(reach**2)
        else:
            count = sum(gadget.counts) if isinstance(gadget, Conflicts) else len(gadget.literals)
            terms += count
            sizes.append(4 * count)
        check_terms(terms, f"row {gadget.name!r}")
    # Half of the range is left for the product bits.
    if sum(sizes) > MAX_INTEGER // 2:
        worst = max(sizes)
        raise InputError(
            f"row {gadgets[sizes.index(worst)].name!r}: in whole numbers, its penalty has about "
            f"{worst.bit_length() * 3 // 10 + 1} digits, more than double precision adds up "
            "exactly; round its coefficients to fewer digits, use larger units, or narrow its "
            "variables' bounds"
        )


def equation_of(band: Band, lowered: Lowered, slack: Sequence[tuple[int, int]]) -> Equation:
    bits = [lowered.get(need, need[0])[0] for need in needs_of(band)]
    return Equation(
        np.array([*bits, *(bit for bit, _ in slack)], dtype=np.int64),
        np.array([*band.terms.values(), *(weight for _, weight in slack)], dtype=np.int64),
        band.upper,
    )


def narrow_penalty(equation: Equation, n: int) -> Quadratic:
    """r(r + 1)/2 for the equation's residual r."""
    bits = equation.bits
    residual = Quadratic.from_terms(n, bits, bits, equation.coefficients, -equation.target)
    return (equation.squared(n) + residual) * 0.5


def literal_penalty(gadget: Banned | Conflicts, lowered: Lowered, n: int) -> Quadratic:
    bits = [lowered.get(need, need[0]) for need in needs_of(gadget)]
    first, last = np.array([b[0] for b in bits]), np.array([b[-1] for b in bits])
    # Each literal is its constant plus its sign times its bits.
    constant = np.array([0 if on else 1 for _, on in gadget.literals])
    sign = 1 - 2 * constant
    if isinstance(gadget, Banned):
        return Quadratic.from_terms(n, first, last, sign, constant.sum())
    a = np.repeat(np.arange(len(bits)), gadget.counts)
    b = np.concatenate([np.arange(k + 1, k + 1 + count) for k, count in enumerate(gadget.counts)])
    return Quadratic.from_terms(
        n,
        np.concatenate([first[a], first[a], first[b]]),
        np.concatenate([first[b], first[a], first[b]]),
        np.concatenate([sign[a] * sign[b], sign[a] * constant[b], sign[b] * constant[a]]),
        constant[a] @ constant[b],
    )

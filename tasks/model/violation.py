"""Gadgets as parts of v, and the limits on its size."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..errors import InputError
from .gadgets import Band, Banned, Conflicts, Gadget
from .limits import MAX_INTEGER, MAX_ROW_TOTAL, check_terms
from .products import Need
from .program import Monomial
from .quadratic import Quadratic

Lowered = Mapping[Need, Monomial]

_FEW_LITERALS = 6


def needs_of(gadget: Gadget) -> Iterator[Need]:
    """The gadget's products of bits, each with the degree that it may keep."""
    if isinstance(gadget, Band):
        return ((monomial, 1) for monomial in gadget.terms)
    return ((monomial, 2 if isinstance(gadget, Banned) else 1) for monomial, _ in gadget.literals)


def factors_of(gadget: Banned | Conflicts, lowered: Lowered) -> list[Monomial]:
    """The bits whose product each literal is."""
    if not lowered:
        return [monomial for monomial, _ in gadget.literals]
    return [lowered.get(need, need[0]) for need in needs_of(gadget)]


def check_size(gadgets: Sequence[Gadget], terms: int, unexpanded: bool) -> bool:
    """Refuse a v that is too large, and say whether doubles add it up exactly as it stands."""
    size = 0
    for gadget in gadgets:
        if isinstance(gadget, Conflicts):
            total = sum(gadget.sizes)
            terms += sum(gadget.counts)
            size += 4 * sum(gadget.counts)
        elif isinstance(gadget, Banned):
            total = len(gadget.literals)
            terms += total
            size += 4 * total
        else:
            total = sum(map(abs, gadget.terms.values())) + abs(gadget.upper) + gadget.span
            count = len(gadget.terms) + len(gadget.slack_weights)
            terms += count if unexpanded else count * (count + 1) // 2
            size += total**2
        check_terms(terms, f"row {gadget.name!r}")
        if total > MAX_ROW_TOTAL:
            raise InputError(
                f"row {gadget.name!r}: in whole numbers, it adds up to about "
                f"{total.bit_length() * 3 // 10 + 1} digits, and the limit is 18; round its "
                "coefficients to fewer digits, use larger units, or narrow its variables' bounds"
            )
    # Half of the range is left for the product bits.
    return size <= MAX_INTEGER // 2


def literal_penalty(gadget: Banned | Conflicts, lowered: Lowered, n: int) -> Quadratic:
    bits = factors_of(gadget, lowered)
    if isinstance(gadget, Conflicts) and len(bits) <= _FEW_LITERALS:
        return _few_conflicts(gadget, [own[0] for own in bits], n)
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


def _few_conflicts(gadget: Conflicts, bits: list[int], n: int) -> Quadratic:
    """Without NumPy's cost for each call, since a graph has such a row for each edge."""
    terms: dict[tuple[int, int], int] = defaultdict(int)
    signs, offset = [1 if on else -1 for _, on in gadget.literals], 0
    for a, count in enumerate(gadget.counts):
        for b in range(a + 1, a + 1 + count):
            i, j = bits[a], bits[b]
            terms[(i, j) if i < j else (j, i)] += signs[a] * signs[b]
            if signs[b] < 0:
                terms[i, i] += signs[a]
            if signs[a] < 0:
                terms[j, j] += signs[b]
                offset += signs[b] < 0
    rows = sorted((i, j, w) for (i, j), w in terms.items() if w)
    first, second, weights = zip(*rows, strict=True)
    return Quadratic(n, float(offset), np.array(first), np.array(second), np.array(weights, float))

"""The minimisers of a QUBO file, in whole numbers, with no code of bigm's."""

import itertools
import math
from fractions import Fraction

import numpy as np

_TABLE_BITS = 15
_WIDEST_TABLE = 20
_MOST_SUBPROBLEMS = 400_000


class TooManyBranchesError(Exception):
    pass


def whole_terms(terms):
    """``{(i, j): w}`` in whole numbers, and what they were multiplied by."""
    exact = {}
    for i, j, w in terms:
        exact[i, j] = exact.get((i, j), 0) + Fraction(w)
    scale = math.lcm(*(w.denominator for w in exact.values()))
    return {pair: int(w * scale) for pair, w in exact.items()}, scale


def ising_terms(data):
    """The terms over bits of an Ising file, less its constant."""
    terms = [(k, k, 2 * Fraction(h)) for k, h in enumerate(data["h"])]
    for i, j, w in data["J"]:
        terms += [(i, j, 4 * Fraction(w)), (i, i, -2 * Fraction(w)), (j, j, -2 * Fraction(w))]
    return terms


def least_energies(terms, n, leading):
    """For each setting of the leading bits, the least energy over the others, less the offset."""
    whole, scale = whole_terms(terms)
    if n <= _TABLE_BITS:
        least = _table(whole, n).reshape(-1, 2**leading).min(axis=0)
        settings = (each[::-1] for each in itertools.product((0, 1), repeat=leading))
        return {bits: Fraction(value, scale) for bits, value in zip(settings, least, strict=True)}
    linear, near = dict.fromkeys(range(n), 0), {k: {} for k in range(n)}
    for (i, j), w in whole.items():
        if i == j:
            linear[i] = w
        else:
            near[i][j] = near[j][i] = w
    if order := _elimination_order(near, leading):
        least = np.asarray(_eliminated(whole, order, leading), object)
        return {bits: Fraction(least[bits], scale) for bits in np.ndindex(least.shape)}
    found, known = {}, {}
    for bits in itertools.product((0, 1), repeat=leading):
        gains, total = linear, 0
        for k, value in enumerate(bits):
            total, gains = total + value * gains[k], _fixed(gains, near, k, value)
        found[bits] = Fraction(total + _least(gains, near, math.inf, known), scale)
    return found


def _table(whole, n):
    values = np.zeros(1, object)
    for bit in range(n):
        added = np.array([whole.get((bit, bit), 0)], object)
        for lower in range(bit):
            added = np.append(added, added + whole.get((lower, bit), 0))
        values = np.append(values, values + added)
    return values


def _elimination_order(near, leading):
    """Each time the bit with the fewest neighbours; None if that makes a table too wide."""
    joined, order = {k: set(others) for k, others in near.items()}, []
    while len(joined) > leading:
        bit = min((k for k in joined if k >= leading), key=lambda k: len(joined[k]))
        others = joined.pop(bit)
        if len(others) >= _WIDEST_TABLE:
            return None
        for k in others:
            joined[k] = (joined[k] | others) - {k, bit}
        order.append(bit)
    return order


def _eliminated(whole, order, leading):
    """The table over the leading bits, once each other bit has been minimised out."""
    tables = [
        ([i], np.array([0, w], object))
        if i == j
        else (sorted((i, j)), np.diag(np.array([0, w], object)))
        for (i, j), w in whole.items()
    ]

    def total(parts, bits):
        shaped = (table.reshape([1 + (k in own) for k in bits]) for own, table in parts)
        return sum(sorted(shaped, key=np.size), np.zeros([1] * len(bits), object))

    for bit in order:
        parts = [each for each in tables if bit in each[0]]
        tables = [each for each in tables if bit not in each[0]]
        bits = sorted({bit}.union(*(own for own, _ in parts)))
        least = total(parts, bits).min(axis=bits.index(bit), keepdims=True)
        tables.append(([k for k in bits if k != bit], least))
    return total(tables, range(leading)) + np.zeros([2] * leading, object)


def _fixed(gains, near, bit, value):
    return {k: g + value * near[bit].get(k, 0) for k, g in gains.items() if k != bit}


def _least(gains, near, cutoff, known):
    """The minimum by branch and bound, or any number from ``cutoff`` up if it is not below it."""
    if len(gains) < 2:
        return min(0, sum(gains.values()))
    # Rows of digits reach the same sums in very many ways.
    key = frozenset(gains.items())
    value, exact = known.get(key, (-math.inf, False))
    if not exact and value < cutoff:
        if len(known) > _MOST_SUBPROBLEMS:
            raise TooManyBranchesError
        value = _branched(gains, near, cutoff, known)
        known[key] = min(value, cutoff), value < cutoff
    return value


def _branched(gains, near, cutoff, known):
    parts = _parts(gains, near)
    if len(parts) > 1:
        return sum(_least({k: gains[k] for k in part}, near, math.inf, known) for part in parts)
    own = {k: [w for j, w in near[k].items() if j in gains] for k in gains}
    falls = {k: sum(w for w in own[k] if w < 0) for k in gains}
    # Bounds from the point of all zeros and from that of all ones, doubled.
    from_zeros = sum(min(0, 2 * g + falls[k]) for k, g in gains.items())
    from_ones = sum(
        2 * g + sum(own[k]) + min(0, falls[k] - 2 * (g + sum(own[k]))) for k, g in gains.items()
    )
    if max(from_zeros, from_ones) >= 2 * cutoff:
        return cutoff
    bit = max(gains, key=lambda k: (len(own[k]), sum(map(abs, own[k]))))
    first = int(2 * gains[bit] + sum(own[bit]) < 0)
    for value in (first, 1 - first):
        paid = value * gains[bit]
        below = cutoff if cutoff == math.inf else cutoff - paid
        rest = _least(_fixed(gains, near, bit, value), near, below, known)
        cutoff = min(cutoff, paid + rest)
    return cutoff


def _parts(gains, near):
    left, parts = set(gains), []
    while left:
        part = [left.pop()]
        for k in part:
            joined = left & near[k].keys()
            left -= joined
            part += joined
        parts.append(part)
    return parts

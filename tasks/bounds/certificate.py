"""Proofs of a lower bound that anyone can check without a solver.

A certificate is a list of blocks, each some bits and a matrix F. The squares ``|F' (x, 1)|^2`` are
never negative, so taking them from a function can only lower it, and what remains is bounded term
by term. Any F gives a true bound; a good one leaves little that is negative.

Stored form, little-endian: ``BMC`` and the version byte; then for each block its number of bits
(uint32), the bytes in a number (uint8, 4 or 8), the bits (uint32 each), and the lower triangle of
F row by row. F has a row for each bit and a last row for the constant. Version 2 has splits, which
are also taken from the function, between the version byte and the blocks. Version 3 has
no blocks, but a share (float32) for each coupler, that says how a linear function stays under it.
"""

import math
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..model.quadratic import Quadratic
from ..model.rounding import EPSILON, sum_down
from .splits import pack_splits, subtract_splits

# The certificate with no block, which bounds a function term by term.
TERMWISE = b"BMC\x01"
_WITH_SPLITS = b"BMC\x02"
_WITH_SHARES = b"BMC\x03"
MAX_BLOCK_BITS = 4096
_BLOCK_HEADER = struct.Struct("<IB")


@dataclass(frozen=True, eq=False)
class Block:
    """``factor`` is lower triangular, and is stored in its own precision."""

    bits: Ints
    factor: Floats


def pack(blocks: Iterable[Block]) -> bytes:
    """The certificate made of blocks that share no bit."""
    parts = [TERMWISE]
    for block in blocks:
        width = block.factor.itemsize
        triangle = block.factor[np.tri(len(block.factor), dtype=np.bool_)]
        parts += [
            _BLOCK_HEADER.pack(len(block.bits), width),
            block.bits.astype("<u4").tobytes(),
            triangle.astype(f"<f{width}").tobytes(),
        ]
    return b"".join(parts)


def from_dual(dual: Floats) -> bytes:
    """The certificate from a nearly semidefinite matrix S over ``(1, x)``, the constant first."""
    if len(dual) < 2:
        return TERMWISE
    factor = triangular_factor(np.roll(dual, -1, axis=(0, 1)))
    return pack([Block(np.arange(len(dual) - 1), factor)])


def with_splits(certificate: bytes, forms: Ints, weights: Floats) -> bytes:
    """Turn the certificate of a function less these splits into that of the function."""
    if not len(weights):
        return certificate
    return _WITH_SPLITS + pack_splits(forms, weights) + certificate.removeprefix(TERMWISE)


def from_shares(shares: Floats) -> bytes:
    """The certificate of a linear relaxation, from a number within [0, 1] for each coupler.

    With a share s, a negative ``w x y`` is at least ``w (s x + (1 - s) y)``, and a positive one
    at least ``w s (x + y - 1)``.
    """
    return (
        _WITH_SHARES + np.clip(shares, 0, 1).astype("<f4").tobytes() if len(shares) else TERMWISE
    )


def triangular_factor(matrix: Floats) -> Floats:
    """A lower triangular F for which F F' is the nearest semidefinite matrix."""
    if not np.isfinite(matrix).all():
        return np.zeros_like(matrix)
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
    return np.asarray(np.linalg.qr((vectors * np.sqrt(np.maximum(values, 0))).T, mode="r")).T


def certified_bound(function: Quadratic, certificate: bytes) -> float:
    """A number that ``function`` never falls below, whoever wrote the certificate.

    Raises:
        InputError: If the bytes are not a certificate for a function of this many bits.
    """
    if certificate.startswith(_WITH_SHARES):
        function, certificate = linearised(function, certificate), TERMWISE
    elif certificate.startswith(_WITH_SPLITS):
        try:
            function, rest = subtract_splits(function, certificate.removeprefix(_WITH_SPLITS))
        except ValueError as error:
            raise _damaged(str(error)) from None
        certificate = TERMWISE + rest
    blocks = list(_unpack(certificate, function.n))
    with np.errstate(over="ignore", invalid="ignore"):
        terms = _remainder(function, blocks)
        if not math.isfinite(2 * float(np.abs(terms).sum())):
            raise _damaged("its numbers, or the function's, are too large for double precision")
    return sum_down(terms.tolist())


def termwise_range(function: Quadratic) -> tuple[float, float]:
    """Bounds from below and from above that need no search."""
    negated = Quadratic(function.n, -function.offset, function.i, function.j, -function.w)
    return certified_bound(function, TERMWISE), 0.0 - certified_bound(negated, TERMWISE)


def cut(function: Quadratic, parts: list[Ints]) -> tuple[Floats, Iterator[Floats]]:
    """Split a function, less its offset, over sets of bits that do not overlap.

    Returns:
        A linear function that stays below all the terms that lie within no part, and for each part
        the symmetric matrix of its own terms, with a last row of zeros for the constant.
    """
    n, i, j, w = function.n, function.i, function.j, function.w
    if not parts:
        return _below(n, i, j, w), iter(())
    owner, place = np.full(n, -1), np.zeros(n, np.int64)
    for number, bits in enumerate(parts):
        owner[bits], place[bits] = number, np.arange(len(bits))
    home = np.where(owner[i] == owner[j], owner[i], -1)
    order = np.argsort(home, kind="stable")
    outside, *inside = np.split(order, np.searchsorted(home[order], np.arange(len(parts))))

    def matrices() -> Iterator[Floats]:
        for bits, terms in zip(parts, inside, strict=True):
            half = np.zeros((len(bits) + 1, len(bits) + 1))
            half[place[i[terms]], place[j[terms]]] = w[terms] / 2
            yield half + half.T

    return _below(n, i[outside], j[outside], w[outside]), matrices()


def linearised(function: Quadratic, certificate: bytes) -> Quadratic:
    """A linear function that is nowhere above the given one, by a certificate `from_shares`."""
    pair, data = function.i != function.j, certificate[len(_WITH_SHARES) :]
    if len(data) != 4 * pair.sum():
        raise _damaged("it does not have one share for each coupler")
    shares = np.frombuffer(data, "<f4").astype(np.float64)
    if not ((shares >= 0) & (shares <= 1)).all():
        raise _damaged("a share is outside 0 to 1")
    w = function.w[pair]
    first = w * shares
    bits = np.concatenate([function.i[~pair], function.i[pair], function.j[pair]])
    terms = np.concatenate([function.w[~pair], first, np.where(w < 0, w - first, first)])
    allowance = 2 * EPSILON * (np.bincount(bits).max(initial=0) + 4) * np.abs(function.w).sum()
    offset = sum_down([function.offset, -allowance, -1e-290, *(-first[w > 0]).tolist()])
    return Quadratic.from_terms(function.n, bits, bits, terms, offset)


def _below(n: int, i: Ints, j: Ints, w: Floats) -> Floats:
    # A negative coupling is at least half its weight on each of its two bits. A linear term is
    # its own two halves.
    halves = np.where(i == j, w, np.minimum(w, 0)) / 2
    return np.zeros(n) + np.bincount(i, halves, n) + np.bincount(j, halves, n)


def linear_remainder(rest: Floats) -> Floats:
    """A linear function that stays below ``(x, 1)' rest (x, 1)``, less its constant."""
    couplings = np.minimum(rest[:-1, :-1], 0)
    np.fill_diagonal(couplings, 0)
    return np.asarray(rest.diagonal()[:-1] + 2 * rest[-1, :-1] + couplings.sum(axis=1))


def _remainder(function: Quadratic, blocks: list[Block]) -> Floats:
    """Numbers whose exact sum is a lower bound on the function less the blocks' squares."""
    i, j, w = function.i, function.j, function.w
    linear, matrices = cut(function, [block.bits for block in blocks])
    # A number that passes through k roundings, in any order of summation, is off by about
    # k * EPSILON / 2 of the sizes that went into it. Each allowance is twice that.
    allowance = 0.0
    if blocks or (w[i != j] < 0).any():
        degree = np.bincount(np.concatenate([i, j]), minlength=1).max()
        allowance += EPSILON * (degree + 2) * np.abs(w).sum()
    constants = [function.offset]
    for block, matrix in zip(blocks, matrices, strict=True):
        rest = matrix - block.factor @ block.factor.T
        linear[block.bits] += linear_remainder(rest)
        constants.append(rest[-1, -1])
        sizes = np.abs(matrix).sum() + np.square(np.abs(block.factor).sum(axis=0)).sum()
        allowance += EPSILON * (2 * len(block.bits) + 8) * sizes
    if blocks or (np.abs(w) < 1e-300).any():
        allowance += 1e-290  # More than underflow can lose.
    return np.concatenate([np.minimum(linear, 0), constants, [-allowance]])


def _unpack(certificate: bytes, n: int) -> Iterator[Block]:
    if not certificate.startswith(TERMWISE):
        if len(certificate) > 3 and certificate[:3] == TERMWISE[:3]:
            raise InputError(f"the certificate has version {certificate[3]}; upgrade bigm")
        raise _damaged("it does not start as one does")
    taken, position = np.zeros(n, np.bool_), len(TERMWISE)
    while position < len(certificate):
        if position + _BLOCK_HEADER.size > len(certificate):
            raise _damaged("it is cut short")
        size, width = _BLOCK_HEADER.unpack_from(certificate, position)
        if not 0 < size <= min(n, MAX_BLOCK_BITS) or width not in (4, 8):
            raise _damaged(f"a block of {size} bits and {width}-byte numbers does not fit")
        start, count = position + _BLOCK_HEADER.size, (size + 1) * (size + 2) // 2
        position = start + 4 * size + width * count
        if position > len(certificate):
            raise _damaged("it is cut short")
        bits = np.frombuffer(certificate, "<u4", size, start).astype(np.int64)
        if bits.max() >= n or taken[bits].any() or len(np.unique(bits)) < size:
            raise _damaged(f"it repeats a bit, or names one beyond the function's {n}")
        taken[bits] = True
        numbers = np.frombuffer(certificate, f"<f{width}", count, start + 4 * size)
        if not np.isfinite(numbers).all():
            raise _damaged("it holds a number that is not finite")
        factor = np.zeros((size + 1, size + 1))
        factor[np.tri(size + 1, dtype=np.bool_)] = numbers
        yield Block(bits, factor)


def _damaged(reason: str) -> InputError:
    return InputError(f"the certificate is damaged: {reason}; compute the bound again")

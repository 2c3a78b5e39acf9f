"""An energy as running sums, which a flip writes to and a visit reads from.

Slot i is the field on bit i. Then come the rows' residuals, and then any finer parts of the
fields. What is added to a slot lies on a grid so coarse that no sum is ever rounded. So no error
builds up, and a small field is intact after a huge coupler has come and gone.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ...arrays import Floats, Ints
from .energy import Energy
from .lanes import LANES, Reals, zeros

# With more couplers than this on a bit, and this share of all, whole lines are quicker to add.
_DENSE_COUPLERS, _DENSE_SHARE = 10, 0.3
_SINGLE_DIGITS, _DOUBLE_DIGITS = 24, 52
_FAITHFUL = 2.0**-30
# Sizes from its inverse up to this stay far from the ends of single precision.
_SINGLE_RANGE = 1e20

# Bits, slots and factors.
_Entries = tuple[Ints, Ints, Floats]


class Reads(NamedTuple):
    """Entries in the order of their bits, of which there is one more, past the last bit."""

    bits: NDArray[np.uint32]
    slots: NDArray[np.uint32]
    factors: Reals


class Writes(NamedTuple):
    """A bit has the entries from its start to the next one's."""

    starts: NDArray[np.uint64]
    slots: NDArray[np.uint32]
    factors: Reals


class Layout(NamedTuple):
    """Moving bit i by d, 1 or -1, costs ``d * (field + reads . slots) + curvature``.

    Attributes:
        at_zero: The slots when no bit is set.
        matrix: The couplers if they are dense, and else no lines. Its sums replace the fields.
        error: About how far the grid may move a cost.
        faithful: Whether it is exact, or in doubles that keep nine digits of every term.
    """

    at_zero: Floats
    curvatures: Reals
    reads: Reads
    writes: Writes
    matrix: Reals
    error: float
    faithful: bool


def layouts(energy: Energy) -> Iterator[Layout]:
    """Ever finer and slower ones. The last leaves nothing out."""
    rows = _rows_of(energy)
    reach = _reach(energy.n, energy.i, energy.j, energy.w)
    stiffest = float(rows.curvatures.max())
    sizes = np.abs(np.concatenate([[reach, stiffest], rows.reads[2]]))
    ordinary = ((sizes == 0) | ((sizes > 1 / _SINGLE_RANGE) & (sizes < _SINGLE_RANGE))).all()
    if ordinary and rows.reach < 2**_SINGLE_DIGITS:
        layout = _lay_out(energy, rows, reach, np.float32, whole=False)
        # Three spare digits let the rows' parts add up exactly wherever their sum is small.
        parts = rows.reads[2], rows.curvatures
        exact = all(np.array_equal(w, _on_grid(w, stiffest, _SINGLE_DIGITS - 3)) for w in parts)
        error = layout.error + (0 if exact else stiffest * 2.0 ** (3 - _SINGLE_DIGITS))
        yield layout._replace(error=error, faithful=not error)
    yield _lay_out(energy, rows, reach, np.float64, whole=False)
    yield _lay_out(energy, rows, reach, np.float64, whole=True)


class _Rows(NamedTuple):
    """``reach`` is the most that a residual can be."""

    reads: _Entries
    writes: _Entries
    at_zero: Floats
    curvatures: Floats
    reach: float


def _rows_of(energy: Energy) -> _Rows:
    n, squares, none = energy.n, energy.squares, np.zeros(0, np.int64)
    bits = np.concatenate([none, *(row.bits for row in squares)])
    a = np.concatenate([np.zeros(0), *(row.coefficients for row in squares)])
    rows = np.arange(len(squares)).repeat([len(row.bits) for row in squares] or none)
    weighted = np.array([row.weight for row in squares], np.float64)[rows] * a
    targets = np.array([row.target for row in squares], np.float64)
    reach = float((_sums(rows, np.abs(a), len(squares)) + np.abs(targets)).max(initial=0))
    curvatures = _sums(bits, weighted * a, n)
    return _Rows((bits, n + rows, 2 * weighted), (bits, n + rows, a), -targets, curvatures, reach)


def _lay_out(energy: Energy, rows: _Rows, reach: float, kind: DTypeLike, whole: bool) -> Layout:
    n, i, j = energy.n, energy.i, energy.j
    digits = _SINGLE_DIGITS if kind == np.float32 else _DOUBLE_DIGITS
    coarse, linear = _on_grid(energy.w, reach, digits), i == j
    at_zero = [_sums(i[linear], coarse[linear], n), rows.at_zero]
    reads, writes, matrix = [rows.reads], [rows.writes], zeros(0, 0, np.float32)
    first, second, couplers = i[~linear], j[~linear], coarse[~linear]
    if 2 * len(couplers) > n * (_DENSE_COUPLERS + _DENSE_SHARE * n):
        short = digits == _SINGLE_DIGITS or (
            1 / _SINGLE_RANGE < reach < _SINGLE_RANGE
            and np.array_equal(coarse, _on_grid(coarse, reach, _SINGLE_DIGITS))
        )
        matrix = _matrix(n, first, second, couplers.astype(np.float32 if short else np.float64))
    else:
        writes += [(first, second, couplers), (second, first, couplers)]

    rest, error = energy.w - coarse, 0.0
    faithful = whole or bool((np.abs(rest) <= _FAITHFUL * np.abs(energy.w)).all())
    while len(left := np.flatnonzero(rest)):
        i, j, rest = i[left], j[left], rest[left]
        reach = _reach(n, i, j, rest)
        if not whole:
            error = reach
            break
        fine, linear = _on_grid(rest, reach, digits), i == j
        owners, slots = np.union1d(i, j), np.zeros(n, np.int64)
        slots[owners] = sum(map(len, at_zero)) + np.arange(len(owners))
        at_zero.append(_sums(i[linear], fine[linear], n)[owners])
        reads.append((owners, slots[owners], np.ones(len(owners))))
        first, second, couplers = i[~linear], j[~linear], fine[~linear]
        writes += [(first, slots[second], couplers), (second, slots[first], couplers)]
        rest = rest - fine
    read, written = _by_bit(n, reads, kind), _by_bit(n, writes, kind)
    return Layout(
        np.concatenate(at_zero),
        rows.curvatures.astype(kind),
        Reads(np.arange(n + 1, dtype=np.uint32).repeat(np.append(read[0], 1)), *read[1:]),
        Writes(np.append(0, written[0].cumsum()).astype(np.uint64), *written[1:]),
        matrix,
        error,
        faithful,
    )


def _sums(places: Ints, values: Floats, n: int) -> Floats:
    return np.bincount(places, values, n).astype(np.float64)


def _reach(n: int, i: Ints, j: Ints, w: Floats) -> float:
    """No field can be larger."""
    sizes = np.abs(w)
    return float((_sums(i, sizes, n) + _sums(j, sizes * (i != j), n)).max())


def _on_grid(w: Floats, reach: float, digits: int) -> Floats:
    """Cut towards 0, so that sums up to ``reach`` have at most so many binary digits."""
    unit = max(math.ldexp(1.0, math.frexp(reach)[1] - digits), math.ulp(0))
    return np.asarray(np.trunc(w / unit) * unit)


def _matrix(n: int, first: Ints, second: Ints, couplers: Reals) -> Reals:
    # An odd count of vectors keeps the replicas' fields apart in the cache.
    width = (-(-n // LANES) | 1) * LANES
    matrix = zeros(n, width, couplers.dtype)
    np.add.at(matrix.reshape(-1), first * width + second, couplers)
    np.add.at(matrix.reshape(-1), second * width + first, couplers)
    return matrix


def _by_bit(
    n: int, entries: list[_Entries], kind: DTypeLike
) -> tuple[Ints, NDArray[np.uint32], Reals]:
    """How many entries each bit has, and their slots and factors."""
    bits, slots, factors = map(np.concatenate, zip(*entries, strict=True))
    # NumPy sorts short integers in linear time.
    order = np.argsort(bits.astype(np.min_scalar_type(n)), kind="stable")
    counts = np.bincount(bits, minlength=n)
    return counts, slots.astype(np.uint32)[order], factors.astype(kind)[order]

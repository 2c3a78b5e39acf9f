"""Triangle inequalities, which let a certificate prove more than squares alone can.

Write s_0 = 1 and s_(i+1) = 1 - 2 x_i. For any three of these spins and any signs p and q,
``(1 + p s_a s_b) (1 + q s_a s_c) = 1 + p s_a s_b + q s_a s_c + p q s_b s_c`` is 0 or 4. Those
with s_0 among the three are the products of two bounds, such as ``x_i (1 - x_j) >= 0``.

Stored form, little-endian: the number of triangles (uint32); then for each a, b and c (uint32),
p and q (int8), and its weight (float64).
"""

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from ..model.quadratic import Quadratic
from .rounding import EPSILON

_RECORD = np.dtype([("spins", "<u4", 3), ("signs", "i1", 2), ("weight", "<f8")])


def expand(triangles: Ints) -> tuple[Ints, Ints, Floats]:
    """Each row ``(a, b, c, p, q)`` as four products of two spins, and their signs."""
    a, b, c, p, q = triangles.T
    return (
        np.column_stack([0 * a, a, a, b]).ravel(),
        np.column_stack([0 * a, b, c, c]).ravel(),
        np.column_stack([np.ones(len(a)), p, q, p * q]).ravel(),
    )


def pack_triangles(triangles: Ints, weights: Floats) -> bytes:
    records = np.zeros(len(triangles), _RECORD)
    records["spins"], records["signs"] = triangles[:, :3], triangles[:, 3:]
    records["weight"] = weights
    return len(records).to_bytes(4, "little") + records.tobytes()


def subtract_triangles(function: Quadratic, data: bytes) -> tuple[Quadratic, bytes]:
    """A function that is nowhere above the given one, and the bytes after the triangles.

    Raises:
        ValueError: If the bytes do not start with triangles over the function's bits.
    """
    count = int.from_bytes(data[:4], "little")
    end = 4 + count * _RECORD.itemsize
    if end > len(data):
        raise ValueError("it is cut short")
    records: NDArray[np.void] = np.frombuffer(data, _RECORD, count, 4)
    triangles = np.hstack([records["spins"], records["signs"]]).astype(np.int64)
    weights = records["weight"]
    if (triangles[:, :3] > function.n).any() or (np.abs(triangles[:, 3:]) != 1).any():
        raise ValueError(f"a triangle has a bad sign, or a bit beyond the function's {function.n}")
    if not ((weights >= 0) & (weights < 1e280)).all():
        raise ValueError("a triangle's weight is negative or too large")

    first, second, signs = expand(triangles)
    w = -signs * np.repeat(weights, 4)
    # (1 - 2 x) (1 - 2 y) = 1 - 2 x - 2 y + 4 x y, less the terms of s_0, which has no bit.
    i, j = np.concatenate([first, second, first]), np.concatenate([first, second, second])
    real = (i > 0) & (j > 0)
    terms = np.concatenate([-2 * w, -2 * w, 4 * w])[real]
    rest = function + Quadratic.from_terms(function.n, i[real] - 1, j[real] - 1, terms, w.sum())
    # A sum of k terms is off by less than k EPSILON / 2 of their sizes. A triangle gives at most
    # nine terms to one coefficient, and their sizes over all coefficients add up to at most 28.
    error = EPSILON * (
        9 * count * 28 * weights.sum() + 2 * (np.abs(rest.w).sum() + abs(rest.offset))
    )
    return Quadratic(rest.n, float(rest.offset - error), rest.i, rest.j, rest.w), data[end:]

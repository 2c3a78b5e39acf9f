"""Splits, which let a certificate prove more than squares alone can.

A linear form l with integer coefficients never lies strictly between 0 and 1, so
``l (l - 1) >= 0``. Products of two bounds and triangle inequalities are the shortest of these.

Stored form, little-endian: the number of splits (uint32), their weights (float64), and for each
its constant and its coefficient of every bit (int8).
"""

import numpy as np

from ..arrays import Floats, Ints
from ..model.quadratic import Quadratic
from ..model.rounding import EPSILON

MAX_COEFFICIENT = 127
MAX_SPLIT_BITS = 4096


def pack_splits(forms: Ints, weights: Floats) -> bytes:
    """``forms`` has a row over ``(1, x)`` for each split."""
    count = len(weights).to_bytes(4, "little")
    return count + weights.astype("<f8").tobytes() + forms.astype("i1").tobytes()


def subtract_splits(function: Quadratic, data: bytes) -> tuple[Quadratic, bytes]:
    """A function that is nowhere above the given one, and the bytes after the splits.

    Raises:
        ValueError: If the bytes do not start with splits over the function's bits.
    """
    count, width = int.from_bytes(data[:4], "little"), function.n + 1
    end = 4 + count * (8 + width)
    if end > len(data) or function.n > MAX_SPLIT_BITS:
        raise ValueError("its splits do not fit the function")
    weights = np.frombuffer(data, "<f8", count, 4)
    if not ((weights >= 0) & (weights < 1e280)).all():
        raise ValueError("a split's weight is negative or too large")
    forms = np.frombuffer(data, "i1", count * width, 4 + 8 * count).reshape(count, width)
    form = forms.astype(np.float64)
    less_one = form - np.eye(1, width)
    products = (form.T * -weights) @ less_one
    inner = products[1:, 1:] + np.diag(products[0, 1:] + products[1:, 0])
    rest = function + Quadratic.from_matrix(inner, products[0, 0])
    # Each number passes through at most count + 6 roundings, each of EPSILON / 2 of its size.
    sizes = weights @ (np.abs(form).sum(axis=1) + 1) ** 2
    error = EPSILON * ((count + 6) * sizes + 2 * rest.norm)
    return Quadratic(rest.n, float(rest.offset - error - 1e-290), rest.i, rest.j, rest.w), data[
        end:
    ]

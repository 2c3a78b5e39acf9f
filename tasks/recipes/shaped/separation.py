"""Finding the splits that a relaxed solution breaks, by greedy search."""

import numpy as np

from ...arrays import Floats, Ints
from ...bounds.splits import MAX_COEFFICIENT
from ...jit import jit

_MOVES = 6
_LEAST_DEPTH = 1e-4


def broken_splits(moments: Floats, rows: Floats, limit: int) -> Ints:
    """Up to ``limit`` integer forms l over ``(1, x)`` with a negative mean of ``l (l - 1)``.

    Args:
        moments: The relaxed ``(1, x) (1, x)'``.
        rows: The equations' coefficients. Searches start from each, and from each pair of bits.
    """
    mean = moments[0, 1:].copy()
    covariance = moments[1:, 1:] - np.outer(mean, mean)
    n = len(mean)
    i, j = np.triu_indices(n, 1)
    pairs = np.argsort(-np.abs(covariance[i, j]), kind="stable")[: 20 * n]
    unit = np.eye(n)
    small = rows[np.abs(rows).max(axis=1, initial=0) < MAX_COEFFICIENT - _MOVES]
    starts = np.vstack(
        [
            small,
            *(small + sign * bit for bit in unit for sign in (1, -1) if n * len(small) < 2000),
            *(unit[i[pairs]] + sign * unit[j[pairs]] for sign in (1, -1)),
        ]
    )
    depths = _deepen(starts, mean, covariance)
    order = np.argsort(-depths, kind="stable")[: np.count_nonzero(depths > _LEAST_DEPTH)]
    found = starts[order]
    # l and 1 - l are the same split.
    found *= np.sign(found[np.arange(len(found)), np.argmax(found != 0, axis=1)])[:, None]
    forms = np.column_stack([-np.floor(found @ mean), found]).astype(np.int64)
    forms = forms[np.abs(forms[:, 0]) <= MAX_COEFFICIENT]
    return forms[np.sort(np.unique(forms, axis=0, return_index=True)[1])[:limit]]


@jit
def _deepen(forms: Floats, mean: Floats, covariance: Floats) -> Floats:
    """Change each form by 1 in one bit at a time, and leave it where it was broken most.

    With the best constant, the mean of ``l (l - 1)`` is l's variance less ``p (1 - p)``, where p
    is the fractional part of l's mean. A depth is minus that, over the form's length.
    """
    n = len(mean)
    depths, pull, form = np.zeros(len(forms)), np.zeros(n), np.zeros(n)
    for k in range(len(forms)):
        centre = variance = length = 0.0
        for i in range(n):
            form[i], pull[i] = forms[k, i], 0.0
            for j in range(n):
                pull[i] += covariance[i, j] * forms[k, j]
            centre += form[i] * mean[i]
            variance += form[i] * pull[i]
            length += form[i] ** 2
        last = -1
        for _ in range(_MOVES):
            part = centre - np.floor(centre)
            depth = (part * (1 - part) - variance) / max(length, 1.0)
            if depth > depths[k]:
                depths[k] = depth
                for i in range(n):
                    forms[k, i] = form[i]
            best, bit, step = -np.inf, -1, 0.0
            for i in range(n):
                for sign in (-1.0, 1.0):
                    part = centre + sign * mean[i] - np.floor(centre + sign * mean[i])
                    gain = part * (1 - part) - 2 * sign * pull[i] - covariance[i, i]
                    # A bit that the relaxation has settled changes nothing.
                    if (
                        gain > best
                        and i != last
                        and covariance[i, i] > 1e-3
                        and form[i] * sign >= 0
                    ):
                        best, bit, step = gain, i, sign
            if bit < 0:
                break
            centre += step * mean[bit]
            variance += 2 * step * pull[bit] + covariance[bit, bit]
            length += 2 * step * form[bit] + 1
            form[bit] += step
            last = bit
            for i in range(n):
                pull[i] += step * covariance[bit, i]
    return depths

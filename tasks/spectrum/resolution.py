"""When two values of a function are one level."""

from math import inf, ulp

from ..model.quadratic import Quadratic

# Sums of integers, and of their halves, are exact below this.
_EXACT_BELOW = 2.0**51


def resolution(function: Quadratic, level: float = inf, weight: float = 0.0) -> float:
    """How far rounding can part two equal values of ``function + weight * v``, up to ``level``.

    Values and the level leave out the function's offset. A value is a sum nested at most 2n
    deep, each step of which is wrong by at most half an ulp of the sizes of its terms. Up to the
    level, the positive terms and ``weight * v`` cannot outweigh the negative terms by more than
    the level. So neither a large weight nor a prohibitive cost blurs the low levels.
    """
    w = function.w
    positive, negative = float(w[w > 0].sum()), -float(w[w < 0].sum())
    size = min(positive + negative, max(level + 2 * negative, 0.0))
    if size < _EXACT_BELOW and weight % 1 == 0 and not (w % 1).any():
        return 0.0
    return (2 * function.n + 8) * ulp(1.0) * size

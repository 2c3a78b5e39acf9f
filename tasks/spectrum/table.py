"""A function's value at every bit string, for simulators that hold a whole state anyway."""

import numpy as np

from ..arrays import Floats
from ..model.quadratic import Quadratic


def tabulate(function: Quadratic) -> Floats:
    """The values without the offset. Bit i of a position is x[i]."""
    matrix = function.upper_triangle()
    values = np.zeros(1 << function.n)
    for bit in range(function.n):
        # What setting this bit adds is linear in the lower bits, so it too is built by doubling.
        upper = values[1 << bit : 2 << bit]
        upper[0] = matrix[bit, bit]
        for lower in range(bit):
            np.add(upper[: 1 << lower], matrix[lower, bit], out=upper[1 << lower : 2 << lower])
        upper += values[: 1 << bit]
    return values

"""What the local search's kernels share."""

import numpy as np
from numpy.typing import NDArray

from ..jit import jit
from .local_search_space import Lists, Rows, State

# The one word of a generator's state, which is never 0.
Random = NDArray[np.uint64]


@jit(_nrt=False)
def uniform(random: Random) -> float:
    """xorshift64*. Passing NumPy's generator to a kernel doubles the time to compile it."""
    word = random[0]
    word ^= word >> np.uint64(12)
    word ^= word << np.uint64(25)
    word ^= word >> np.uint64(27)
    random[0] = word
    return float((word * np.uint64(0x2545F4914F6CDD1D)) >> np.uint64(11)) * 2.0**-53


@jit(_nrt=False)
def below(random: Random, count: int) -> int:
    return int(uniform(random) * count)


@jit(_nrt=False)
def breach(rows: Rows, row: int, total: float) -> float:
    """How far a sum lies outside a row's sides."""
    return float(max(rows.lower[row] - total, total - rows.upper[row], 0.0))


@jit(_nrt=False)
def shift_slopes(couplers: Lists, state: State, bit: int, sign: float) -> int:
    """Bring the slopes up to date with a flip, and return the work done."""
    for entry in range(couplers.start[bit], couplers.start[bit + 1]):
        state.slope[couplers.item[entry]] += sign * couplers.value[entry]
    return int(couplers.start[bit + 1] - couplers.start[bit]) // 4

"""Bounds that only several rows together imply."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array

from .. import clock
from .integer_row import IntegerRow
from .limits import MAX_INTEGER
from .program import Monomial, Row


class Relaxation:
    """The linear rows, over real numbers."""

    def __init__(self, rows: Sequence[IntegerRow], size: int) -> None:
        self._sides = [
            (row.name, {m: sign * value for m, value in row.terms.items()}, sign * bound)
            for row in rows
            if all(len(m) == 1 and abs(value) < MAX_INTEGER for m, value in row.terms.items())
            for sign, bound in ((1, row.upper), (-1, row.lower))
            if bound is not None and abs(bound) < MAX_INTEGER
        ]
        cells = [(k, m[0], v) for k, side in enumerate(self._sides) for m, v in side[1].items()]
        numbers, columns, values = np.array(cells, dtype=np.int64).reshape(-1, 3).T
        shape = len(self._sides), size
        self._matrix = csr_array((values.astype(np.float64), (numbers, columns)), shape=shape)
        self._limits = np.array([side[2] for side in self._sides], dtype=np.float64)

    def implied_row(
        self, box: Sequence[tuple[float, float]], ends: Iterable[tuple[int, int]]
    ) -> IntegerRow | None:
        """A sum of rows that bounds the sum of each ``sign * variable`` from above.

        A linear program only proposes the multipliers. The sum is formed in exact arithmetic, so
        it holds whatever the solver's errors.
        """
        if not self._matrix.nnz:
            return None
        costs = np.zeros(len(box))
        for variable, sign in ends:
            costs[variable] = -sign
        options = {"time_limit": min(clock.left(), 1e9)}
        bounds = np.array(box, dtype=np.float64)
        result = linprog(costs, self._matrix, self._limits, bounds=bounds, options=options)
        clock.check("looking for the variables' bounds")
        if not result.success:
            return None
        total: dict[Monomial, Fraction] = defaultdict(Fraction)
        limit, names, duals = Fraction(), [], result.ineqlin.marginals
        for number in np.flatnonzero(duals < 0):
            name, terms, bound = self._sides[number]
            multiplier = Fraction(-duals[number]).limit_denominator(10**7)
            names.append(name)
            limit += multiplier * bound
            for monomial, value in terms.items():
                total[monomial] += multiplier * value
        name = " + ".join(names if len(names) < 9 else [*names[:8], "..."])
        return IntegerRow.of(Row(name, total, None, limit))

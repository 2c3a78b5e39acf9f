"""Bounds that only several rows together imply."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction

from scipy.optimize import linprog
from scipy.sparse import csr_array

from .integer_row import IntegerRow
from .limits import MAX_INTEGER
from .program import Monomial, Row

_MAX_PROGRAMS = 500


def implied_rows(
    rows: Sequence[IntegerRow],
    box: Sequence[tuple[float, float]],
    ends: Sequence[tuple[int, int]],
) -> Iterator[IntegerRow]:
    """For each ``(variable, sign)``, a sum of rows that bounds ``sign * variable`` from above.

    A linear program only proposes the multipliers. The sum is formed in exact arithmetic, so it
    holds whatever the solver's errors.
    """
    sides = [
        (row.name, {m: sign * value for m, value in row.terms.items()}, sign * bound)
        for row in rows
        if all(len(m) == 1 and abs(value) < MAX_INTEGER for m, value in row.terms.items())
        for sign, bound in ((1, row.upper), (-1, row.lower))
        if bound is not None and abs(bound) < MAX_INTEGER
    ]
    cells = [(k, m[0], float(v)) for k, side in enumerate(sides) for m, v in side[1].items()]
    if not cells:
        return
    numbers, columns, values = zip(*cells, strict=True)
    matrix = csr_array((values, (numbers, columns)), shape=(len(sides), len(box)))
    for variable, sign in ends[:_MAX_PROGRAMS]:
        costs = [-sign * (index == variable) for index in range(len(box))]
        result = linprog(costs, matrix, [side[2] for side in sides], bounds=box)
        if not result.success:
            return
        total: dict[Monomial, Fraction] = defaultdict(Fraction)
        limit, names = Fraction(), []
        for (name, terms, bound), dual in zip(sides, result.ineqlin.marginals, strict=True):
            if dual < 0:
                multiplier = Fraction(-dual).limit_denominator(10**7)
                names.append(name)
                limit += multiplier * bound
                for monomial, value in terms.items():
                    total[monomial] += multiplier * value
        yield IntegerRow.of(Row(" + ".join(names), total, None, limit))

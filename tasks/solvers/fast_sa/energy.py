"""An energy as loose terms and the squares of long rows, which stay unexpanded."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...model.problem import Problem, pairs
from ...model.quadratic import Quadratic
from ...penalty.terms import Terms

# A row costs at each visit to its bits, and a coupler only at a flip.
_SHORTEST_ROW = 5


class Square(NamedTuple):
    """``weight * (coefficients . x[bits] - target) ** 2``, in whole numbers but for the weight."""

    weight: float
    bits: Ints
    coefficients: Floats
    target: float


class Energy(NamedTuple):
    """``sum(w * x[i] * x[j])`` and the squares, up to a constant. Terms may repeat."""

    n: int
    i: Ints
    j: Ints
    w: Floats
    squares: Sequence[Square] = ()


def of_qubo(qubo: Quadratic) -> Energy:
    return Energy(qubo.n, qubo.i, qubo.j, qubo.w)


def of_problem(problem: Problem, terms: Terms) -> Energy:
    count, others = len(problem.equations), problem.penalty_terms
    weights, multipliers = np.full(count + len(problem.penalties), terms.weight), np.zeros(count)
    if terms.prices is not None:
        terms.prices.check(problem)
        weights, multipliers = terms.prices.weights, terms.prices.multipliers
    whole = [problem.objective, *([] if terms.shape is None else [terms.shape.term(problem)])]
    loose, squares = [(part.i, part.j, part.w) for part in whole], []

    for row, weight, multiplier in zip(problem.equations, weights, multipliers, strict=False):
        a = row.coefficients.astype(np.float64)
        if multiplier:
            loose.append((row.bits, row.bits, multiplier * a))
        if len(a) >= _SHORTEST_ROW:
            squares.append(Square(weight, row.bits, a, row.target))
        else:
            part = row.squared(problem.n)
            loose.append((part.i, part.j, weight * part.w))

    kept = np.ones(len(others.w), np.bool_)
    sizes = np.bincount(others.part, minlength=len(problem.penalties))
    ends = sizes.cumsum()
    for number in np.flatnonzero(sizes >= _SHORTEST_ROW * (_SHORTEST_ROW - 1) // 2):
        part, weight = problem.penalties[number], weights[count + number]
        if (square := _square_of(part)) is not None:
            kept[ends[number] - sizes[number] : ends[number]] = part.i == part.j
            squares.append(square._replace(weight=weight * square.weight))
            linear = -square.weight * square.coefficients**2
            loose.append((square.bits, square.bits, weight * linear))
    loose.append((others.i[kept], others.j[kept], (weights[count:][others.part] * others.w)[kept]))
    i, j, w = map(np.concatenate, zip(*loose, strict=True))
    return Energy(problem.n, i, j, w, squares)


def _square_of(part: Quadratic) -> Square | None:
    """A square with just the same couplers, as a narrow band or a set of rivals has."""
    coupled = part.i != part.j
    i, j, w = part.i[coupled], part.j[coupled], part.w[coupled]
    size = 1 + int(np.count_nonzero(i == i[:1])) if len(i) else 0
    if size < _SHORTEST_ROW or len(w) != size * (size - 1) // 2:
        return None
    bits = np.append(i[0], j[: size - 1])
    # The couplers of the first bit give the ratios of the others' coefficients.
    a = np.append(w[0] * w[1] / w[size - 1], w[: size - 1])
    first, second = pairs(size)
    first, second = first[first != second], second[first != second]
    scale = w[0] / (a[0] * a[1])
    same = (
        np.array_equal(a, a.round())
        and np.array_equal(i, bits[first])
        and np.array_equal(j, bits[second])
        and np.array_equal(w, scale * a[first] * a[second])
    )
    return Square(scale / 2, bits, a, 0.0) if same else None

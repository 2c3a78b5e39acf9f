"""A QUBO's terms in double precision, and how far they are from the exact ones."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..arrays import Floats, Ints, Mask
from ..errors import InputError
from ..model.limits import MAX_INTEGER
from ..model.problem import Problem
from ..model.quadratic import Quadratic, numbered
from ..model.rounding import EPSILON, grouped_sums, product_errors
from .prices import RowPrices
from .shape import Shape

# Bits i and j, and two numbers whose product is a term. Bit n stands for the constant 1.
_Products = tuple[Ints, Ints, Floats, Floats]
# More than underflow can lose.
_TINY = 1e-290
_LARGEST = 1e290
_BATCH = 2**16


class Terms(NamedTuple):
    """What joins the objective: the shape, and the prices or else ``weight * v``."""

    weight: float
    shape: Shape | None = None
    prices: RowPrices | None = None


@dataclass
class _Known:
    """What has been worked out for a problem's latest terms. Each takes seconds on a large one."""

    terms: Terms
    written: Quadratic | None = None
    nearest: tuple[Quadratic, float] | None = None


_latest: WeakKeyDictionary[Problem, _Known] = WeakKeyDictionary()


def _known(problem: Problem, terms: Terms) -> _Known:
    if problem not in _latest or _latest[problem].terms != terms:
        _latest[problem] = _Known(terms)
    return _latest[problem]


def written(problem: Problem, terms: Terms) -> Quadratic:
    """The energy as it is written. Stored QUBOs rest on the order of these operations."""
    if terms.prices is not None:
        return nearest(problem, terms)[0]
    known = _known(problem, terms)
    if known.written is None:
        parts = [problem.objective, problem.violation * terms.weight]
        parts += [] if terms.shape is None else [terms.shape.term(problem)]
        known.written = Quadratic.total(problem.n, parts)
    return known.written


def error_bound(problem: Problem, terms: Terms) -> float:
    """At least `error_of` the written energy, from the sizes alone. The offset counts in full."""
    if terms.prices is not None:
        terms.prices.check(problem)
        weights = terms.prices.weights
        rows = np.array([_size(row.coefficients) + abs(row.target) for row in problem.equations])
        size = weights[: len(rows)] @ rows**2 + np.abs(terms.prices.multipliers) @ rows
        size += weights[len(rows) :] @ problem.penalty_terms.sizes
    else:
        size = terms.weight * problem.violation.norm
    size += problem.objective.norm
    if (shape := terms.shape) is not None:
        for multiplier, row in zip(shape.multipliers, problem.equations, strict=True):
            factor = _size(multiplier.coefficients) + abs(multiplier.constant)
            size += (_size(row.coefficients) + abs(row.target)) * factor
        size += np.abs(shape.weights) @ problem.penalty_terms.sizes
        size *= 4 + (len(problem.equations) + len(problem.penalties)) / 2
    if not size < _LARGEST:
        raise InputError(
            f"the weight {terms.weight:g} takes the QUBO beyond double precision; "
            "scale down the objective, delta or the weight"
        )
    # A product, a sum, and the number's text.
    return float(2 * EPSILON * size) + _TINY


def error_of(problem: Problem, terms: Terms, energy: Quadratic) -> float:
    """The most by which ``energy`` misstates the difference of any two exact energies."""
    rounded, error = nearest(problem, terms)
    alike = np.array_equal(rounded.i, energy.i) and np.array_equal(rounded.j, energy.j)
    apart = float(np.abs(rounded.w - energy.w if alike else (rounded + energy * -1).w).sum())
    # The text of a whole number of 17 digits need not be that number.
    sizes = np.abs(energy.w)
    text = float(np.spacing(sizes[sizes >= MAX_INTEGER]).sum()) / 2
    # No minimiser moves with the offset, but the energy is to be the objective. So the offset
    # counts too, beyond what the objective's own constant must lose.
    shift = abs(rounded.offset - energy.offset) + _offset_error(problem, terms)
    shift = max(0.0, shift - 2 * EPSILON * abs(problem.objective.offset))
    return (error + apart + text + shift) * (1 + 1e-9)


def nearest(problem: Problem, terms: Terms) -> tuple[Quadratic, float]:
    """The exact energy with each term rounded once, and the sum of those errors."""
    known = _known(problem, terms)
    known.nearest = known.nearest or _added_up(problem.n, _products(problem, terms))
    return known.nearest


def _added_up(n: int, products: Iterator[_Products]) -> tuple[Quadratic, float]:
    cells, values = [], []
    for i, j, first, second in _in_batches(products):
        own = np.minimum(i, j) * (n + 1) + np.maximum(i, j)
        # Most products have two short factors, and are exact.
        long = np.flatnonzero(~(_is_short(first) & _is_short(second)))
        cells += [own, own[long]]
        values += [first * second, product_errors(first[long], second[long])]
    # Each array goes as soon as its successor is there: this is a conversion's peak of memory.
    every_cell = np.concatenate(cells)
    cells.clear()
    order = np.argsort(every_cell, kind="stable")
    every_cell = every_cell[order]
    every_value = np.concatenate(values)
    values.clear()
    every_value = every_value[order]
    del order
    return _merged(n, every_cell, every_value)


def _merged(n: int, cells: Ints, values: Floats) -> tuple[Quadratic, float]:
    """Adds up the values of equal cells, in place. They are sorted, and the constant's is last."""
    starts = np.unique(np.searchsorted(cells, cells[::_BATCH])).tolist()
    filled, error, offset = 0, 0.0, 0.0
    for start, end in pairwise([*starts, len(cells)]):
        distinct, groups = numbered(cells[start:end])
        sums, errors = grouped_sums(groups, values[start:end], len(distinct))
        if end == len(cells):
            offset, sums, errors = float(sums[-1]), sums[:-1], errors[:-1]
        (kept,) = sums.nonzero()
        place = slice(filled, filled + len(kept))
        cells[place], values[place] = distinct[kept], sums[kept]
        filled, error = place.stop, error + float(errors.sum())
    i, j = np.divmod(cells[:filled], n + 1)
    # A view keeps the whole array alive.
    w = values[:filled].copy() if 2 * filled < len(values) else values[:filled]
    return Quadratic(n, offset, i, j, w), error + _TINY


def _in_batches(products: Iterator[_Products]) -> Iterator[_Products]:
    """Short rows are joined, so that each NumPy call has enough to do."""
    batch, size = [], 0
    for each in chain(products, [None]):
        if each is not None:
            batch.append(each)
            size += len(each[0])
        if batch and (each is None or size > _BATCH):
            i, j, first, second = map(np.concatenate, zip(*batch, strict=True))
            yield i, j, first, second
            batch, size = [], 0


def ising_fields(energy: Quadratic) -> tuple[Floats, float]:
    """The fields over spins ``2x - 1``, and the range of their errors.

    The couplings are a quarter of the terms, exactly.
    """
    fields, errors = grouped_sums(
        np.append(energy.i, energy.j), np.tile(energy.w / 4, 2), energy.n
    )
    return fields, 2 * float(errors.sum()) * (1 + 1e-9)


def largest_coefficient(energy: Quadratic) -> float:
    """The largest field or coupling of the Ising form, by which a device scales the rest."""
    fields = np.bincount(energy.i, energy.w, energy.n) + np.bincount(energy.j, energy.w, energy.n)
    couplings = energy.w[energy.i != energy.j]
    return float(max(np.abs(fields).max(initial=0), np.abs(couplings).max(initial=0))) / 4


def _size(numbers: Floats | Ints) -> float:
    return float(np.abs(numbers).sum(dtype=np.float64))


def _is_short(numbers: Floats) -> Mask:
    """Whether each has at most 26 binary digits."""
    return np.asarray(numbers.view(np.int64) & (1 << 27) - 1 == 0)


def _offset_error(problem: Problem, terms: Terms) -> float:
    first, second = _constants(problem, terms)
    values = np.append(first * second, product_errors(first, second))
    return float(grouped_sums(np.zeros(len(values), np.int64), values, 1)[1][0])


def _part_weights(problem: Problem, terms: Terms) -> Floats:
    if terms.prices is not None:
        terms.prices.check(problem)
        return terms.prices.weights
    return np.full(len(problem.equations) + len(problem.penalties), terms.weight)


def _constants(problem: Problem, terms: Terms) -> tuple[Floats, Floats]:
    """Pairs of numbers whose products add up to the offset."""
    targets = np.array([row.target for row in problem.equations], np.float64)
    others = problem.penalty_terms.offsets
    first = [[1.0], _part_weights(problem, terms)]
    second = [[problem.objective.offset], targets**2, others]
    if terms.prices is not None:
        first, second = [*first, terms.prices.multipliers], [*second, -targets]
    if terms.shape is not None:
        first += [[each.constant for each in terms.shape.multipliers], list(terms.shape.weights)]
        second += [-targets, others]
    return np.concatenate(first), np.concatenate(second)  # type: ignore[arg-type]


def _products(problem: Problem, terms: Terms) -> Iterator[_Products]:
    """Every product that the exact energy is the sum of."""
    n, f, others = problem.n, problem.objective, problem.penalty_terms
    weights, count = _part_weights(problem, terms), len(problem.equations)
    first, second = _constants(problem, terms)
    yield np.full(len(first), n), np.full(len(first), n), first, second
    yield f.i, f.j, np.ones(len(f.w)), f.w
    yield others.i, others.j, weights[count:][others.part], others.w
    if terms.shape is not None:
        yield others.i, others.j, np.array(terms.shape.weights)[others.part], others.w
    for number, row in enumerate(problem.equations):
        for i, j, w in row.square_pieces():
            yield i, j, np.full(len(w), weights[number]), w
        a = row.coefficients.astype(np.float64)
        if terms.prices is not None:
            yield row.bits, row.bits, np.full(len(a), terms.prices.multipliers[number]), a
        if terms.shape is not None:
            factor = terms.shape.multipliers[number]
            bits, b = factor.bits, factor.coefficients
            yield row.bits, row.bits, np.full(len(a), factor.constant), a
            yield bits, bits, b, np.full(len(b), -float(row.target))
            yield (
                row.bits.repeat(len(b)),
                np.tile(bits, len(a)),
                a.repeat(len(b)),
                np.tile(b, len(a)),
            )

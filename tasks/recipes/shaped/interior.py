"""An interior-point method for semidefinite programs made of products of linear forms.

Nearly every matrix in the design is the product of two linear forms, such as a row's residual and
a bit. An entry of the Newton system then costs four look-ups, and the system has one row for each
unknown, where a general solver's has one for each entry of each matrix. docs/shaped.md has the
measured difference.

The steps are Mehrotra's predictor and corrector along the HKM direction. The unknowns start
strictly inside the cones and stay there, so a solve that stops early is loose, but not wrong.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from ... import clock
from ...arrays import Floats, Ints
from ...jit import jit

MAX_STEPS = 80
# The relative distance from the optimum at which a solve stops.
TOLERANCE = 0.01
# The share of the way to the boundary that a step may go.
_REACH = 0.9


@dataclass(frozen=True, eq=False)
class Products:
    """Term k is ``weight[k] * z[unknown[k]]`` times the forms ``first[k]`` and ``second[k]``."""

    unknown: Ints
    first: Ints
    second: Ints
    weight: Floats


@dataclass(frozen=True, eq=False)
class Cone:
    """A symmetric matrix, linear in the unknowns z, that must be semidefinite.

    Attributes:
        forms: One linear form in each column.
        matrices: What the first few unknowns multiply, besides their products.
    """

    forms: Floats
    products: Products
    matrices: Floats

    @cached_property
    def _factors(self) -> tuple[Floats, Floats]:
        terms = self.products
        return self.forms[:, terms.first] * terms.weight, self.forms[:, terms.second]

    @cached_property
    def _tables(self) -> tuple[Floats, Floats]:
        """Kept between steps, as is the Newton system: fresh pages are slow to get."""
        shape = (self.forms.shape[1],) * 2
        return np.empty(shape), np.empty(shape)

    def at(self, z: Floats) -> Floats:
        first, second = self._factors
        matrix = (first * z[self.products.unknown]) @ second.T
        leading = z[: len(self.matrices)] @ self.matrices.reshape(len(self.matrices), -1)
        return _symmetric(matrix) + leading.reshape(matrix.shape)

    def adjoint(self, matrix: Floats, size: int) -> Floats:
        """The inner product of ``matrix`` with what each unknown multiplies."""
        first, second = self._factors
        values = np.einsum("ik,ik->k", first, _symmetric(matrix) @ second)
        result = np.asarray(np.bincount(self.products.unknown, values, size), np.float64)
        result[: len(self.matrices)] += self.matrices.reshape(-1, matrix.size) @ matrix.ravel()
        return result

    def add_curvature(self, system: Floats, moments: Floats, inverse: Floats) -> None:
        """Add this cone's part to the lower triangle of the Newton system."""
        terms, forms = self.products, self.forms
        tables = self._tables
        for table, matrix in zip(tables, (moments, inverse), strict=True):
            np.matmul(forms.T @ matrix, forms, out=table)
        _add_pairs(system, terms.unknown, terms.first, terms.second, terms.weight, *tables)
        for k, matrix in enumerate(self.matrices):
            system[k:, k] += self.adjoint(moments @ matrix @ inverse, len(system))[k:]


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise ``cost . z`` over z in all cones.

    ``rows @ z >= limits`` must also hold, where ``rows`` may leave out trailing columns, and the
    last ``signed`` unknowns are never negative. The leading unknowns, which have a matrix in the
    cones, have no products, and products are sorted by unknown.
    """

    cost: Floats
    cones: tuple[Cone, ...]
    rows: Floats
    limits: Floats
    signed: int

    @cached_property
    def system(self) -> Floats:
        return np.empty((len(self.cost),) * 2)

    def sides(self, z: Floats) -> Floats:
        """The left sides of all linear conditions."""
        return np.concatenate([self.rows @ z[: self.rows.shape[1]], z[len(z) - self.signed :]])

    def slacks(self, z: Floats) -> Floats:
        return np.asarray(self.sides(z) - np.concatenate([self.limits, np.zeros(self.signed)]))

    def adjoint(self, matrices: list[Floats], prices: Floats) -> Floats:
        size, (count, columns) = len(self.cost), self.rows.shape
        result: Floats = np.zeros(size)
        result[:columns] = prices[:count] @ self.rows
        result[size - self.signed :] += prices[count:]
        for cone, matrix in zip(self.cones, matrices, strict=True):
            result += cone.adjoint(matrix, size)
        return result


@dataclass(frozen=True, eq=False)
class Iterate:
    """The unknowns, with the dual's matrix for each cone and price for each linear condition."""

    z: Floats
    moments: list[Floats]
    prices: Floats


def minimise(program: Program, start: Floats, deadline: float) -> Iterate:
    """Improve a strictly feasible point until it is nearly optimal, or rounding ends progress.

    Raises:
        TimeoutError: If ``clock.now`` passes the deadline.
        numpy.linalg.LinAlgError: If the start is not strictly inside the cones.
    """
    roots = [_inverse_root(cone.at(start)) for cone in program.cones]
    level = float(program.cost @ start)
    point = Iterate(
        start, [level * root.T @ root for root in roots], level / program.slacks(start)
    )
    order = sum(map(len, roots)) + len(point.prices)
    unmet = 1.0
    for _ in range(MAX_STEPS):
        if clock.now() > deadline:
            raise TimeoutError
        try:
            newton = _Newton(program, point)
            value = float(program.cost @ point.z)
            if newton.gap < TOLERANCE * value and unmet * level * order < TOLERANCE * value:
                break
            point, share = newton.advance(order)
        except np.linalg.LinAlgError:
            break
        unmet *= 1 - share
    return point


@dataclass(frozen=True, eq=False)
class _Direction:
    """A change to an iterate, what it does to the conditions, and how far each side may go."""

    change: Iterate
    matrices: list[Floats]
    slacks: Floats
    reach: float
    dual_reach: float


class _Newton:
    """The optimality conditions, linearised at one iterate."""

    def __init__(self, program: Program, point: Iterate) -> None:
        self.program, self.point = program, point
        self.matrices = [cone.at(point.z) for cone in program.cones]
        self.slacks = program.slacks(point.z)
        self.roots = [_inverse_root(matrix) for matrix in self.matrices]
        self.moment_roots = [_inverse_root(matrix) for matrix in point.moments]
        self.inverses = [root.T @ root for root in self.roots]
        self.gap = _gap(point, self.matrices, self.slacks)

    def advance(self, order: int) -> tuple[Iterate, float]:
        """The next iterate, and the share of the dual's residual that it removes."""
        factor = self._factor()
        guess = self._direction(factor, [0 * m for m in self.matrices], 0 * self.slacks)
        moved = zip(self.matrices, guess.matrices, strict=True)
        left = _gap(
            self._moved(guess),
            [matrix + guess.reach * change for matrix, change in moved],
            self.slacks + guess.reach * guess.slacks,
        )
        level = self.gap / order * (left / self.gap) ** 2
        parts = zip(guess.change.moments, guess.matrices, self.inverses, strict=True)
        step = self._direction(
            factor,
            [level * inverse - moments @ change @ inverse for moments, change, inverse in parts],
            (level - guess.change.prices * guess.slacks) / self.slacks,
        )
        return self._moved(step), step.dual_reach

    def _factor(self) -> Floats:
        program, size = self.program, len(self.point.z)
        count, columns = program.rows.shape
        ratios = self.point.prices / self.slacks
        system = program.system
        system.fill(0)
        scaled = program.rows * np.sqrt(ratios[:count, None])
        system[:columns, :columns] = scaled.T @ scaled
        for part in zip(program.cones, self.point.moments, self.inverses, strict=True):
            part[0].add_curvature(system, *part[1:])
        diagonal = np.einsum("ii->i", system)
        diagonal[size - program.signed :] += ratios[count:]
        # Unknowns may be redundant, as those of a repeated or empty row are.
        diagonal += 1e-13 * diagonal + 1e-200
        factor, failed = lapack.dpotrf(system.T, clean=False, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError("the Newton system is singular")
        return np.asarray(factor)

    def _direction(self, factor: Floats, aims: list[Floats], aim: Floats) -> _Direction:
        program, point = self.program, self.point
        z = lapack.dpotrs(factor, program.adjoint(aims, aim) - program.cost)[0]
        if not np.isfinite(z).all():
            raise np.linalg.LinAlgError("the Newton step is not finite")
        matrices, slacks = [cone.at(z) for cone in program.cones], program.sides(z)
        moments = [
            _symmetric(goal - old @ change @ inverse) - old
            for goal, old, change, inverse in zip(
                aims, point.moments, matrices, self.inverses, strict=True
            )
        ]
        prices = aim - point.prices * (1 + slacks / self.slacks)
        return _Direction(
            Iterate(z, moments, prices),
            matrices,
            slacks,
            _reach(self.roots, matrices, slacks / self.slacks),
            _reach(self.moment_roots, moments, prices / point.prices),
        )

    def _moved(self, step: _Direction) -> Iterate:
        point, change = self.point, step.change
        pairs = zip(point.moments, change.moments, strict=True)
        return Iterate(
            point.z + step.reach * change.z,
            [old + step.dual_reach * new for old, new in pairs],
            point.prices + step.dual_reach * change.prices,
        )


def _gap(point: Iterate, matrices: list[Floats], slacks: Floats) -> float:
    return float(sum(map(np.vdot, point.moments, matrices)) + point.prices @ slacks)


def _reach(roots: list[Floats], changes: list[Floats], ratios: Floats) -> float:
    """The longest step, up to 1, that stays well inside the cones."""
    steepest = float(ratios.min(initial=0))
    for root, change in zip(roots, changes, strict=True):
        lowest = lapack.dsyevr(root @ change @ root.T, compute_v=0, range="I", il=1, iu=1)[0][0]
        steepest = min(steepest, lowest)
    return _REACH / max(_REACH, -steepest)


def _inverse_root(matrix: Floats) -> Floats:
    """R with ``R' R`` the inverse of a definite matrix."""
    factor, failed = lapack.dpotrf(matrix, lower=True)
    if failed:
        raise np.linalg.LinAlgError("a matrix has left its cone")
    return np.asarray(lapack.dtrtri(factor, lower=True)[0])


def _symmetric(matrix: Floats) -> Floats:
    return (matrix + matrix.T) / 2


@jit
def _add_pairs(
    system: Floats, unknown: Ints, first: Ints, second: Ints, weight: Floats, x: Floats, y: Floats
) -> None:
    """Add ``trace(A X B Y)`` for each two products A and B, given X and Y between the forms."""
    end = 0
    for p in range(len(unknown)):
        while end < len(unknown) and unknown[end] <= unknown[p]:
            end += 1
        row, quarter = system[unknown[p]], weight[p] / 4
        xa, xb, ya, yb = x[first[p]], x[second[p]], y[first[p]], y[second[p]]
        for q in range(np.uint64(end)):  # Unsigned indices need no check for wrapping around.
            c, d = np.uint64(first[q]), np.uint64(second[q])
            pair = xa[c] * yb[d] + xa[d] * yb[c] + xb[c] * ya[d] + xb[d] * ya[c]
            row[np.uint64(unknown[q])] += quarter * weight[q] * pair

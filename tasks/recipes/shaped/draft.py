"""One semidefinite program: the narrowest QUBO that is provably exact and lifts given points.

With s >= 1 and the energy E = s (f - best) + shape + mu v, it minimises t subject to

    E(x) - mu v(x) >= s (U + delta - best) - mu    for every x    (the proof)
    E(x) <= t                                      for every x    (the width)
    E(x) >= goal - best                            at each given infeasible point

Dividing by s gives the QUBO. Its margin is (goal - best) / s and its width t / s, so the least t
is the best ratio of the two among margins up to the goal.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bits, Floats, Ints
from .interior import Cone, Products, Program, minimise
from .space import ShapeSpace, with_constant

# The unknowns are these three, the shape's, each cone's for x^2 = x, the cuts' and the splits'.
_SCALE, _WEIGHT, _TOP, _LEADING = range(4)
# Where v never passes 1, mu and a shape of -mu v could otherwise grow together without end.
_COST_OF_WEIGHT = 1e-3


@dataclass(frozen=True, eq=False)
class Brief:
    """What a draft must do. Functions are symmetric matrices over ``(1, x)``.

    Attributes:
        threshold: U + delta, which every infeasible point must provably reach.
        best: The lowest feasible value known, from which the width is measured.
        goal: The energy beyond which lifting ``points`` is of no use.
        cuts: Pairs of bits, one in each row, for which the proof may use ``x_i x_j >= 0``.
        splits: Integer forms l, one in each row, for which it may use ``l (l - 1) >= 0``.
    """

    objective: Floats
    violation: Floats
    threshold: float
    best: float
    goal: float
    points: Bits
    cuts: Ints
    splits: Ints


@dataclass(frozen=True, eq=False)
class Draft:
    """A solution, not yet certified.

    Attributes:
        unknowns: Those of the shape.
        top: A bound on the energy.
        floor_proof: The semidefinite part of the proof; ``top_proof`` is that of the width.
        moments: The relaxed ``(1, x) (1, x)'`` at which the proof is tight.
        cut_weights: How much the proof rests on each cut; ``split_weights`` likewise.
    """

    unknowns: Floats
    weight: float
    energy: Floats
    top: float
    floor_proof: Floats
    top_proof: Floats
    moments: Floats
    cut_weights: Floats
    splits: Ints
    split_weights: Floats


def solve(space: ShapeSpace, brief: Brief, deadline: float) -> Draft:
    program = _program(space, brief)
    point = minimise(program, _start(program, brief), deadline)
    z = point.z / point.z[_SCALE]
    floor, top = program.cones
    shape = slice(_LEADING, _LEADING + space.size)
    alone = np.zeros_like(z)
    alone[shape] = z[shape]
    cut_weights, split_weights = np.split(z[len(z) - program.signed :], [len(brief.cuts)])
    return Draft(
        z[shape],
        float(z[_WEIGHT]),
        brief.objective + z[_WEIGHT] * brief.violation + floor.at(alone),
        float(z[_TOP] + brief.best),
        floor.at(z),
        top.at(z),
        point.moments[0] / point.moments[0][0, 0],
        cut_weights,
        brief.splits,
        split_weights / split_lengths(brief.splits),
    )


def values_at(function: Floats, points: Bits) -> Floats:
    x = with_constant(points)
    return np.asarray(((x @ function) * x).sum(axis=1))


def _program(space: ShapeSpace, brief: Brief) -> Program:
    n, count = len(brief.objective) - 1, len(brief.cuts)
    one = np.zeros_like(brief.objective)
    one[0, 0] = 1
    shaped = _LEADING + space.size
    shape = replace(space.products, unknown=space.products.unknown + _LEADING)
    first, second = brief.cuts.T + 1
    cuts = Products(shaped + 2 * n + np.arange(count), first, second, -np.ones(count))
    k = np.arange(len(brief.splits))
    form = space.forms.shape[1] + k
    splits = Products(
        shaped + 2 * n + count + k, form, form + len(k), -1 / split_lengths(brief.splits)
    )
    count += len(k)
    floor = Cone(
        np.hstack([space.forms, brief.splits.T, (brief.splits - one[0]).T]),
        _joined(shape, _idempotence(n, shaped), cuts, splits),
        np.stack([brief.objective - brief.threshold * one, one]),
    )
    top = Cone(
        space.forms,
        _joined(replace(shape, weight=-shape.weight), _idempotence(n, shaped + n)),
        np.stack([brief.best * one - brief.objective, -brief.violation, one]),
    )

    # The first two rows say that s >= 1 and mu >= 0.
    rows = np.eye(2 + len(brief.points), shaped)
    rows[2:] = np.column_stack(
        [values_at(-matrix, brief.points) for matrix in top.matrices[:_TOP]]
        + [np.zeros(len(brief.points)), space.values(brief.points)]
    )
    limits = np.append([1, 0], np.full(len(brief.points), brief.goal - brief.best))
    cost = np.zeros(shaped + 2 * n + count)
    cost[[_WEIGHT, _TOP]] = _COST_OF_WEIGHT, 1
    return Program(cost, (floor, top), rows, limits, count)


def split_lengths(splits: Ints) -> Floats:
    return np.asarray((splits[:, 1:] ** 2).sum(axis=1), np.float64)


def _idempotence(n: int, start: int) -> Products:
    """``x_i^2 - x_i`` for each bit, which is 0 everywhere and so may join any proof."""
    bits = np.repeat(np.arange(1, n + 1), 2)
    return Products(start + bits - 1, bits, bits * np.tile([1, 0], n), np.tile([1.0, -1.0], n))


def _joined(*parts: Products) -> Products:
    columns = zip(*((p.unknown, p.first, p.second, p.weight) for p in parts), strict=True)
    return Products(*map(np.concatenate, columns))


def _start(program: Program, brief: Brief) -> Floats:
    """A plain penalty, large enough that eigenvalues alone prove it."""
    n, shaped = len(brief.objective) - 1, program.rows.shape[1]
    # Over spins, the sum of x^2 - x and (n + 1) / 4 is a quarter of the identity.
    spins = np.eye(n + 1) / 2
    spins[:, 0] = np.append(1, np.full(n, 0.5))
    margin = brief.goal - brief.best
    z = np.zeros(len(program.cost))
    z[_SCALE] = 2
    z[shaped + 2 * n :] = np.abs(brief.objective[1:, 1:]).max() + margin / n
    for cone, constant, first in zip(
        program.cones, (_WEIGHT, _TOP), (shaped, shaped + n), strict=True
    ):
        lift = 2 * np.linalg.norm(spins.T @ cone.at(z) @ spins) + margin
        z[first : first + n] = 4 * lift
        z[constant] = (n + 1) * lift
    return z

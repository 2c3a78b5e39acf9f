"""Grids on which continuous variables provably have an optimum.

With the integers fixed, what is left is a linear program, and if that has an optimum, it has one
at a vertex. A vertex solves a square system of rows and bounds, whose right sides move in known
steps as the integers change. So the inverses of those systems give each variable's step.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations

from .. import clock
from ..model.numbers import Exact, common_step, exact
from ..model.program import Model, Row

# Entries of all the square systems that may be inverted for one group of variables.
_MAX_ENTRIES = 50_000

_Signs = dict[int, int]


@dataclass(frozen=True)
class _Limit:
    """A row or a bound, as its continuous part, whose limits are multiples of ``step``."""

    factors: dict[int, Exact]
    step: Fraction
    below: bool
    above: bool


def proven_steps(model: Model) -> dict[int, Fraction]:
    """A step for each continuous variable for which there is a proof."""
    loose = {k for k, variable in enumerate(model.variables) if not variable.integer}
    curved = {k for row in model.rows for m in row.terms if len(m) > 1 for k in m}
    varying = set()
    for monomial in (m for m in model.objective if len(m) > 1):
        factors = [k for k in monomial if k in loose]
        varying.update(factors)
        curved.update(factors if len(factors) > 1 else ())
    steps: dict[int, Fraction] = {}
    for group, numbers in groups(loose, [set().union(*row.terms) for row in model.rows]):
        clock.check("finding the steps of continuous variables")
        if not curved.isdisjoint(group):
            continue
        limits = [limit for k in numbers for limit in _limits(model.rows[k], loose)]
        for k in group:
            variable = model.variables[k]
            limits += _limits(Row("", {(k,): 1}, variable.lower, variable.upper), loose)
        if len(group) == 1 and group[0] not in varying:
            cost = model.objective.get((group[0],), 0) * (1 if model.sense == "min" else -1)
            limits = _binding(limits, cost > 0, cost < 0)
        found = _by_signs(group, limits) or _by_inverses(group, limits) or {}
        steps |= {k: step or Fraction(1) for k, step in found.items()}
    return steps


def groups(
    chosen: Collection[int], rows: Sequence[Iterable[int]]
) -> Iterator[tuple[list[int], list[int]]]:
    """The chosen variables in groups that rows connect, each with the numbers of its rows."""
    members = [[k for k in row if k in chosen] for row in rows]
    rows_of = defaultdict(list)
    for number, row in enumerate(members):
        for index in row:
            rows_of[index].append(number)
    seen: set[int] = set()
    for first in sorted(chosen):
        if first in seen:
            continue
        seen.add(first)
        group, numbers = [first], set()
        for index in group:
            for number in rows_of[index]:
                if number not in numbers:
                    numbers.add(number)
                    group += [k for k in members[number] if k not in seen]
                    seen.update(members[number])
        yield sorted(group), sorted(numbers)


def _limits(row: Row, loose: Collection[int]) -> Iterator[_Limit]:
    terms = {monomial: exact(value) for monomial, value in row.terms.items() if value}
    constant = terms.pop((), 0)
    factors = {m[0]: value for m, value in terms.items() if m[0] in loose}
    others = [value for m, value in terms.items() if m[0] not in loose]
    for side, is_lower in ((row.lower, True), (row.upper, False)):
        if side is not None and factors:
            step = common_step([*others, exact(side) - constant])
            below = is_lower == (next(iter(factors.values())) > 0)
            yield _Limit(factors, step, below, not below)


def _binding(limits: list[_Limit], falls: bool, rises: bool) -> list[_Limit]:
    """Those at which a lone variable may come to rest. With no cost, either kind will do."""
    below = [limit for limit in limits if limit.below]
    above = [limit for limit in limits if limit.above]
    return below if falls or (below and not rises) else above


def _by_signs(group: list[int], limits: list[_Limit]) -> dict[int, Fraction] | None:
    """For a matrix that scaling leaves with entries of 1 and -1, in a pattern that is known."""
    scales = _scales(group, limits)
    rows, sides = [], []
    for limit in limits:
        scaled = {k: value / scales[k] for k, value in limit.factors.items()}
        sizes = set(map(abs, scaled.values()))
        if len(sizes) > 1:
            return None
        rows.append({k: 1 if value > 0 else -1 for k, value in scaled.items()})
        sides.append(limit.step / sizes.pop())
    parts = _denominator(rows)
    return {k: common_step(sides) / parts / scales[k] for k in group} if parts else None


def _scales(group: list[int], limits: list[_Limit]) -> dict[int, Fraction]:
    """Factors for the columns that even out the rows of a spanning tree."""
    limits_of = defaultdict(list)
    for number, limit in enumerate(limits):
        for index in limit.factors:
            limits_of[index].append(number)
    scales = dict.fromkeys(group, Fraction(1))
    reached, seen, used = [group[0]], {group[0]}, set()
    for index in reached:
        for number in limits_of[index]:
            if number in used:
                continue
            used.add(number)
            factors = limits[number].factors
            for other in factors.keys() - seen:
                scales[other] = abs(scales[index] * factors[other] / factors[index])
                reached.append(other)
                seen.add(other)
    return scales


def _denominator(rows: list[_Signs]) -> int | None:
    """1 if the matrix is totally unimodular, 2 if its inverses hold halves, None if unknown."""
    # Rows and columns that repeat another or have one entry change no denominator.
    size = None
    while size != (size := sum(map(len, rows))):
        rows = _transposed(_essential(_transposed(_essential(rows))))
    for lines in (rows, _transposed(rows)):
        if all(len(line) == 2 for line in lines):
            return 1 if _is_balanced(lines) else 2
    return 1 if any(map(_is_interval, (rows, _transposed(rows)))) else None


def _essential(rows: list[_Signs]) -> list[_Signs]:
    distinct = {
        tuple((k, sign * row[min(row)]) for k, sign in sorted(row.items())): None
        for row in rows
        if len(row) > 1
    }
    return [dict(row) for row in distinct]


def _transposed(rows: list[_Signs]) -> list[_Signs]:
    columns: dict[int, _Signs] = defaultdict(dict)
    for number, row in enumerate(rows):
        for index, sign in row.items():
            columns[index][number] = sign
    return [columns[index] for index in sorted(columns)]


def _is_balanced(pairs: list[_Signs]) -> bool:
    """Whether flipping some columns leaves a 1 and a -1 in each row, as in a network."""
    neighbours = defaultdict(list)
    for (i, a), (j, b) in (pair.items() for pair in pairs):
        neighbours[i].append((j, -a * b))
        neighbours[j].append((i, -a * b))
    flips: _Signs = {}
    for first in neighbours:
        reached = [] if first in flips else [first]
        flips.setdefault(first, 1)
        for index in reached:
            for other, relation in neighbours[index]:
                if other not in flips:
                    flips[other] = flips[index] * relation
                    reached.append(other)
                elif flips[other] != flips[index] * relation:
                    return False
    return True


def _is_interval(rows: list[_Signs]) -> bool:
    """Whether each row is one unbroken run of the same sign, as shifts and running totals are."""
    return all(max(row) - min(row) < len(row) and len(Counter(row.values())) == 1 for row in rows)


def _by_inverses(group: list[int], limits: list[_Limit]) -> dict[int, Fraction] | None:
    """For a small group, from every square system."""
    size = len(group)
    if size * size > _MAX_ENTRIES:
        return None
    # A free variable that no row holds may as well be 0.
    lines = {tuple(Fraction(k == j) for k in group): Fraction() for j in group}
    for limit in limits:
        lead = Fraction(limit.factors[min(limit.factors)])
        line = tuple(limit.factors.get(k, 0) / lead for k in group)
        lines[line] = common_step([lines.get(line, 0), limit.step / lead])
    if math.comb(len(lines), size) * size * size > _MAX_ENTRIES:
        return None
    steps = [Fraction()] * size
    for system in combinations(lines, size):
        for j, row in enumerate(_inverse(system)):
            moves = (entry * lines[line] for entry, line in zip(row, system, strict=True))
            steps[j] = common_step([steps[j], *moves])
    return dict(zip(group, steps, strict=True))


def _inverse(matrix: Sequence[Sequence[Fraction]]) -> list[list[Fraction]]:
    """Empty if there is none."""
    size = len(matrix)
    rows = [[*row, *(Fraction(i == j) for j in range(size))] for i, row in enumerate(matrix)]
    for k in range(size):
        pivot = next((i for i in range(k, size) if rows[i][k]), None)
        if pivot is None:
            return []
        rows[k], rows[pivot] = rows[pivot], rows[k]
        rows[k] = [value / rows[k][k] for value in rows[k]]
        for i, row in enumerate(rows):
            if i != k and row[k]:
                rows[i] = [a - row[k] * b for a, b in zip(row, rows[k], strict=True)]
    return [row[size:] for row in rows]

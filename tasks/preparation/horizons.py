"""Bounds that keep an optimum, for variables such as a makespan that the objective holds down."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

from .. import clock
from ..model.domains import Interval, declared, propagate, range_of
from ..model.integer_row import IntegerRow, Terms
from ..model.program import Model
from .digits import loosened
from .grids import groups
from .indicators import Conditional

# ``terms <= limit``
_Side = tuple[Terms, int]


def with_horizons(model: Model, chosen: Collection[int]) -> Model:
    """The model of integers, with the chosen variables' ranges cut to what an optimum needs."""
    rows = [IntegerRow.of(row) for row in model.rows]
    box = [declared(variable) for variable in model.variables]
    propagate(box, [loosened(row) for row in model.rows if not isinstance(row, Conditional)])
    used = [set().union(*row.terms) for row in rows]
    curved = {k for row in rows for m in row.terms if len(m) > 1 for k in m}
    moves = _harmless_moves(model, box, set(chosen) - curved)
    rows_of = defaultdict(list)
    for number, indices in enumerate(used):
        for index in indices & moves.keys():
            rows_of[index].append(number)
    alone = [([index], rows_of[index]) for index in moves]
    together = [group for group in groups(moves, used) if len(group[0]) > 1]
    for group, numbers in [*alone, *together, *(alone if together else ())]:
        clock.check("bounding continuous variables")
        sides = [side for k in numbers for side in _sides(rows[k])]
        if all(len(moves[index]) == 2 for index in group) and _floats_freely(box, group, sides):
            for index in group:
                box[index] = 0, math.inf
        for sign in (1, -1):
            if all(sign in moves[index] for index in group):
                _cut(box, group, sign, sides)
    variables = list(model.variables)
    for index in chosen:
        lower, upper = (None if isinstance(end, float) else end for end in box[index])
        variables[index] = replace(variables[index], lower=lower, upper=upper)
    return replace(model, variables=tuple(variables))


def _harmless_moves(model: Model, box: list[Interval], chosen: set[int]) -> dict[int, set[int]]:
    """For each variable, 1 if lowering it never costs anything, and -1 if raising it does not."""
    moves = {index: {1, -1} for index in sorted(chosen)}
    for monomial, value in model.objective.items():
        for index in chosen.intersection(monomial) if value else ():
            rest = list(monomial)
            rest.remove(index)
            least, most = range_of(tuple(rest), box)
            rising = 1 if (value > 0) == (model.sense == "min") else -1
            moves[index] -= {rising} if least < 0 else set()
            moves[index] -= {-rising} if most > 0 else set()
    return moves


def _sides(row: IntegerRow) -> list[_Side]:
    return [
        ({monomial: sign * value for monomial, value in row.terms.items()}, sign * limit)
        for sign, limit in ((1, row.upper), (-1, row.lower))
        if limit is not None
    ]


def _floats_freely(box: list[Interval], group: list[int], sides: Sequence[_Side]) -> bool:
    """Whether adding one number to all these variables leaves every bound and row as it was."""
    members = set(group)
    return all(box[index] == (-math.inf, math.inf) for index in group) and not any(
        sum(value for m, value in terms.items() if m[0] in members) for terms, _ in sides
    )


def _cut(box: list[Interval], group: list[int], sign: int, sides: Sequence[_Side]) -> None:
    """Bound ``sign`` times each variable by what it can be in the group's least solution.

    There each one rests on its bound or on a row, which may set it a fixed distance above one
    other. Such a chain starts at most at ``start`` and passes each variable once.
    """
    floors = {k: box[k][0] if sign > 0 else -box[k][1] for k in group}
    if len(group) > 1 and -math.inf in floors.values():
        return
    start = max(floors.values())
    rises = dict.fromkeys(group, 0)
    for terms, limit in sides:
        own = {m[0]: sign * value for m, value in terms.items() if m[0] in floors}
        pushed = [value for value in own.values() if value < 0]
        if not pushed:
            continue
        if len(pushed) > 1 or len(own) > 2 or (len(own) == 2 and sum(own.values()) != 0):
            return
        ends = [(v, range_of(m, box)[v > 0]) for m, v in terms.items() if m[0] not in floors]
        if any(isinstance(end, float) for _, end in ends):
            return
        need = -((sum(value * int(end) for value, end in ends) - limit) // pushed[0])
        if len(own) == 1:
            start = max(start, need)
        else:
            pusher = max(own, key=own.__getitem__)
            rises[pusher] = max(rises[pusher], need)
    if start == -math.inf:
        return
    end = start + sum(rises.values())
    for index in group:
        horizon = end - rises[index]
        lower, upper = box[index]
        box[index] = (lower, min(upper, horizon)) if sign > 0 else (max(lower, -horizon), upper)

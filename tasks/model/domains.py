"""The range of each integer: its own bounds, tightened by what the rows imply."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from itertools import product, takewhile

from .. import clock
from ..errors import InfeasibleError, InputError
from .integer_row import IntegerRow, never_holds
from .limits import MAX_INTEGER
from .numbers import exact
from .program import Monomial, Variable

# An end is an int, or a float where it is infinite.
Interval = tuple[float, float]

# Two rows can tighten each other a step at a time for ever.
_VISITS_PER_ROW = 30
_TIGHT_PROGRAMS, _PROGRAMS_AT_ONCE, _MAX_PROGRAMS = 500, 100, 5000


def domains(variables: Sequence[Variable], rows: Sequence[IntegerRow]) -> list[tuple[int, int]]:
    """Finite ranges that hold every feasible point. Continuous variables, in no row, get 0."""
    box = [declared(variable) for variable in variables]
    propagate(box, rows)
    is_cut_short = bool(_open_ends(box)) and not _close_ends(box, rows)
    if ends := _open_ends(box):
        index, sign = ends[0]
        name, side = variables[index].name, "upper" if sign > 0 else "lower"
        others = len({other for other, _ in ends}) - 1
        outcome = (
            f"the search for one in the rows stopped after {_MAX_PROGRAMS:,} linear programs"
            if is_cut_short
            else "none was found in the rows, so it may be unbounded"
        )
        raise InputError(
            f"variable {name!r}{f' (and {others} more)' if others else ''} has no {side} bound up "
            f"to 2^53 in size, and {outcome}; give it bounds, such as 0 <= {name} <= 15"
        )
    return [(int(lower), int(upper)) for lower, upper in box]


def _close_ends(box: list[Interval], rows: Sequence[IntegerRow]) -> bool:
    """Bound the open ends by sums of rows. Returns False if the programs ran out."""
    from .implied_rows import Relaxation

    relaxation = Relaxation(rows, len(box))

    def one_by_one(ends: list[tuple[int, int]]) -> bool:
        found = list(takewhile(bool, (relaxation.implied_row(box, [end]) for end in ends)))
        propagate(box, [*rows, *filter(None, found)])
        return len(found) == len(ends)

    # A program for each end gives the tightest ranges, and the bits of stored QUBOs rest on them.
    first = _open_ends(box)[:_TIGHT_PROGRAMS]
    if _would_close_all(first, box, rows):
        one_by_one(first)
    # Ends whose opposites are finite are all bounded once their sum is.
    single = [(k, sign) for k, sign in _open_ends(box) if math.isfinite(box[k][sign < 0])]
    if single and (total := relaxation.implied_row(box, single)):
        propagate(box, [*rows, total])
    for _ in range(_MAX_PROGRAMS // _PROGRAMS_AT_ONCE):
        if not (ends := _open_ends(box)) or not one_by_one(ends[:_PROGRAMS_AT_ONCE]):
            return True
    return False


def _would_close_all(
    ends: list[tuple[int, int]], box: list[Interval], rows: Sequence[IntegerRow]
) -> bool:
    """Whether bounds on these ends may be enough for the rows to bound all the others."""
    closed = {*ends, *set(product(range(len(box)), (1, -1))).difference(_open_ends(box))}
    if any(len(m) > 1 and math.inf in map(abs, range_of(m, box)) for r in rows for m in r.terms):
        return True
    # A side bounds one end of a variable, given the opposite ends of all the others.
    needs = [
        {(m[0], -sign if value > 0 else sign) for m, value in row.terms.items() if len(m) == 1}
        for row in rows
        for sign, bound in ((1, row.upper), (-1, row.lower))
        if bound is not None
    ]
    size = 0
    while size < (size := len(closed)):
        clock.check("looking for the variables' bounds")
        for need in needs:
            if len(missing := need - closed) < 2:
                closed.update((k, -sign) for k, sign in missing or need)
    return len(closed) == 2 * len(box)


def declared(variable: Variable) -> Interval:
    if not variable.integer:
        return 0, 0
    lower = -math.inf if variable.lower is None else math.ceil(exact(variable.lower))
    upper = math.inf if variable.upper is None else math.floor(exact(variable.upper))
    if lower > upper:
        raise InfeasibleError(
            f"the model is infeasible: no integer lies between the bounds {variable.lower} and "
            f"{variable.upper} of {variable.name!r}; correct them"
        )
    return (
        lower if lower >= -MAX_INTEGER else -math.inf,
        upper if upper <= MAX_INTEGER else math.inf,
    )


def _open_ends(box: list[Interval]) -> list[tuple[int, int]]:
    """Each infinite end, as its variable and its sign."""
    return [
        (index, sign)
        for index, (lower, upper) in enumerate(box)
        for sign, end in ((1, upper), (-1, lower))
        if abs(end) > MAX_INTEGER
    ]


def propagate(box: list[Interval], rows: Sequence[IntegerRow]) -> None:
    rows_of: dict[int, list[int]] = {}
    queue, waiting = deque(range(len(rows))), set(range(len(rows)))
    visits = [0] * len(rows)
    while queue:
        clock.check("tightening the variables' bounds")
        number = queue.popleft()
        waiting.remove(number)
        visits[number] += 1
        for variable in _tighten(box, rows[number]):
            rows_of = rows_of or _rows_of_each(rows)
            for other in rows_of[variable]:
                if other not in waiting and visits[other] < _VISITS_PER_ROW:
                    waiting.add(other)
                    queue.append(other)


def _rows_of_each(rows: Sequence[IntegerRow]) -> dict[int, list[int]]:
    rows_of = defaultdict(list)
    for number, row in enumerate(rows):
        for variable in set().union(*row.terms):
            rows_of[variable].append(number)
    return rows_of


def _tighten(box: list[Interval], row: IntegerRow) -> list[int]:
    """Narrow the box by one row, and return the variables that changed."""
    changed: list[int] = []
    ranges = [range_of(monomial, box) for monomial in row.terms]
    if _is_slack(row, ranges):
        return changed
    for sign, bound in ((1, row.upper), (-1, row.lower)):
        if bound is None:
            continue
        terms = [(monomial, sign * value) for monomial, value in row.terms.items()]
        ends = [span[value < 0] for (_, value), span in zip(terms, ranges, strict=True)]
        least = [
            None if isinstance(end, float) else value * end
            for (_, value), end in zip(terms, ends, strict=True)
        ]
        unbounded = least.count(None)
        spare = sign * bound - sum(filter(None, least))
        if spare < 0 and not unbounded:
            raise never_holds(row.name)
        for (monomial, value), own in zip(terms, least, strict=True):
            if unbounded > (own is None):
                continue
            limit = (spare + (own or 0)) // abs(value)
            for variable, (lower, upper) in _allowed(monomial, value > 0, limit, box):
                old = box[variable]
                # Ends beyond the limit are of no use, and could grow without end.
                new = (
                    lower if old[0] < lower and abs(lower) <= MAX_INTEGER else old[0],
                    upper if upper < old[1] and abs(upper) <= MAX_INTEGER else old[1],
                )
                if new[0] > new[1]:
                    raise never_holds(row.name)
                if new != old:
                    box[variable] = new
                    changed.append(variable)
    return changed


def _is_slack(row: IntegerRow, ranges: list[Interval]) -> bool:
    """A quick test that a linear row leaves each term room for its whole range."""
    least = most = widest = 0
    for (monomial, value), (lower, upper) in zip(row.terms.items(), ranges, strict=True):
        if len(monomial) > 1 or type(lower) is not int or type(upper) is not int:
            return False
        low, high = (value * lower, value * upper) if value > 0 else (value * upper, value * lower)
        least, most, widest = least + low, most + high, max(widest, high - low)
    return (row.upper is None or least + widest <= row.upper) and (
        row.lower is None or most - widest >= row.lower
    )


def _allowed(
    monomial: Monomial, positive: bool, limit: int, box: list[Interval]
) -> list[tuple[int, Interval]]:
    """Ranges that follow from ``monomial <= limit``, or ``-monomial <= limit``."""
    if len(monomial) == 1:
        return [(monomial[0], (-math.inf, limit) if positive else (-limit, math.inf))]
    lower, upper = range_of(monomial, box)
    size = max(abs(limit), abs(lower if positive else upper))
    allowed: list[tuple[int, Interval]] = []
    if not isinstance(size, float):
        for variable, power in Counter(monomial).items():
            lower, upper = range_of(tuple(other for other in monomial if other != variable), box)
            if lower > 0 or upper < 0:
                most = size // int(min(abs(lower), abs(upper)))
                most = most if power == 1 else math.isqrt(most)
                allowed.append((variable, (-most, most)))
    return allowed


def range_of(monomial: Monomial, box: list[Interval]) -> Interval:
    if len(monomial) == 1:
        return box[monomial[0]]
    span: Interval = (1, 1)
    for variable, power in Counter(monomial).items():
        lower, upper = box[variable]
        ends = [lower**power, upper**power]
        if lower < 0 < upper:
            ends.append(0)
        corners = [_times(a, b) for a in span for b in ends]
        span = min(corners), max(corners)
    return span


def _times(a: float, b: float) -> float:
    if not a or not b:
        return 0
    if isinstance(a, float) or isinstance(b, float):
        return math.inf if (a > 0) == (b > 0) else -math.inf
    return a * b

"""The range of each integer: its own bounds, tightened by what the rows imply."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Sequence

from ..errors import InfeasibleError, InputError
from .integer_row import IntegerRow, never_holds
from .limits import MAX_INTEGER
from .numbers import exact
from .program import Monomial, Variable

# An end is an int, or a float where it is infinite.
Interval = tuple[float, float]

# Two rows can tighten each other a step at a time for ever.
_VISITS_PER_ROW = 30


def domains(variables: Sequence[Variable], rows: Sequence[IntegerRow]) -> list[tuple[int, int]]:
    """Finite ranges that hold every feasible point. Continuous variables, in no row, get 0."""
    box = [declared(variable) for variable in variables]
    propagate(box, rows)
    if _open_ends(box):
        from .implied_rows import implied_rows

        propagate(box, [*rows, *implied_rows(rows, box, _open_ends(box))])
    if ends := _open_ends(box):
        index, sign = ends[0]
        name = variables[index].name
        others = len({other for other, _ in ends}) - 1
        raise InputError(
            f"integer variable {name!r}{f' (and {others} more)' if others else ''} is unbounded: "
            f"it has no {'upper' if sign > 0 else 'lower'} bound up to 2^53 in size, and none was "
            f"found in the rows; give it bounds, such as 0 <= {name} <= 15"
        )
    return [(int(lower), int(upper)) for lower, upper in box]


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
    rows_of = defaultdict(list)
    for number, row in enumerate(rows):
        for variable in {variable for monomial in row.terms for variable in monomial}:
            rows_of[variable].append(number)
    queue, waiting = deque(range(len(rows))), set(range(len(rows)))
    visits = [0] * len(rows)
    while queue:
        number = queue.popleft()
        waiting.remove(number)
        visits[number] += 1
        for variable in _tighten(box, rows[number]):
            for other in rows_of[variable]:
                if other not in waiting and visits[other] < _VISITS_PER_ROW:
                    waiting.add(other)
                    queue.append(other)


def _tighten(box: list[Interval], row: IntegerRow) -> list[int]:
    """Narrow the box by one row, and return the variables that changed."""
    changed = []
    ranges = [range_of(monomial, box) for monomial in row.terms]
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
    product: Interval = (1, 1)
    for variable, power in Counter(monomial).items():
        lower, upper = box[variable]
        ends = [lower**power, upper**power]
        if lower < 0 < upper:
            ends.append(0)
        corners = [_times(a, b) for a in product for b in ends]
        product = min(corners), max(corners)
    return product


def _times(a: float, b: float) -> float:
    if not a or not b:
        return 0
    if isinstance(a, float) or isinstance(b, float):
        return math.inf if (a > 0) == (b > 0) else -math.inf
    return a * b

"""Redrawing rows until they have a binary solution.

The search is our own because a draw must cost far less than starting a solver, and must not
depend on a clock.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache

from ..model.program import Model, Polynomial, Row, Variable

# A row's coefficients by column, and its right side.
Equality = tuple[dict[int, int], int]
# The same with a mask of columns for each coefficient.
_Masked = tuple[list[tuple[int, int]], int]

# Work is counted in visits to a row or an entry, at about a microsecond each.
_WORK_PER_DRAW = 50_000
_WORK_IN_ALL = 400_000


def feasible_draw(draw: Callable[[], list[Equality]], n: int) -> list[Equality] | None:
    """The first draw that is shown to be feasible; None if such draws are too rare to wait for."""
    spent = 0
    while spent < _WORK_IN_ALL:
        rows = draw()
        found, work = search(rows, n)
        if found:
            return rows
        spent += work + 20 + sum(len(terms) for terms, _ in rows)
    return None


def binary_model(n: int, objective: Polynomial, rows: list[Equality]) -> Model:
    return Model(
        _binaries(n),
        objective,
        tuple(
            Row(f"c{k}", {(column,): terms[column] for column in sorted(terms)}, target, target)
            for k, (terms, target) in enumerate(rows)
        ),
    )


@lru_cache(maxsize=1)
def _binaries(n: int) -> tuple[Variable, ...]:
    return tuple(Variable(f"x{k}") for k in range(n))


def search(rows: list[Equality], n: int) -> tuple[bool, int]:
    """Whether a depth-first search finds a solution within its budget, and the work done."""
    stack = [([_masked(row) for row in rows], 0, (1 << n) - 1)]
    work = 0
    while stack and work < _WORK_PER_DRAW:
        open_rows, ones, free = stack.pop()
        work += len(open_rows)
        state = _propagate(open_rows, ones, free)
        if state is None:
            continue
        open_rows, ones, still_free, choices = state
        if not open_rows:
            return True, work
        if still_free != free:
            stack.append((open_rows, ones, still_free))
        else:
            bit = choices & -choices
            stack += [(open_rows, ones, free ^ bit), (open_rows, ones | bit, free ^ bit)]
    return False, work


def _masked(row: Equality) -> _Masked:
    masks: dict[int, int] = defaultdict(int)
    for column, value in row[0].items():
        masks[value] |= 1 << column
    return list(masks.items()), row[1]


def _propagate(
    rows: list[_Masked], ones: int, free: int
) -> tuple[list[_Masked], int, int, int] | None:
    """One pass that sets the forced columns; None if a row cannot hold.

    Returns the rows still open, the new masks, and the free columns of the tightest row.
    """
    still_open = []
    choices, fewest = 0, free.bit_length() + 1
    for row in rows:
        masks, target = row
        least = most = columns = 0
        for value, mask in masks:
            target -= value * (mask & ones).bit_count()
            columns |= mask & free
            if value > 0:
                most += value * (mask & free).bit_count()
            else:
                least += value * (mask & free).bit_count()
        if not least <= target <= most:
            return None
        if not columns:
            continue
        still_open.append(row)
        for value, mask in masks:
            must_stay_low = abs(value) > target - least
            if must_stay_low or abs(value) > most - target:
                if must_stay_low == (value < 0):
                    ones |= mask & free
                free &= ~mask
        if columns.bit_count() < fewest:
            choices, fewest = columns, columns.bit_count()
    return still_open, ones, free, choices

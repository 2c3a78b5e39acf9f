"""Indicator rows as linear rows, with the smallest big M that the ranges allow."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from ..model.domains import Interval, domains, range_of
from ..model.formulas import integer_rows, substituted
from ..model.numbers import exact, simplest
from ..model.program import IndicatorRow, Model, Row
from .digits import loosened


@dataclass(frozen=True)
class Conditional(Row):
    """A row that holds only where the binary ``switch`` is ``on``."""

    switch: int
    on: int


def with_conditions(model: Model) -> Model:
    """Each indicator row as the row that it switches, which is linear in continuous variables."""
    if not any(isinstance(row, IndicatorRow) for row in model.rows):
        return model
    return replace(model, rows=tuple(part for row in model.rows for part in _cases(row)))


def without_conditions(model: Model) -> Model:
    """For a model whose continuous variables are all fixed."""
    if not any(isinstance(row, Conditional) for row in model.rows):
        return model
    rows = integer_rows(model)
    always = [loosened(row) for row in rows if not isinstance(row, Conditional)]
    box: list[Interval] = list(domains(model.variables, always))
    linear = (_linear(row, box) if isinstance(row, Conditional) else row for row in rows)
    return replace(model, rows=tuple(linear))


def _cases(row: Row) -> Iterator[Row]:
    if not isinstance(row, IndicatorRow):
        yield row
        return
    for on in (0, 1):
        terms = substituted(row.terms, {row.switch: {(): on}})
        if terms:
            side = simplest(-terms.pop((), 0))
            lower, upper = (None if end is None else side for end in (row.lower, row.upper))
            numbers = {monomial: simplest(value) for monomial, value in terms.items()}
            yield Conditional(row.name, numbers, lower, upper, row.switch, on)


def _linear(row: Conditional, box: list[Interval]) -> Row:
    """The side moves out, as far as the terms can go, where the condition fails."""
    side = exact((row.lower if row.upper is None else row.upper) or 0)
    sign = -1 if row.upper is None else 1
    furthest = sum(
        exact(value) * int(range_of(monomial, box)[sign * value > 0])
        for monomial, value in row.terms.items()
    )
    room = sign * max(sign * (furthest - side), 0)
    terms = dict(row.terms)
    # Only a substitution can have brought the switch back into its own row.
    own = exact(terms.get((row.switch,), 0))
    terms[(row.switch,)] = simplest(own + (room if row.on else -room))
    moved = simplest(side + room * row.on)
    return Row(row.name, terms, *((None, moved) if sign > 0 else (moved, None)))

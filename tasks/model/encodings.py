"""Holding a problem's constraints: the slack bits, and the parts of v that they are in."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from .. import clock
from ..arrays import Bits, Ints
from ..errors import InputError
from .digits import in_digits
from .expansion import bit_weights, bits_for
from .gadgets import is_narrow
from .limits import check_bits, check_terms
from .problem import Bit, Constraint, Encoding, Equation, Problem, Slack, Style, pairs
from .quadratic import Quadratic

# The terms of such a row's square are whole numbers that doubles hold.
MAX_GUIDE_REACH = 2**25
_KEPT_VARIANTS = 2
# A narrow band's penalty is held term by term. Past this length, a slack bit is the lesser cost.
_LONG_ROW = 1000
_variants: WeakKeyDictionary[Problem, dict[object, Problem]] = WeakKeyDictionary()


def reencoded(problem: Problem, encoding: Encoding) -> Problem:
    """The problem with these styles too. Its variable and product bits stay as they are."""
    if encoding.items() <= problem.encoding.items():
        return problem
    known, key = _variants.setdefault(problem, {}), frozenset(encoding.items())
    if key not in known:
        if len(known) == _KEPT_VARIANTS:
            del known[next(iter(known))]
        known[key] = with_rows_held(problem, {**problem.encoding, **encoding})
    return known[key]


def with_rows_held(problem: Problem, encoding: Encoding) -> Problem:
    """The problem with its slack bits and equations made afresh from its constraints."""
    if not all(0 <= k < len(problem.constraints) for k in encoding):
        raise InputError("the encoding names a constraint that the model does not have")
    holder = _Holder(problem)
    constraints = [holder.hold(row, encoding.get(k)) for k, row in enumerate(problem.constraints)]
    n = len(holder.bits)
    return replace(
        problem,
        bits=tuple(holder.bits),
        objective=replace(problem.objective, n=n),
        equations=tuple(holder.equations),
        penalties=tuple(Quadratic(n, p.offset, p.i, p.j, p.w) for p in holder.penalties),
        slacks=tuple(holder.slacks),
        constraints=tuple(constraints),
        encoding=encoding,
    )


def completed(problem: Problem, core: Bits) -> Bits:
    """A point's variable and product bits, with the other bits that make v vanish if it can."""
    bits = np.zeros(problem.n, np.uint8)
    bits[: problem.core] = core[: problem.core]
    for slack in problem.slacks:
        missing = slack.row.target - int(slack.row.coefficients @ bits[slack.row.bits])
        bits[bits_for(missing, slack.bits)] = 1
    for number, style in problem.encoding.items():
        if style.kind == "witnesses":
            row = problem.constraints[number]
            bits[row.helpers[np.argmax(bits[row.bits] == (row.coefficients < 0))]] = 1
    return bits


def is_cover(row: Constraint) -> bool:
    """Whether the row forbids just one setting of its bits, as ``x + y + z >= 1`` does."""
    least, most = row.extremes
    return most - least == len(row.bits) and (row.lower, row.upper) == (least, most - 1)


def reach(row: Constraint, width: int | None = None) -> int:
    """A bound on the sum of the sizes of all numbers in its equation, or in each digit's."""
    if width is not None:
        return (3 * len(row.bits) + 8) << width
    least, most = row.extremes
    return most - least + abs(row.upper) + row.upper - row.lower


def digits_within(rows: Iterable[Constraint], limit: int) -> Encoding:
    """The fewest digits that bring each row's reach down to a limit, or else the smallest."""
    encoding = {}
    for number, row in enumerate(rows):
        if row.gadget == "band" and reach(row) > limit:
            size = max(int(np.abs(row.coefficients).max()), row.upper - row.lower).bit_length()
            widths = [-(-size // count) for count in range(2, size + 1)] or [1]
            width = next((width for width in widths if reach(row, width) <= limit), 1)
            if reach(row, width) < reach(row):
                encoding[number] = Style("digits", width)
    return encoding


def encoding_to_data(encoding: Encoding) -> list[list[Any]]:
    """Each style, and then the constraints that have it."""
    groups: dict[Style, list[int]] = {}
    for number, style in sorted(encoding.items()):
        groups.setdefault(style, []).append(number)
    return [[*style, numbers] for style, numbers in groups.items()]


def encoding_from_data(data: Iterable[Sequence[Any]]) -> Mapping[int, Style]:
    return {
        int(number): Style(kind, int(width), int(units), bool(guided))
        for kind, width, units, guided, numbers in data
        for number in numbers
    }


class _Holder:
    """Collects bits and parts of v, one constraint after another."""

    def __init__(self, problem: Problem) -> None:
        self.bits = list(problem.bits[: problem.core])
        self.equations: list[Equation] = []
        self.penalties: list[Quadratic] = []
        self.slacks: list[Slack] = []
        self._given, self._places = problem.penalties, dict[int, int]()
        self._taken = {bit.name for bit in self.bits} | {v.name for v in problem.model.variables}
        self._terms, self._unexpanded = len(problem.objective.w), problem.unexpanded

    def hold(self, row: Constraint, style: Style | None) -> Constraint:
        bits, equations, penalties = len(self.bits), len(self.equations), len(self.penalties)
        if style is not None:
            self._styled(row, style)
        elif row.gadget == "band":
            self._band(row)
        else:
            return self._kept(row)
        guided = style is not None and style.kind == "digits" and style.guided
        return replace(
            row,
            equations=range(equations, len(self.equations) - guided),
            guide=len(self.equations) - 1 if guided else None,
            penalty=penalties if penalties < len(self.penalties) else None,
            helpers=range(bits, len(self.bits)),
        )

    def _kept(self, row: Constraint) -> Constraint:
        """One whose penalty needs no bit of its own, and so stays as it is."""
        if row.penalty is None:
            raise InputError(f"row {row.name!r} cannot go back to its usual gadget")
        if row.penalty not in self._places:
            self._places[row.penalty] = len(self.penalties)
            self.penalties.append(self._given[row.penalty])
            self._terms += len(self.penalties[-1].w)
        place = self._places[row.penalty]
        return row if place == row.penalty else replace(row, penalty=place)

    def _styled(self, row: Constraint, style: Style) -> None:
        if style.kind == "open" and row.gadget in ("band", "conflicts"):
            side = row.upper if row.upper < row.extremes[1] else row.lower
            self._add(row, Equation(row.bits, row.coefficients, side))
        elif style.kind == "witnesses" and row.gadget == "band" and is_cover(row):
            self._witnesses(row)
        elif style.kind == "digits" and row.gadget == "band" and 0 < style.width < 40:
            self._digits(row, style)
        else:
            raise InputError(f"row {row.name!r} cannot be held as {style.kind!r}")

    def _band(self, row: Constraint) -> None:
        span = row.upper - row.lower
        narrow = is_narrow(span) and not (self._unexpanded and len(row.bits) > _LONG_ROW)
        equation = self._with_slack(row, bit_weights(span)[narrow:])
        if not narrow:
            self._add(row, equation)
            return
        self._count(row, len(equation.bits))
        order, t = equation.bits.argsort(), equation.target
        bits, a = equation.bits[order], equation.coefficients[order] * 1.0
        i, j = pairs(len(bits))
        w = np.where(i == j, a[i] * (a[i] - 2.0 * t + 1) / 2, a[i] * a[j])
        terms = bits[i[w != 0]], bits[j[w != 0]], w[w != 0]
        self.penalties.append(Quadratic(len(self.bits), t * (t - 1) / 2, *terms))

    def _digits(self, row: Constraint, style: Style) -> None:
        span = row.upper - row.lower
        weights = bit_weights(span)
        if row.lower == row.extremes[0]:
            # With no lower side to guard, the top weight can be a single digit too.
            weights = [1 << k for k in range(len(weights))]
        whole, first = self._with_slack(row, weights), len(self.bits)
        for digit in in_digits(row.name, whole, style, first):
            self._new_bits(row, "carry", len(digit.bits), len(self.bits) - first)
            self._add(row, digit.row)
            if digit.bits:
                self.slacks.append(digit)
        if style.guided:
            if reach(row) > MAX_GUIDE_REACH:
                raise InputError(f"row {row.name!r} is too large to be squared as a whole")
            self._add(row, whole)

    def _witnesses(self, row: Constraint) -> None:
        """``1 - sum(y l) + sum(y y')``, with a bit y for each literal l that would meet the row.

        It is 0 with one true witness or two, so one can take over from another at no cost.
        """
        size = len(row.bits)
        self._count(row, size + 1)
        y = self._new_bits(row, "witness", size)
        first, second = pairs(size)
        among = np.where(first == second, -1.0 * (row.coefficients[first] > 0), 1.0)
        i, j = np.append(y[first], row.bits), np.append(y[second], y)
        terms = np.append(among, row.coefficients)
        self.penalties.append(Quadratic.from_terms(len(self.bits), i, j, terms, 1.0))

    def _with_slack(self, row: Constraint, weights: list[int]) -> Equation:
        if not weights:
            return Equation(row.bits, row.coefficients, row.upper)
        slack = self._new_bits(row, "slack", len(weights))
        equation = Equation(
            np.append(row.bits, slack), np.append(row.coefficients, weights), row.upper
        )
        self.slacks.append(Slack(equation, tuple(zip(slack.tolist(), weights, strict=True))))
        return equation

    def _add(self, row: Constraint, equation: Equation) -> None:
        self._count(row, len(equation.bits), squared=not self._unexpanded)
        self.equations.append(equation)

    def _count(self, row: Constraint, size: int, squared: bool = True) -> None:
        clock.check("turning the rows into penalties")
        self._terms += size * (size + 1) // 2 if squared else size
        check_terms(self._terms, f"row {row.name!r}")

    def _new_bits(self, row: Constraint, role: str, count: int, start: int = 0) -> Ints:
        first = len(self.bits)
        check_bits(first + count)
        self.bits += self._named(f"{row.name}@{role}{start + k}" for k in range(count))
        return np.arange(first, first + count)

    def _named(self, names: Iterable[str]) -> Iterator[Bit]:
        for index, name in enumerate(names, len(self.bits)):
            while name in self._taken:
                name = f"{name}#{index}"
            self._taken.add(name)
            yield Bit(name, "slack")

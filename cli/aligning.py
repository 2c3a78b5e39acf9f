"""Tables for a terminal. Rich would cut numbers short to fit one; here nothing is cut."""

import re
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import chain, zip_longest

Rows = Sequence[Sequence[object]]

_GAP = "  "
_NARROWEST_PROSE = 20


def show(value: object, digits: int = 6) -> str:
    """A value as a person reads it."""
    if value is None:
        return "-"
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value))


def numeric_columns(columns: Sequence[str], rows: Rows) -> list[bool]:
    return [any(isinstance(row[k], int | float) for row in rows) for k in range(len(columns))]


def aligned(columns: Sequence[str], rows: Rows, width: int | None, keys: int = 0) -> Iterator[str]:
    """Columns that do not fit go on below, beside the first ``keys`` or else the rows' numbers."""
    cells = _padded(columns, rows)
    if width and _width(cells) > width and not keys:
        cells = _wrapped(columns, rows, cells, width) or cells
    if width and rows and _width(cells) > width and len(cells) > keys + 1:
        repeated = cells[:keys] or _padded(["row"], [[k + 1] for k in range(len(rows))])
        blocks = [[*repeated, cells[keys]]]
        for column in cells[keys + 1 :]:
            if _width([*blocks[-1], column]) > width:
                blocks.append(list(repeated))
            blocks[-1].append(column)
    else:
        blocks = [cells]
    for number, block in enumerate(blocks):
        yield from [""] if number else []
        yield from (_GAP.join(line).rstrip() for line in zip(*block, strict=True))


def _wrapped(
    columns: Sequence[str], rows: Rows, cells: list[list[str]], width: int
) -> list[list[str]] | None:
    """The table with its longer sentences broken into lines, if that makes it fit."""
    prose = [
        k
        for k, column in enumerate(cells)
        if len(column[1]) > _NARROWEST_PROSE and any(" " in cell.strip() for cell in column[2:])
    ]
    rest = _width(cells) - sum(len(cells[k][1]) for k in prose)
    if not prose or (room := (width - rest) // len(prose)) < _NARROWEST_PROSE:
        return None
    wrap = textwrap.TextWrapper(room, break_long_words=False, break_on_hyphens=False).wrap
    lines: list[Sequence[object]] = []
    for row in rows:
        pieces = (wrap(show(value)) if k in prose else [value] for k, value in enumerate(row))
        lines += zip_longest(*pieces, fillvalue="")
    found = _padded(columns, lines)
    return found if _width(found) <= width else None


def sections(columns: Sequence[str], rows: Rows, width: int, keys: Sequence[str]) -> Iterator[str]:
    """A table of statistics, with as many of ``keys`` moved into headings as it takes to fit.

    The keys are the first columns, given in the order in which they move. The last one stays.
    """
    brief = [
        [v if c in keys else _brief(v) for c, v in zip(columns, r, strict=True)] for r in rows
    ]
    for moved in range(max(len(keys), 1)):
        parts = list(_parts(columns, brief, keys[:moved], keys))
        if all(_width(_padded(names, part)) <= width for _, names, part in parts):
            break
    for number, (heading, names, part) in enumerate(parts or [("", list(columns), [])]):
        yield from chain([""] if number else [], textwrap.wrap(heading, width))
        yield from aligned(names, part, width, sum(name in keys for name in names))


def _parts(
    columns: Sequence[str], rows: Rows, moved: Sequence[str], keys: Sequence[str]
) -> Iterator[tuple[str, list[str], Rows]]:
    grouped: dict[str, list[dict[str, object]]] = {}
    named = [dict(zip(columns, each, strict=True)) for each in rows]
    if moved:
        seen = list(dict.fromkeys(row[moved[0]] for row in named))
        named.sort(key=lambda row: seen.index(row[moved[0]]))
    for row in named:
        heading = ", ".join(f"{key} {show(row[key])}" for key in moved if row[key] is not None)
        grouped.setdefault(heading, []).append(row)
    for heading, part in grouped.items():
        unused = [key for key in keys if moved and all(row[key] is None for row in part)]
        names = [name for name in columns if name not in (*moved, *unused)]
        yield heading, names, [[row[name] for name in names] for row in part]


class _Brief(float):
    """A statistic, of which three digits are shown."""

    def __format__(self, _: str) -> str:
        number = float(self)
        if 100 <= abs(number) < 1e6:
            return f"{number:.0f}"
        text = f"{number:.2e}" if 0 < abs(number) < 1e-3 else f"{number:.3g}"
        return re.sub(r"e\+?(-?)0*", r"e\1", text)


def _brief(value: object) -> object:
    return _Brief(value) if isinstance(value, float) else value


def _padded(columns: Sequence[str], rows: Rows) -> list[list[str]]:
    """Each column's name, rule and values, all of one width."""
    found = []
    for k, right in enumerate(numeric_columns(columns, rows)):
        cells = [show(columns[k]), *(show(row[k]) for row in rows)]
        width = max(map(_length, cells))
        cells.insert(1, "-" * width)
        pads = (" " * (width - _length(cell)) for cell in cells)
        found.append([p + c if right else c + p for c, p in zip(cells, pads, strict=True)])
    return found


def _width(padded: Sequence[Sequence[str]]) -> int:
    return len(_GAP.join(column[1] for column in padded))


def _length(text: str) -> int:
    if text.isascii():
        return len(text)
    spacing = (c for c in text if not unicodedata.combining(c))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in spacing)

"""A file of prices, as people, spreadsheets and price sites save it."""

import math
import re
import unicodedata
from contextlib import suppress

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..text import decode
from .price_dates import is_monthly, is_serial_date, looks_like_date, month_ends, parse_dates
from .price_layouts import wide_table, word
from .price_lines import ANY_NUMBER, LAYOUT, MISSING, Line, csv_lines, is_workbook, sheets_as_csv

# The assets, their prices with a row for each month, and notices for the user.
Parsed = tuple[tuple[str, ...], Floats, tuple[str, ...]]

_DATE_WORDS = {"date", "datum", "month", "time", "datetime", "timestamp"}
_MAX_TITLE_ROWS = 50
_MIN_MONTHS = 3


def read_prices(content: bytes, name: str) -> Parsed:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name}: this is an .xls or encrypted workbook; save it as .xlsx or CSV")
    if not is_workbook(content):
        return parse_prices(decode(content, name), name)
    dated = {}
    for title, text in sheets_as_csv(content, name).items():
        with suppress(InputError):
            _layout(text, name)
            dated[title] = text
    if len(dated) > 1:
        raise InputError(
            f"{name}: the sheets {', '.join(map(repr, dated))} all hold dated numbers; hide or "
            "delete all but the one with the prices"
        )
    return parse_prices(next(iter(dated.values()), ""), name)


def parse_prices(text: str, name: str) -> Parsed:
    delimiter, start, date_column = _layout(text, name)
    lines = csv_lines(text, delimiter, name)
    header, below, notices = wide_table(lines[:start], lines[start:], date_column, name)
    columns = [k for k, cell in enumerate(header.cells) if cell and k != date_column]
    rows, skipped = _price_rows(below, header, date_column, name)
    notices += skipped
    dates = parse_dates([r.cell(date_column) for r in rows], [r.number for r in rows], name)
    remarks = [k for k in columns if not any(re.search(r"\d", row.cell(k)) for row in rows)]
    if remarks and remarks != columns:
        columns = [k for k in columns if k not in remarks]
        notices.append(f"dropped for holding no price: {', '.join(map(header.cell, remarks))}")
    seen: dict[object, int] = {}
    for row, day in zip(rows, dates, strict=True):
        if seen.setdefault(day, row.number) != row.number:
            raise InputError(
                f"{name}, line {row.number}: {day} is also on line {seen[day]}; expected {LAYOUT}"
            )
    kept = month_ends(dates)
    if len(kept) < _MIN_MONTHS:
        raise InputError(f"{name}: has prices for {len(kept)} months; risk needs {_MIN_MONTHS}")
    if len(kept) < len(rows):
        notices.append(f"kept the last row of each month, {len(kept)} of {len(rows)}")
    if not is_monthly([dates[place] for place in kept]):
        notices.append("some months have no row, so some returns span more than a month")
    table = _numbers(rows, header, columns, delimiter, name)[kept]
    whole = ~np.isnan(table).any(axis=0)
    if not whole.any():
        raise InputError(f"{name}: every asset lacks a price in some month; remove those rows")
    assets = np.array([header.cells[column] for column in columns])
    if not whole.all():
        notices.append(f"dropped for missing prices: {', '.join(assets[~whole])}")
    return (
        tuple(assets[whole].tolist()),
        table[:, whole],
        tuple(f"{name}: {notice}" for notice in notices),
    )


def _layout(text: str, name: str) -> tuple[str, int, int]:
    """The delimiter, how many rows precede the first prices, and the column of the dates."""
    # A comma goes last, since it may also be a decimal mark.
    for delimiter in "\t;|,":
        dated_headers: set[int] = set()
        for start, line in enumerate(csv_lines(text[:100_000], delimiter, name, _MAX_TITLE_ROWS)):
            priced = [k for k, cell in enumerate(line.cells) if re.fullmatch(ANY_NUMBER, cell)]
            for column in sorted(dated_headers) or range(min(3, len(line.cells))):
                cell = line.cell(column)
                dated = looks_like_date(cell) or (bool(dated_headers) and is_serial_date(cell))
                # In a row for one asset, the only price may be missing.
                if dated and (set(priced) - {column} or (dated_headers and len(line.cells) > 2)):
                    return delimiter, start, column
            if named := {k for k, cell in enumerate(line.cells) if word(cell) in _DATE_WORDS}:
                dated_headers = named
    raise InputError(f"{name}: found no row with a date and prices; expected {LAYOUT}")


def _price_rows(
    lines: list[Line], header: Line, date_column: int, name: str
) -> tuple[list[Line], list[str]]:
    """The rows that hold prices, and notices about the others."""
    rows, skipped = [], []
    width = max(k for k, cell in enumerate(header.cells) if cell) + 1
    for line in lines:
        filled = [k for k, cell in enumerate(line.cells) if cell.lower() not in MISSING]
        if (len(filled) <= 1 and not set(filled) - {0, date_column}) or line.cells == header.cells:
            skipped.append(str(line.number))
        elif unnamed := [k for k in filled if k > date_column and not header.cell(k)]:
            raise InputError(
                f"{name}, line {line.number}: {line.cells[unnamed[0]]!r} is in a column without "
                "a name; name it, or put quotes around numbers that hold a comma"
            )
        elif len(line.cells) < width:
            raise InputError(
                f"{name}, line {line.number}: has {len(line.cells)} cells, but the header has "
                f"{width}; leave an empty cell for each missing price"
            )
        else:
            rows.append(line)
    if not rows:
        raise InputError(f"{name}: has no prices; expected {LAYOUT}")
    return rows, [f"skipped lines without prices: {', '.join(skipped)}"] if skipped else []


def _numbers(
    rows: list[Line], header: Line, columns: list[int], delimiter: str, name: str
) -> Floats:
    """The prices, all with the same decimal mark; NaN where one is missing."""
    cells = [row.cell(column) for row in rows for column in columns]
    texts = [_without_symbols(cell) for cell in cells]
    point, comma = _read_while_possible(texts, ".", ","), _read_while_possible(texts, ",", ".")

    def error(index: int, problem: str) -> InputError:
        row, column = divmod(index, len(columns))
        line = rows[row].origins.get(columns[column], rows[row].number)
        return InputError(
            f"{name}, line {line}, column {header.cells[columns[column]]!r}: "
            f"{cells[index]!r} {problem}"
        )

    values = np.array(max(point, comma, key=len))
    if len(values) < len(cells):
        raise error(len(values), "is not a price like those before it; write it as 1234.56")
    if len(point) == len(comma):
        for index in np.flatnonzero(np.abs(values - comma) > 0):
            if delimiter != "," or "," in cells[index]:
                raise error(
                    int(index),
                    f"could be {point[index]:g} or {comma[index]:g}; write one price with two "
                    "or four decimals to show which",
                )
    for index in np.flatnonzero((values < 1e-15) | (values > 1e15)):
        raise error(int(index), "is not a price above 0; leave the cell empty if it is unknown")
    return values.reshape(len(rows), len(columns))


def _without_symbols(cell: str) -> str | None:
    """A number without its currency and the spaces that group digits; None if it is missing."""
    if cell.lower() in MISSING:
        return None
    text = re.sub(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))", "", cell)
    for end in {text[0], text[-1]}:
        if unicodedata.category(end) == "Sc":
            text = text.strip(end).strip()
    return text


def _read_while_possible(texts: list[str | None], mark: str, grouping: str) -> list[float]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{grouping}]\d{{3}})+|\d+)"
    pattern = re.compile(rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?")
    values = []
    for text in texts:
        if text is None:
            values.append(math.nan)
        elif pattern.fullmatch(text):
            values.append(float(text.replace(grouping, "").replace(mark, ".")))
        else:
            break
    return values

"""A CSV file of prices, as people and spreadsheets save it."""

import csv
import io
import math
import re
import unicodedata
from collections import Counter
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from .price_dates import is_monthly, is_serial_date, looks_like_date, month_ends, parse_dates

_LAYOUT = "a header such as 'Date,AAA,BBB', then a row of prices for each month"
_MISSING = {
    "",
    "-",
    "--",
    ".",
    "na",
    "n/a",
    "#n/a",
    "#nv",
    "nan",
    "null",
    "none",
    "\u2014",
    "\u2013",
}
_QUOTES_OF_ONE_ASSET = {"open", "high", "low", "close"}
_ANY_NUMBER = r"[^\w]*\d[^A-DF-Za-df-z:/]*"
_DATE_WORDS = {"date", "datum", "month", "time", "datetime", "timestamp"}
_MAX_TITLE_ROWS = 50
_MIN_MONTHS = 3


class _Line(NamedTuple):
    number: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def parse_prices(text: str, name: str) -> tuple[tuple[str, ...], Floats, tuple[str, ...]]:
    """The assets, their prices with a row for each month, and notices for the user."""
    delimiter, start, date_column = _layout(text, name)
    lines = _lines(text, delimiter, name)
    header = _header(lines[:start], date_column, name)
    columns = [k for k, cell in enumerate(header.cells) if cell and k != date_column]
    rows, notices = _price_rows(lines[start:], header, date_column, name)
    dates = parse_dates([r.cell(date_column) for r in rows], [r.number for r in rows], name)
    remarks = [k for k in columns if not any(re.search(r"\d", row.cell(k)) for row in rows)]
    if remarks and remarks != columns:
        columns = [k for k in columns if k not in remarks]
        notices.append(f"dropped for holding no price: {', '.join(map(header.cell, remarks))}")
    seen: dict[object, int] = {}
    for row, day in zip(rows, dates, strict=True):
        if seen.setdefault(day, row.number) != row.number:
            raise InputError(
                f"{name}, line {row.number}: {day} is also on line {seen[day]}; expected {_LAYOUT}"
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


def _lines(text: str, delimiter: str, name: str, limit: int | None = None) -> list[_Line]:
    """The rows that are not blank."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = (_Line(reader.line_num, [_visible(cell) for cell in cells]) for cells in reader)
    try:
        return list(islice((row for row in rows if any(row.cells)), limit))
    except csv.Error as error:
        raise InputError(f"{name}, line {reader.line_num}: not valid CSV: {error}") from None


def _visible(cell: str) -> str:
    return re.sub("[\u200b\ufeff]", "", cell).strip()


def _layout(text: str, name: str) -> tuple[str, int, int]:
    """The delimiter, how many rows precede the first prices, and the column of the dates."""
    # A comma goes last, since it may also be a decimal mark.
    for delimiter in "\t;|,":
        dated_headers: set[int] = set()
        for start, line in enumerate(_lines(text[:100_000], delimiter, name, _MAX_TITLE_ROWS)):
            priced = [k for k, cell in enumerate(line.cells) if re.fullmatch(_ANY_NUMBER, cell)]
            for column in sorted(dated_headers) or range(min(3, len(line.cells))):
                cell = line.cell(column)
                dated = looks_like_date(cell) or (bool(dated_headers) and is_serial_date(cell))
                if dated and set(priced) - {column}:
                    return delimiter, start, column
            if named := {k for k, cell in enumerate(line.cells) if cell.lower() in _DATE_WORDS}:
                dated_headers = named
    raise InputError(f"{name}: found no row with a date and prices; expected {_LAYOUT}")


def _header(above: list[_Line], date_column: int, name: str) -> _Line:
    """The fullest of the rows above the prices, and the lowest of those."""
    if not above:
        raise InputError(f"{name}: the assets have no names; expected {_LAYOUT}")

    def assets(line: _Line) -> list[str]:
        return [cell for k, cell in enumerate(line.cells) if cell and k != date_column]

    header = max(reversed(above), key=lambda line: len(assets(line)))
    place = f"{name}, line {header.number}"
    if not assets(header) or re.search(r"\d", header.cell(date_column)):
        raise InputError(f"{place}: {header.cells[0]!r} starts neither a header nor a dated row")
    asset, count = Counter(assets(header)).most_common(1)[0]
    if count > 1:
        raise InputError(f"{place}: {count} columns are named {asset!r}; keep one for each asset")
    if _QUOTES_OF_ONE_ASSET.issubset(asset.lower() for asset in assets(header)):
        raise InputError(f"{place}: these are the quotes of one asset; expected {_LAYOUT}")
    for line in above[above.index(header) + 1 :]:
        if any(re.fullmatch(_ANY_NUMBER, cell) for cell in assets(line)):
            raise InputError(
                f"{name}, line {line.number}: {line.cell(date_column)!r} is not a date; "
                "write dates as 2024-01-31"
            )
    return header


def _price_rows(
    lines: list[_Line], header: _Line, date_column: int, name: str
) -> tuple[list[_Line], list[str]]:
    """The rows that hold prices, and notices about the others."""
    rows, skipped = [], []
    width = max(k for k, cell in enumerate(header.cells) if cell) + 1
    for line in lines:
        filled = [k for k, cell in enumerate(line.cells) if cell.lower() not in _MISSING]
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
        raise InputError(f"{name}: has no prices; expected {_LAYOUT}")
    return rows, [f"skipped lines without prices: {', '.join(skipped)}"] if skipped else []


def _numbers(
    rows: list[_Line], header: _Line, columns: list[int], delimiter: str, name: str
) -> Floats:
    """The prices, all with the same decimal mark; NaN where one is missing."""
    cells = [row.cell(column) for row in rows for column in columns]
    texts = [_without_symbols(cell) for cell in cells]
    point, comma = _read_while_possible(texts, ".", ","), _read_while_possible(texts, ",", ".")

    def error(index: int, problem: str) -> InputError:
        row, column = divmod(index, len(columns))
        return InputError(
            f"{name}, line {rows[row].number}, column {header.cells[columns[column]]!r}: "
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
    if cell.lower() in _MISSING:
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

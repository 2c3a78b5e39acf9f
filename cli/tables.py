"""Tables on standard output, and notices on standard error."""

import csv
import json
import math
import os
import shutil
import sys
from collections.abc import Iterable, Sequence
from decimal import Decimal
from enum import StrEnum
from typing import Annotated

import typer

from . import markup
from .aligning import aligned, sections
from .aligning import show as show


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    MARKDOWN = "markdown"
    LATEX = "latex"


FormatOption = Annotated[Format, typer.Option("--format", help="How to print the table.")]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def notice(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def spreadsheet_safe(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def print_table(
    columns: Sequence[str],
    rows: Iterable[Sequence[object]],
    format: Format,
    keys: Sequence[str] | None = None,
) -> None:
    """``keys`` marks a table of statistics, which is always fitted to a terminal's width."""
    plain = ([_plain(value) for value in row] for row in rows)
    if format is Format.CSV:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(map(spreadsheet_safe, columns))
        writer.writerows(map(spreadsheet_safe, row) for row in plain)
    elif format is Format.JSON:
        names = _distinct(columns)
        objects = (json.dumps(dict(zip(names, row, strict=True))) for row in plain)
        print("[" + ",\n ".join(objects) + "]")
    else:
        for line in _lines(columns, list(plain), format, keys):
            print(line)


def _lines(
    columns: Sequence[str], rows: list[list[object]], format: Format, keys: Sequence[str] | None
) -> Iterable[str]:
    if format is not Format.TABLE:
        return (markup.markdown if format is Format.MARKDOWN else markup.latex)(columns, rows)
    width = shutil.get_terminal_size().columns
    if keys is not None:
        return sections(columns, rows, width, keys)
    # Into a pipe, a row stays one line.
    return aligned(
        columns, rows, width if sys.stdout.isatty() or "COLUMNS" in os.environ else None
    )


def _plain(value: object) -> object:
    if hasattr(value, "item"):
        value = value.item()
    if isinstance(value, Decimal):
        value = float(value)
    if isinstance(value, float):
        return None if math.isnan(value) else value if math.isfinite(value) else str(value)
    if isinstance(value, bytes | memoryview):
        return bytes(value).hex()
    return value if isinstance(value, str | int | dict | list | None) else str(value)


def _distinct(columns: Sequence[str]) -> list[str]:
    """Number repeated names, so that no column is lost from a JSON object."""
    return [
        f"{name}_{columns[:place].count(name) + 1}" if name in columns[:place] else name
        for place, name in enumerate(columns)
    ]

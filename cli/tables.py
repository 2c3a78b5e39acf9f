"""Tables on standard output, and notices on standard error."""

import csv
import json
import math
import sys
from collections.abc import Iterable, Sequence
from decimal import Decimal
from enum import StrEnum
from typing import Annotated

import typer


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


FormatOption = Annotated[Format, typer.Option("--format", help="How to print the table.")]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def notice(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def spreadsheet_safe(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]], format: Format) -> None:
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
        _print_aligned(columns, list(plain))


def show(value: object) -> str:
    """A value as a person reads it."""
    if value is None:
        return "-"
    if isinstance(value, float):
        return f"{value:.6g}"
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value))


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


def _print_aligned(columns: Sequence[str], rows: list[list[object]]) -> None:
    # Rich would cut numbers short to fit the terminal.
    lines = [list(map(show, columns)), *(list(map(show, row)) for row in rows)]
    widths = [max(len(line[k]) for line in lines) for k in range(len(columns))]
    numeric = [any(isinstance(row[k], int | float) for row in rows) for k in range(len(columns))]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        cells = zip(line, widths, numeric, strict=True)
        print("  ".join(c.rjust(w) if right else c.ljust(w) for c, w, right in cells).rstrip())

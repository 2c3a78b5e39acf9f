"""The rows of a price file, from CSV or from a workbook."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import islice

from ..errors import InputError
from ..text import MAX_FILE_BYTES

LAYOUT = "a header such as 'Date,AAA,BBB', then a row of prices for each month"
ANY_NUMBER = r"[^\w]*\d[^A-DF-Za-df-z:/]*"
MISSING = {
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


@dataclass(frozen=True)
class Line:
    """``origins`` gives the line of each cell that was gathered from another one."""

    number: int
    cells: list[str]
    origins: Mapping[int, int] = field(default_factory=dict)

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def csv_lines(text: str, delimiter: str, name: str, limit: int | None = None) -> list[Line]:
    """The rows that are not blank."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = (Line(reader.line_num, [_visible(cell) for cell in cells]) for cells in reader)
    try:
        return list(islice((row for row in rows if any(row.cells)), limit))
    except csv.Error as error:
        raise InputError(f"{name}, line {reader.line_num}: not valid CSV: {error}") from None


def _visible(cell: str) -> str:
    return re.sub("[\u200b\ufeff]", "", cell).strip()


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04") and b"xl/workbook" in content


def sheets_as_csv(content: bytes, name: str) -> dict[str, str]:
    """The text of each visible sheet of an .xlsx file, by its title."""
    import openpyxl

    try:
        size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if size > MAX_FILE_BYTES:
            raise ValueError(f"unzipped, it is larger than {MAX_FILE_BYTES // 2**20} MiB")
        # It warns of styles and extensions, which do not matter here.
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {}
            for sheet in book.worksheets:
                if sheet.sheet_state == "visible":
                    # Some writers state a wrong size.
                    sheet.reset_dimensions()
                    rows, text = list(sheet.iter_rows(values_only=True)), io.StringIO()
                    width = max(map(len, rows), default=0)
                    csv.writer(text).writerows([*row, *[""] * (width - len(row))] for row in rows)
                    sheets[sheet.title] = text.getvalue()
            return sheets
    except Exception as error:  # openpyxl has no error class of its own for a damaged file.
        raise InputError(f"{name}: cannot read the workbook ({error}); save it as CSV") from None

"""A user's table of best known values, as a spreadsheet saves it."""

import csv
import io
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath

from ...tasks.errors import InputError
from ...tasks.text import read_text

_HEADS = {"file": ("file", "instance", "name"), "optimum": ("optimum", "best_known")}
_UNKNOWN = {"", "-", "?", "na", "n/a", "#n/a", "nan", "null", "none", "unknown"}
_GROUPED = r"[+-]?[1-9]\d{{0,2}}({0}\d{{3}})+({1}\d*)?"


def read_optima(path: Path, names: Iterable[str], base: Path) -> dict[str, float]:
    """Values for those of the named files that the table has, in their models' own sense.

    A row may give a file's path, any end of it, or its name without suffixes.
    """
    by_name = defaultdict(list)
    for name in names:
        *folders, last = PurePosixPath((base / name).as_posix().lower()).parts
        for size in range(last.count(".") + 1):
            by_name[last.rsplit(".", size)[0]].append((name, folders, size))
    found: dict[str, float] = {}
    for line, written, value in _rows(read_text(path), path):
        *folders, last = PurePosixPath(written.replace("\\", "/").lower()).parts or [""]
        folders = [folder for folder in folders if folder != ".."]
        fits = [
            each for each in by_name[last] if each[1][len(each[1]) - len(folders) :] == folders
        ]
        closest = min((size for _, _, size in fits), default=0)
        matches = [name for name, _, size in fits if size == closest]
        if len(matches) > 1 and written not in matches:
            raise InputError(
                f"{path}, line {line}: {written} may be {' or '.join(matches[:2])}; give its path"
            )
        for name in [written] if written in matches else matches:
            if found.setdefault(name, value) != value:
                raise InputError(f"{path}, line {line}: {name} has another value above; keep one")
    return found


def _rows(text: str, path: Path) -> Iterator[tuple[int, str, float]]:
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [_visible(cell) for cell in row]) for row in reader]
        except csv.Error as error:
            raise InputError(f"{path}, line {reader.line_num}: not CSV: {error}") from None
        for start, (_, header) in enumerate(rows):
            if columns := _columns(header):
                yield from _values(rows[start + 1 :], columns, len(header), delimiter, path)
                return
    raise InputError(f"{path}: no line names the columns file and optimum; add that header")


def _visible(cell: str) -> str:
    return re.sub("[\u200b-\u200f\ufeff]", "", cell).strip()


def _columns(header: list[str]) -> list[int] | None:
    cells = [cell.lower().replace(" ", "_") for cell in header]
    found = [[cells.index(word) for word in words if word in cells] for words in _HEADS.values()]
    return [places[0] for places in found] if all(found) else None


def _values(
    rows: list[tuple[int, list[str]]], columns: list[int], width: int, delimiter: str, path: Path
) -> Iterator[tuple[int, str, float]]:
    cells = [cell for _, row in rows for cell in row[columns[1] :][:1]]
    points = delimiter != ";" or any(re.search(r"\.(?!\d{3}\b)", cell) for cell in cells)
    for line, row in rows:
        if any(row[width:]):
            raise InputError(
                f"{path}, line {line}: it has more cells than the header; write numbers without"
                f" {delimiter!r}, or quote them"
            )
        name, written = ((row + [""] * width)[column] for column in columns)
        if written.lower() not in _UNKNOWN and _columns(row) is None:
            value = _number(written, delimiter, points)
            if value is None:
                raise InputError(
                    f"{path}, line {line}: {written!r} is not plainly one number; write it as"
                    " 1234.5"
                )
            yield line, name, value


def _number(written: str, delimiter: str, points: bool) -> float | None:
    """Unless the file is known to use decimal ``points``, 1.234 may be a thousand and more."""
    text = re.sub(r"(?<=\d)[\s'](?=\d{3})", "", written).replace("\u2212", "-")
    english, continental = (
        re.fullmatch(_GROUPED.format(*m), text) for m in (("[,]", "[.]"), ("[.]", "[,]"))
    )
    if english and ("." in text or text.count(",") > 1 or delimiter == ","):
        text = text.replace(",", "")
    elif english and delimiter != ";":
        return None
    elif continental and ("," in text or text.count(".") > 1):
        text = text.replace(".", "")
    elif continental and "." in text and not points:
        return None
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None

"""TSPLIB files, as matrices of distances."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ...model.limits import check_terms
from ...model.program import Number
from ...options import suggest
from .stream import Line, Matrix, Stream, lines_of

_KEYWORD = re.compile(r"([A-Za-z][A-Za-z_]+)\s*:?\s*(.*)")
_SECTIONS = ("NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION")


def _lengths(points: Floats, order: float) -> Floats:
    return np.asarray(np.linalg.norm(points[:, None] - points, order, axis=2))


def _geographic(points: Floats) -> Floats:
    # TSPLIB's optima rest on this rounded pi, and on cutting off the minutes.
    degrees = np.trunc(points)
    latitude, longitude = (3.141592 * (degrees + 5 * (points - degrees) / 3) / 180).T
    across = np.cos(longitude[:, None] - longitude)
    apart, together = np.cos(latitude[:, None] - latitude), np.cos(latitude[:, None] + latitude)
    cosine = 0.5 * ((1 + across) * apart - (1 - across) * together)
    return np.asarray(np.floor(6378.388 * np.arccos(cosine.clip(-1, 1)) + 1))


def _rounded(order: float) -> Callable[[Floats], Floats]:
    return lambda points: np.floor(_lengths(points, order) + 0.5)


METRICS: dict[str, Callable[[Floats], Floats]] = {
    **{
        f"{name}_{axes}D": _rounded(order)
        for name, order in (("EUC", 2), ("MAN", 1), ("MAX", np.inf))
        for axes in (2, 3)
    },
    "CEIL_2D": lambda points: np.ceil(_lengths(points, 2)),
    "ATT": lambda points: np.ceil(np.sqrt(((points[:, None] - points) ** 2).sum(axis=2) / 10)),
    "GEO": _geographic,
}

# Which cells a layout lists, row by row. One triangle by columns is the other by rows.
_LAYOUTS: dict[str, Callable[[int, int], bool]] = {
    "FULL_MATRIX": lambda i, j: True,
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), int.__lt__),
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), int.__gt__),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), int.__le__),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), int.__ge__),
}


@dataclass
class _Parts:
    """The header's values and the sections' lines, each under its keyword."""

    found: dict[str, list[Line]] = field(default_factory=dict)

    def stream(self, keyword: str) -> Stream:
        if keyword not in self.found:
            raise InputError(f"there is no {keyword}; the file is cut short, or is not TSPLIB")
        if not any(text for _, text in self.found[keyword]):
            raise InputError(f"line {self.found[keyword][0][0]}: {keyword} is empty")
        return Stream(self.found[keyword])

    def choice(self, keyword: str, known: list[str]) -> str:
        self.stream(keyword)
        number, text = self.found[keyword][0]
        word = text.upper().partition(" ")[0]
        if word not in known:
            raise InputError(
                f"line {number}: cannot read {keyword} {word}; {suggest(word, known)}"
            )
        return word


def read_distances(text: str) -> Matrix:
    parts = _split(text)
    if "TYPE" in parts.found:
        parts.choice("TYPE", ["TSP", "ATSP"])
    size = parts.stream("DIMENSION").whole("DIMENSION", 2)
    check_terms((size - 1) * (size - 2) ** 2, f"a tour of {size} cities")
    metric = parts.choice("EDGE_WEIGHT_TYPE", [*METRICS, "EXPLICIT"])
    if metric == "EXPLICIT":
        layout = parts.choice("EDGE_WEIGHT_FORMAT", list(_LAYOUTS))
        return _listed(parts.stream("EDGE_WEIGHT_SECTION"), size, layout)
    points = _points(parts.stream("NODE_COORD_SECTION"), size, 3 if "3D" in metric else 2)
    return [[int(length) for length in row] for row in METRICS[metric](points)]


def _split(text: str) -> _Parts:
    parts, section = _Parts(), None
    for number, line in lines_of(text):
        match = _KEYWORD.fullmatch(line)
        keyword = match[1].upper() if match else ""
        if keyword == "EOF":
            break
        if match and (keyword.endswith("_SECTION") or ":" in line or section is None):
            if keyword.endswith("_SECTION") and keyword not in _SECTIONS:
                raise InputError(f"line {number}: a plain tour has no {keyword}")
            if keyword in parts.found and keyword != "COMMENT":
                raise InputError(f"line {number}: {keyword} comes twice")
            parts.found[keyword] = [(number, match[2])]
            section = keyword if keyword in _SECTIONS else None
        elif section is not None:
            parts.found[section].append((number, line))
        elif not line.startswith("#"):
            raise InputError(f"line {number}: expected TSPLIB's KEYWORD: value, not {line[:40]!r}")
    return parts


def _points(stream: Stream, size: int, axes: int) -> Floats:
    points: dict[int, list[Number]] = {}
    for _ in range(size):
        if stream.left and stream.left_on_line != axes + 1:
            stream.number("a city")
            raise stream.error(f"expected a city's number and its {axes} coordinates")
        city = stream.whole(f"the number of city {len(points) + 1} of {size}", 1, size)
        if city in points:
            raise stream.error(f"city {city} comes twice")
        points[city] = stream.numbers(axes, f"the coordinates of city {city}")
    stream.finish()
    return np.array([points[city] for city in sorted(points)], dtype=np.float64)


def _listed(stream: Stream, size: int, layout: str) -> Matrix:
    cells = [(i, j) for i in range(size) for j in range(size) if _LAYOUTS[layout](i, j)]
    given = dict(zip(cells, stream.numbers(len(cells), "the distances"), strict=True))
    stream.finish()
    return [[given.get((i, j), given.get((j, i), 0)) for j in range(size)] for i in range(size)]

"""A strict reader of free and fixed MPS files, with exact decimals."""

import io
import math
import re
from collections.abc import Callable
from fractions import Fraction

from ..errors import InputError
from ..model.numbers import Exact
from ..model.program import Model
from .completion import complete
from .numerals import Limit, parse_limit, parse_number, quoted
from .partial_model import PartialModel, PartialRow, SpecialSet

_WITH_ARGUMENT = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "QSECTION", "QCMATRIX")
_UNSUPPORTED = ("GENCONS", "PWLOBJ", "USERCUTS", "CSECTION")
_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_FIXED_GAPS = (0, 3, 12, 13, 22, 23, 36, 37, 38, 47, 48)
# PuLP states the sense in a comment alone.
_SENSE_COMMENT = re.compile(r"\*\s*SENSE:\s*(\w+)", re.IGNORECASE)


def parse_mps(text: str, name: str) -> Model:
    """Read the free format, or else the fixed one, whose names may hold spaces."""
    failures = []
    for split in (str.split, _fixed_fields):
        reader = _Reader()
        try:
            return reader.read(text, split)
        except InputError as error:
            failures.append((reader.line or math.inf, error))
    line, furthest = max(failures, key=lambda failure: failure[0])
    raise InputError(f"{name}{f', line {line}' if line < math.inf else ''}: {furthest}")


def _fixed_fields(line: str) -> list[str]:
    if line[61:].strip() or any(line[gap : gap + 1].strip() for gap in _FIXED_GAPS):
        raise InputError("the fields do not keep to the columns of fixed MPS")
    return [field for start, stop in _FIXED_FIELDS if (field := line[start:stop].strip())]


class _Reader:
    def __init__(self) -> None:
        self.line: int | None = 1
        self._model = PartialModel()
        self._section = ""
        self._rows: dict[str, PartialRow] = {}
        self._kinds: dict[str, str] = {}
        self._objective_name: str | None = None
        self._between_markers = False
        self._set_names: dict[str, str] = {}
        self._values: dict[str, dict[str, Limit]] = {"RHS": {}, "RANGES": {}}
        self._matrix_row = ""
        self._matrix: dict[tuple[int, int], Exact] = {}
        self._handlers: dict[str, Callable[[list[str]], None]] = {
            **dict.fromkeys(("OBJSENSE", "OBJSENS"), self._sense),
            "OBJNAME": self._name_objective,
            **dict.fromkeys(("ROWS", "LAZYCONS"), self._row),
            "COLUMNS": self._column,
            **dict.fromkeys(self._values, self._side),
            "BOUNDS": self._bound,
            "INDICATORS": self._indicator,
            **dict.fromkeys(("SOS", "SETS"), self._special_set),
            **dict.fromkeys(("QUADOBJ", "QSECTION", "QMATRIX", "QCMATRIX"), self._product),
        }

    def read(self, text: str, split: Callable[[str], list[str]]) -> Model:
        headings = {*self._handlers, *_UNSUPPORTED, "NAME", "ENDATA"}
        for self.line, line in enumerate(io.StringIO(text), 1):
            words = line.split()
            if match := _SENSE_COMMENT.match(line):
                self._sense([match[1]])
            if not words or words[0].startswith("*"):
                continue
            first = words[0].upper()
            outdented = not line[0].isspace() or not self._section
            if self._section == "ENDATA":
                raise InputError(f"{quoted(words[0])} follows ENDATA; remove it")
            if first in headings and (len(words) == 1 or (outdented and first in _WITH_ARGUMENT)):
                self._open(first, line.strip()[len(first) :].strip())
            elif self._section in _UNSUPPORTED:
                raise InputError(f"{self._section} is not supported; use integers and rows")
            elif self._section in self._handlers and (
                len(words) > 1 or self._section[:3] in ("OBJ", "SOS", "SET")
            ):
                self._handlers[self._section](split(line))
            else:
                raise InputError(
                    f"expected a section such as ROWS, COLUMNS or RHS, not {quoted(words[0])}"
                )
        if self._section != "ENDATA":
            raise InputError("the file stops without ENDATA; if it is not cut short, add that")
        self.line = None
        return self._finish()

    def _open(self, section: str, argument: str) -> None:
        self._close_matrix()
        self._section, self._matrix_row = section, self._objective_name or ""
        if section in ("QSECTION", "QCMATRIX"):
            self._matrix_row = self._known_row(argument).name
            if (section == "QSECTION") != (argument == self._objective_name):
                raise InputError("QSECTION is for the objective, and QCMATRIX for the other rows")
        elif argument and section != "NAME":
            self._handlers[section]([argument])

    def _sense(self, fields: list[str]) -> None:
        word = " ".join(fields).upper()
        if not re.fullmatch("(MIN|MAX)(IMI[SZ]E)?", word):
            raise InputError(f"expected MIN or MAX, not {quoted(word)}")
        self._model.sense = "max" if word.startswith("MAX") else "min"

    def _name_objective(self, fields: list[str]) -> None:
        self._objective_name = " ".join(fields)

    def _row(self, fields: list[str]) -> None:
        if len(fields) != 2 or fields[0].upper() not in ("N", "L", "G", "E"):
            raise _malformed(fields, "N, L, G or E, and a row's name")
        kind, name = fields[0].upper(), fields[1]
        if name in self._rows:
            raise InputError(f"two rows are named {name!r}; rename one")
        self._rows[name], self._kinds[name] = PartialRow(name, {}), kind
        if kind == "N" and self._objective_name is None:
            self._objective_name = name

    def _known_row(self, name: str) -> PartialRow:
        if name not in self._rows:
            raise InputError(f"row {quoted(name)} is not listed under ROWS; correct or add it")
        return self._rows[name]

    def _known_column(self, name: str) -> int:
        if name not in self._model.indices:
            raise InputError(f"{quoted(name)} is not listed under COLUMNS; correct or add it")
        return self._model.indices[name]

    def _column(self, fields: list[str]) -> None:
        if len(fields) == 3 and fields[1].upper() == "'MARKER'":
            if fields[2].upper() not in ("'INTORG'", "'INTEND'"):
                raise _malformed(fields, "the marker 'INTORG' or 'INTEND'")
            self._between_markers = fields[2].upper() == "'INTORG'"
            return
        if len(fields) > 3 and fields[3].startswith("$") and fields[3] not in self._rows:
            fields = fields[:3]
        if len(fields) not in (3, 5):
            raise _malformed(fields, "a column, then one or two rows, each with a number")
        index = self._model.index(fields[0])
        self._model.variables[index].integer |= self._between_markers
        for name, text in zip(fields[1::2], fields[2::2], strict=True):
            terms = self._known_row(name).terms
            if (index,) in terms:
                raise InputError(f"{fields[0]!r} has two entries in row {name!r}; keep one")
            self._model.add(terms, [index], parse_number(text))

    def _one_set(self, name: str) -> None:
        if self._set_names.setdefault(self._section, name) != name:
            raise InputError(f"{quoted(name)} starts a second set of {self._section}; keep one")

    def _side(self, fields: list[str]) -> None:
        if not 2 <= len(fields) <= 5:
            raise _malformed(fields, "a set's name, then one or two rows, each with a number")
        if len(fields) % 2:
            self._one_set(fields.pop(0))
        for name, text in zip(fields[::2], fields[1::2], strict=True):
            if self._known_row(name).name in self._values[self._section]:
                raise InputError(f"row {name!r} has two entries under {self._section}; keep one")
            parse = parse_number if self._kinds[name] == "N" else parse_limit
            self._values[self._section][name] = parse(text)

    def _bound(self, fields: list[str]) -> None:
        kind, *rest = fields or [""]
        kind = kind.upper()
        if kind in ("SC", "SI"):
            raise InputError("semi-continuous variables are not supported; use a binary and rows")
        valued = kind in ("UP", "LO", "FX", "UI", "LI")
        if not (valued or kind in ("FR", "MI", "PL", "BV")) or not valued < len(rest) <= 3:
            raise _malformed(fields, "a kind of bound such as UP, a set, a column and a number")
        if len(rest) == 3 or (len(rest) == 2 and not valued and rest[1] in self._model.indices):
            self._one_set(rest.pop(0))
        variable = self._model.variables[self._known_column(rest[0])]
        value = parse_limit(rest[1]) if len(rest) > 1 else 0
        lowers = {"LO": value, "LI": value, "FX": value, "FR": -math.inf, "MI": -math.inf, "BV": 0}
        uppers = {"UP": value, "UI": value, "FX": value, "FR": math.inf, "PL": math.inf, "BV": 1}
        variable.lower = lowers.get(kind, variable.lower)
        variable.upper = uppers.get(kind, variable.upper)
        variable.integer |= kind in ("UI", "LI", "BV")

    def _indicator(self, fields: list[str]) -> None:
        kind = fields[0].upper()
        if len(fields) != 4 or kind not in ("IF", "FF") or parse_number(fields[3]) not in (0, 1):
            raise _malformed(fields, "IF, a row, a binary column, and 0 or 1")
        row = self._known_row(fields[1])
        if row.condition is not None or self._kinds[row.name] == "N":
            raise InputError(f"row {row.name!r} is an objective, or has an indicator already")
        row.condition = self._known_column(fields[2]), int(parse_number(fields[3]))
        row.both_ways = kind == "FF"

    def _special_set(self, fields: list[str]) -> None:
        """A set's kind and name, or else a member and its weight, perhaps after the set's name."""
        sets, columns = self._model.sets, self._model.indices
        if len(fields) < 3 and fields[-1] not in columns and ":" in fields[-1]:
            fields = [*fields[:-1], *fields[-1].rsplit(":", 1)]
        is_member = len(fields) > 1 and fields[-2] in columns and re.match(r"[-+.\d]", fields[-1])
        if fields[0].upper() in ("S1", "S2") and not (sets and is_member):
            names = [field for field in fields[1:] if field.upper() != "SOS"]
            sets.append(SpecialSet([*names, f"SOS{len(sets) + 1}"][0], int(fields[0][1])))
        elif sets and len(fields) in (2, 3):
            sets[-1].add(self._known_column(fields[-2]), fields[-2], parse_number(fields[-1]))
        else:
            raise _malformed(fields, "S1 or S2 and a set's name, or a column and its weight")

    def _product(self, fields: list[str]) -> None:
        if len(fields) != 3:
            raise _malformed(fields, "two columns and a number")
        i, j = map(self._known_column, fields[:2])
        triangle = self._section in ("QUADOBJ", "QSECTION")
        if (i, j) in self._matrix or (triangle and (j, i) in self._matrix):
            raise InputError(
                f"{fields[0]} * {fields[1]} is listed twice under {self._section}; keep one"
            )
        value = self._matrix[i, j] = parse_number(fields[2])
        # The objective is half of x'Qx, and a triangle's entry stands for its mirror image too.
        whole = self._section == "QCMATRIX" or (triangle and i != j)
        terms = self._known_row(self._matrix_row).terms
        self._model.add(terms, [i, j], value if whole else Fraction(value, 2))

    def _close_matrix(self) -> None:
        matrix, self._matrix = self._matrix, {}
        for (i, j), value in matrix.items():
            if self._section == "QMATRIX" and matrix.get((j, i), 0) != value:
                first, second = (self._model.variables[k].name for k in (i, j))
                raise InputError(
                    f"the QMATRIX above is not symmetric in {first} and {second}; list both "
                    "triangles, or call the section QUADOBJ"
                )

    def _finish(self) -> Model:
        model, sides = self._model, self._values["RHS"]
        if (name := self._objective_name) is not None:
            if self._kinds.get(name) != "N":
                raise InputError(f"OBJNAME names {quoted(name)}, which is not a row of kind N")
            model.objective = {**self._rows[name].terms, (): -Fraction(sides.get(name, 0))}
        for name, row in self._rows.items():
            if (kind := self._kinds[name]) != "N":
                row.lower, row.upper = _span(
                    kind, sides.get(name, 0), self._values["RANGES"].get(name)
                )
                model.rows.append(row)
        for variable in model.variables:
            if variable.integer and variable.lower is None and variable.upper is None:
                variable.upper = 1
            # Solvers disagree on whether this frees the lower bound.
            if variable.lower is None and variable.bounds[1] < 0:
                raise InputError(
                    f"{variable.name!r} has a negative upper bound and no lower one; add LO or MI"
                )
        return complete(model)


def _span(kind: str, side: Limit, width: Limit | None) -> tuple[Limit, Limit]:
    if width is None or isinstance(side, float):
        return -math.inf if kind == "L" else side, math.inf if kind == "G" else side
    if kind == "L" or (kind == "E" and width < 0):
        return side - max(width, -width), side
    return side, side + max(width, -width)


def _malformed(fields: list[str], expected: str) -> InputError:
    return InputError(f"expected {expected}, not {quoted(' '.join(fields))}")

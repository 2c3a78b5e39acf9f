"""The settings of families, recipes and solvers, as the columns OWNER.KEY of a view's slices."""

import json
import math
import operator
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from sqlalchemy import select

from .database import Database
from .errors import DatabaseError
from .tables import cells, methods
from .views import VIEWS, view_for

_FILTER = re.compile(r"\s*([\w.]+)\s*(<=|>=|!=|<>|==|=|<|>)\s*(.*?)\s*", re.DOTALL)
_ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
# The kind and name of these methods are settings too.
NAMED_INPUTS = {"incumbent": "penalty.incumbent", "bound": "penalty.sdp"}


def flattened(owner: str, text: str | None) -> dict[str, str | None]:
    """Stored JSON as columns of text. The keys of an inner table count as the owner's own."""

    def pairs(settings: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
        for key, value in settings.items():
            if isinstance(value, dict):
                for inner, item in pairs(value):
                    yield f"{key}.{inner}" if inner in settings else inner, item
            else:
                yield key, value

    found: dict[str, str | None] = {}
    for key, value in pairs(json.loads(text or "{}")):
        while f"{owner}.{key}" in found:
            key += "_"
        found[f"{owner}.{key}"] = None if value is None else str(value)
    return found


def is_setting(name: str) -> bool:
    return "." in name


def bare(name: str) -> str:
    return name.partition(".")[2] or name


def resolve(database: Database, name: str) -> str:
    """A view's column, or else a stored setting's full name: ``sweeps`` is ``solver.sweeps``."""
    if any(name.lower() in view.c for view in VIEWS.values()):
        return name.lower()
    stored = _stored(database)
    found = [each for each in stored if name in (each, bare(each))] or [
        each for each in stored if name.lower() in (each.lower(), bare(each).lower())
    ]
    if len(found) > 1:
        raise DatabaseError(f"{name!r} is ambiguous; write {' or '.join(found)}")
    if not found:
        settings = f"The stored settings are: {', '.join(stored)}"
        try:
            view_for([name])
        except DatabaseError as error:
            said = f"no rows have the setting {name!r}" if is_setting(name) else error
            raise DatabaseError(f"{said}. {settings}") from None
    return found[0]


def _stored(database: Database) -> list[str]:
    names = set(NAMED_INPUTS.values())
    for row in database.fetch(select(cells.c.parameters).distinct()):
        names.update(flattened("family", row["parameters"]))
    for row in database.fetch(select(methods.c.kind, methods.c.parameters).distinct()):
        names.update(flattened("solver" if row["kind"] == "run" else "penalty", row["parameters"]))
    return sorted(names)


def view_with(names: Sequence[str], view: str | None) -> str:
    """As `view_for`, of columns and settings."""
    solver = ["solver"] if any(name.startswith("solver.") for name in names) else []
    return view_for([*(name for name in names if not is_setting(name)), *solver], view)


def filtered_name(text: str) -> str:
    return _parts(text)[0]


def resolve_filter(database: Database, text: str) -> str:
    name, sign, written = _parts(text)
    full = resolve(database, name)
    return text if full == name else f"{full}{sign}{written}"


def passes(value: str | None, text: str) -> bool:
    """Whether a setting's value passes a filter, by the rules of the views' filters."""
    _, sign, written = _parts(text)
    if sign in _ORDER:
        limit, number = as_number(written), as_number(value)
        if limit is None:
            raise DatabaseError(f"in the filter {text!r}, {written!r} must be a number")
        return number is not None and bool(_ORDER[sign](number, limit))
    words = [word.strip().strip("'\"") for word in (*written.split(","), written)]
    return any(_equal(value, word) for word in words) == (sign in ("=", "=="))


def as_number(value: object) -> float | None:
    try:
        number = float(str(value))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def natural_order(value: object) -> tuple[int, float, str]:
    """Numbers by size, then text, then the unknown."""
    number = as_number(value)
    return 2 if value is None else int(number is None), number or 0.0, str(value)


def _equal(value: str | None, word: str) -> bool:
    if value is None or value in ("True", "False"):
        return word.lower() == (value or "null").lower()
    return value == word or (as_number(value) is not None and as_number(value) == as_number(word))


def _parts(text: str) -> tuple[str, str, str]:
    match = _FILTER.fullmatch(text)
    if match is None:
        raise DatabaseError(f"cannot read the filter {text!r}; write n>=12 or recipe=sdp,shaped")
    return match[1], match[2], match[3]

"""A feasible point that the user supplies."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import Any

from ..errors import InputError, at
from ..model.problem import Problem
from ..model.program import Number, Variable
from ..penalty.values import Incumbent
from ..points.incumbent import given_incumbent
from ..text import read_text
from .samples import parse_literal

# Solvers write 0.9999999 for 1.
_INTEGER_TOLERANCE = 1e-5
_PAIR = re.compile(r'"?(.+?)"?\s*[\s,;=:]\s*"?([^\s,;=:"]+)"?[\s,;]*(?:\(obj:[^)]*\))?')
# What Gurobi, SCIP and MIPLIB put beside the values.
_REMARK = re.compile(r"#|=obj=|objective value:|solution status:", re.IGNORECASE)


def read_point(problem: Problem, path: str | PathLike[str]) -> Incumbent:
    """From a JSON object, or from lines of a name and a value."""
    text = read_text(Path(path))
    with at(str(path)):
        values = _from_json(text) if text.lstrip()[:1] in ("{", "[") else _from_lines(text)
        if not values:
            raise InputError("there are no values; give lines like `x 1`, or a JSON object")
        return named_point(problem, values)


def named_point(problem: Problem, named: Mapping[str, Any]) -> Incumbent:
    """Check a point against the model. Variables that it leaves out are 0."""
    variables = problem.model.variables
    names = {variable.name for variable in variables}
    for name in named:
        if name not in names:
            nearest = get_close_matches(str(name), names, n=1)
            hint = f"; did you mean {nearest[0]!r}?" if nearest else ""
            raise InputError(f"the point names {name!r}, which is not in the model{hint}")
    return given_incumbent(problem, [_value(variable, named) for variable in variables])


def _value(variable: Variable, named: Mapping[str, Any]) -> Number:
    if variable.name not in named:
        fixed = variable.lower == variable.upper
        return variable.lower if fixed and variable.lower is not None else 0
    given = named[variable.name]
    try:
        number = float(given)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if math.isfinite(number) and not variable.integer:
        return number
    if not math.isfinite(number) or abs(number - round(number)) > _INTEGER_TOLERANCE:
        raise InputError(f"the point gives {variable.name} the value {given!r}, not an integer")
    return given if isinstance(given, int) else round(number)


def _from_json(text: str) -> Mapping[str, Any]:
    data: Any = parse_literal(text)
    # `bigm decode --format json` prints a list, the best first.
    if isinstance(data, list) and data:
        data = data[0]
    if not isinstance(data, dict):
        raise InputError('expected values by name, like {"x": 1, "y": 3}')
    return dict(data["values"] if isinstance(data.get("values"), dict) else data)


def _from_lines(text: str) -> Mapping[str, Any]:
    values: dict[str, str] = {}
    for number, line in enumerate(text.splitlines(), 1):
        if not line.strip(" \t,;") or _REMARK.match(line.strip()):
            continue
        pair = _PAIR.fullmatch(line.strip())
        if pair is None:
            raise InputError(f"line {number}: expected a name and a value, not {line[:40]!r}")
        name, value = pair.groups()
        if name in values:
            raise InputError(f"line {number}: {name} is given twice; keep one")
        if values or value.lower() != "value":
            values[name] = value
    return values

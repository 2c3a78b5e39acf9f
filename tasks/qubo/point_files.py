"""A feasible point that the user supplies."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from ..errors import InputError, at
from ..model.problem import Problem
from ..penalty.values import Incumbent
from ..points.incumbent import given_incumbent
from ..text import read_text
from .literals import parse_literal
from .point_values import point_of
from .solution_files import pairs_of, solver_solutions


def read_point(problem: Problem, path: str | PathLike[str]) -> Incumbent:
    """From a solver's solution file, a JSON object, or lines of a name and a value."""
    text = read_text(Path(path))
    with at(str(path)):
        if solutions := solver_solutions(text):
            return named_point(problem, solutions[0].values)
        values = _from_json(text) if text.lstrip()[:1] in ("{", "[") else pairs_of(text)
        if not values:
            raise InputError("there are no values; give lines like `x 1`, or a JSON object")
        return named_point(problem, values)


def named_point(problem: Problem, named: Mapping[Any, Any]) -> Incumbent:
    """Check a point against the model. Variables that it leaves out are 0."""
    return given_incumbent(problem, point_of(problem.model, named))


def _from_json(text: str) -> Mapping[Any, Any]:
    data: Any = parse_literal(text)
    # `bigm decode --format json` prints a list, the best first.
    if isinstance(data, list) and data:
        data = data[0]
    if not isinstance(data, dict):
        raise InputError('expected values by name, like {"x": 1, "y": 3}')
    return dict(data["values"] if isinstance(data.get("values"), dict) else data)

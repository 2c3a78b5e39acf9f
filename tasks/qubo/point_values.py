"""From values by name, in the units and with the helpers of any solver, to a point of a model."""

import math
import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from ..errors import InputError
from ..model.formulas import steps_of, substituted
from ..model.numbers import exact
from ..model.points import evaluate
from ..model.program import Model, Number, Polynomial, Variable
from .names import match_names
from .samples.tally import TOLERANCE

# The variables that solvers add for a range, a constant, a quadratic objective or an indicator.
_HELPER = re.compile(
    r"(MPS_)?Rg.+|(t_)?(quadobjvar|nlobjvar|qmatrixvar|objconstant|indslack_.+|indlin.+)"
    r"|Constant_*|ONE_VAR_CONSTANT|__dummy"
)
_SECONDS_TO_FIT = 10


def by_known_name(
    named: Mapping[Any, Any], names: Iterable[str], helpers: Iterable[str] = ()
) -> tuple[dict[str, Any], list[str]]:
    """The values under the names that they stand for, and the names that stand for none."""
    given, ignored = {str(key): value for key, value in named.items()}, set(helpers)
    wanted = dict.fromkeys(names)
    given = {
        name: value
        for name, value in given.items()
        if name in wanted or not (name in ignored or _HELPER.fullmatch(name))
    }
    matches = match_names(given, wanted)
    unknown = [name for name in given if name not in matches]
    return {name: given[key] for key, name in matches.items()}, unknown


def point_of(model: Model, named: Mapping[Any, Any]) -> list[Number]:
    """A value for each variable. Those that are left out are 0, or their only possible value."""
    names = [variable.name for variable in model.variables]
    labelled = {label: names[k] for k, label in model.labels.items()}
    named = {labelled.get(key, key): value for key, value in named.items()}
    values, unknown = by_known_name(named, names, model.helpers)
    if unknown:
        nearest = get_close_matches(unknown[0], names, n=1)
        hint = f"; did you mean {nearest[0]!r}?" if nearest else ""
        raise InputError(f"the point names {unknown[0]!r}, which is not in the model{hint}")
    steps = steps_of(model)
    point: list[Number] = []
    for index, variable in enumerate(model.variables):
        if index in steps:
            point.append(
                round(exact(_number(variable, values.get(variable.name, 0))) / steps[index])
            )
        else:
            point.append(0 if index in model.formulas else _value(variable, values))
    if steps and evaluate(model, point)[1]:
        return _refitted(model, point, list(steps))
    return point


def _number(variable: Variable, given: Any) -> float:
    try:
        number = float(given)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise _not_an_integer(variable, given)
    return number


def _value(variable: Variable, named: Mapping[str, Any]) -> Number:
    fixed = variable.lower if variable.lower == variable.upper else None
    if variable.name not in named:
        return fixed or 0
    given = named[variable.name]
    number = _number(variable, given)
    if not variable.integer:
        return fixed if fixed is not None and math.isclose(number, fixed) else number
    if abs(number - round(number)) > TOLERANCE:
        raise _not_an_integer(variable, given)
    return given if isinstance(given, int) else round(number)


def _not_an_integer(variable: Variable, given: Any) -> InputError:
    return InputError(f"the point gives {variable.name} the value {given!r}, not an integer")


def _refitted(model: Model, point: list[Number], gridded: list[int]) -> list[Number]:
    """The point with its continuous variables solved for again, if that makes it feasible.

    A solver may leave them between the steps of their grids, or beyond what an optimum needs.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import dok_array

    place = {index: k for k, index in enumerate(gridded)}
    fixed: dict[int, Polynomial] = {k: {(): v} for k, v in enumerate(point) if k not in place}
    parts = [substituted(p, fixed) for p in (model.objective, *(r.terms for r in model.rows))]
    constants = [part.pop((), 0) for part in parts]
    if any(len(monomial) > 1 for part in parts for monomial in part):
        return point
    matrix = dok_array((len(parts), len(gridded)))
    for number, part in enumerate(parts):
        for (index,), value in part.items():
            matrix[number, place[index]] = float(value)

    def ends(
        values: Iterable[Number | None], shifts: Iterable[Number], none: float
    ) -> list[float]:
        return [none if v is None else float(v - s) for v, s in zip(values, shifts, strict=True)]

    variables, zeros = [model.variables[index] for index in gridded], [0] * len(gridded)
    result = milp(
        matrix.tocsr()[[0]].toarray()[0] * (1 if model.sense == "min" else -1),
        integrality=[1] * len(gridded),
        bounds=Bounds(
            ends((v.lower for v in variables), zeros, -math.inf),
            ends((v.upper for v in variables), zeros, math.inf),
        ),
        constraints=LinearConstraint(
            matrix.tocsr(),
            ends([None, *(row.lower for row in model.rows)], constants, -math.inf),
            ends([None, *(row.upper for row in model.rows)], constants, math.inf),
        ),
        options={"time_limit": _SECONDS_TO_FIT},
    )
    if result.x is None:
        return point
    fitted = [round(result.x[place[k]]) if k in place else v for k, v in enumerate(point)]
    return point if evaluate(model, fitted)[1] else fitted

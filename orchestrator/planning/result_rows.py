"""Results as table rows, and back."""

import json
import math
from dataclasses import fields
from typing import Any

from ...tasks.penalty.values import Bound, Formulation, Incumbent
from .keys import Method

Record = dict[str, Any]
Rows = list[tuple[str, Record]]

_TABLES = {
    "incumbent": "incumbents",
    "bound": "bounds",
    "formulation": "formulations",
    "spectrum": "spectra",
    "run": "solver_runs",
}
_INPUTS: dict[str, Any] = {"incumbent": Incumbent, "bound": Bound}
_CONFIDENCE = 0.99


def to_rows(instance_key: str, method: Method, value: Any, provenance: Record) -> Rows:
    key = {"instance_key": instance_key, "method_key": method.key}
    plain, shape = value.to_data() if method.kind == "formulation" else (vars(value), None)
    row = {name: _plain(item) for name, item in plain.items()}
    side: Rows = []
    if method.kind == "run":
        counts = json.dumps(row.pop("counts"), sort_keys=True, separators=(",", ":"), default=int)
        side.append(("shot_counts", key | {"counts": counts}))
        row["time_to_solution"] = time_to_solution(value.p_optimal, value.shot_duration)
        row["shots_to_best"] = time_to_solution(row.pop("p_best"), 1.0)
        row["formulation_key"] = None
    elif method.kind in ("bound", "formulation"):
        row.pop("recipe", None)
        certificate = row.pop("certificate")
        if certificate is not None or shape is not None:
            shape_text = None if shape is None else json.dumps(shape)
            side.append(("proofs", key | {"certificate": certificate, "shape": shape_text}))
    return [(_TABLES[method.kind], key | row | provenance), *side]


def from_row(kind: str, name: str, row: Record) -> Any:
    """The Incumbent, Bound or Formulation in a row of the method of this kind and name."""
    if kind == "formulation":
        shape = row.get("shape")
        return Formulation.from_data(row | {"recipe": name}, shape and json.loads(shape))
    return _INPUTS[kind](**{field.name: row[field.name] for field in fields(_INPUTS[kind])})


def time_to_solution(p_optimal: float | None, shot_duration: float | None) -> float | None:
    """The length of the shots that find an optimum 99 times in 100, and at least of one."""
    if not p_optimal or shot_duration is None:
        return None
    if p_optimal >= _CONFIDENCE:
        return shot_duration
    return shot_duration * math.log1p(-_CONFIDENCE) / math.log1p(-p_optimal)


def _plain(value: Any) -> Any:
    """Database drivers take no NumPy scalars, and SQLite would store NaN as NULL."""
    if hasattr(value, "item"):
        value = value.item()
    if isinstance(value, float) and math.isnan(value):
        raise ArithmeticError("a result is not a number")
    return value

"""Lists of values as grids of settings."""

import math
from collections.abc import Mapping
from itertools import product
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel

from ...tasks.errors import InputError
from .validation import Table

_LARGEST_GRID = 100_000
# What dimod's samplers call the parameters whose one value is a list.
_WHOLE_LISTS = ("range", "schedule", "states", "biases", "offsets")


def grid(kind: type[BaseModel], table: Mapping[str, Any]) -> list[Table]:
    """The class's own keys of the table, once for each combination of their listed values."""
    return _product(
        {
            key: _values(kind, key, value)
            for key, value in table.items()
            if key in kind.model_fields
        }
    )


def takes_table(kind: type[BaseModel], key: str) -> bool:
    return _takes(kind.model_fields[key].annotation, (Mapping, BaseModel))


def _values(kind: type[BaseModel], key: str, value: Any) -> list[Any]:
    if _takes(kind.model_fields[key].annotation, (list, tuple, set, frozenset)):
        return value if _depth(value) > _declared_depth(kind, key) else [value]
    listed = value if isinstance(value, list) else [value]
    if not takes_table(kind, key):
        return listed
    return [point for each in listed for point in _inner_grid(each)]


def _inner_grid(table: Any) -> list[Any]:
    if not isinstance(table, dict):
        return [table]
    return _product(
        {
            key: value if isinstance(value, list) and not key.endswith(_WHOLE_LISTS) else [value]
            for key, value in table.items()
        }
    )


def _product(axes: Mapping[str, list[Any]]) -> list[Table]:
    for key in (key for key, values in axes.items() if not values):
        raise InputError(f"{key} = [] leaves nothing to run; give at least one value")
    if (size := math.prod(map(len, axes.values()))) > _LARGEST_GRID:
        raise InputError(
            f"the lists make a grid of {size:,} points, and the limit is {_LARGEST_GRID:,};"
            " shorten them"
        )
    return [dict(zip(axes, point, strict=True)) for point in product(*axes.values())]


def _takes(annotation: Any, kinds: tuple[type, ...]) -> bool:
    origin = get_origin(annotation) or annotation
    if origin in (Union, UnionType, Annotated):
        return any(_takes(part, kinds) for part in get_args(annotation))
    return isinstance(origin, type) and issubclass(origin, kinds)


def _depth(value: Any) -> int:
    return 1 + max(map(_depth, value), default=0) if isinstance(value, list) else 0


def _declared_depth(kind: type[BaseModel], key: str) -> int:
    def depth(annotation: Any) -> int:
        own = (get_origin(annotation) or annotation) in (list, tuple, set, frozenset)
        return own + max(map(depth, get_args(annotation)), default=0)

    return max(1, depth(kind.model_fields[key].annotation))

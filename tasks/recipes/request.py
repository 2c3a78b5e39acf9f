"""The recipe and settings that one conversion is asked for, checked before any work."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

from pydantic import ValidationError

from ..errors import InputError
from ..options import Options, suggest
from .auto import auto
from .plain import fixed
from .recipe import RECIPES, Recipe, RecipeSettings, SharedOptions

T = TypeVar("T", bound=Options)

_EXPECTED = {
    "delta": 'a positive number or "auto"',
    "time_limit": "a positive number",
    "weight": "a positive number",
}


@dataclass(frozen=True)
class Request:
    recipe: Recipe
    settings: Options
    shared: SharedOptions


def check_request(
    name: str | None,
    delta: float | str,
    time_limit: float,
    weight: float | None,
    settings: Mapping[str, object],
) -> Request:
    given = {"delta": delta, "time_limit": time_limit} | dict(settings)
    if weight is not None:
        given["weight"] = weight
    recipe = RECIPES[name] if name is not None else fixed if "weight" in given else auto
    own, who = recipe.settings, f"the {recipe.name} recipe"
    known = list(own.model_fields | RecipeSettings.model_fields | SharedOptions.model_fields)
    for key in (key for key in given if key not in known):
        if key == "weight":
            raise InputError(f"{who} chooses its own weight; drop one of the two")
        raise InputError(f"{who} has no setting {key!r}; {suggest(key, known)}")
    _built(RecipeSettings, given, who)
    return Request(recipe, _built(own, given, who), _built(SharedOptions, given, who))


def _built(kind: type[T], given: Mapping[str, object], who: str) -> T:
    try:
        return kind.model_validate({k: v for k, v in given.items() if k in kind.model_fields})
    except ValidationError as error:
        first = error.errors()[0]
    wish = first["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if not first["loc"]:
        raise InputError(f"{who}: {wish}")
    key = str(first["loc"][0])
    if first["type"] == "missing":
        raise InputError(f"{who} needs a {key}; give one, or choose another recipe")
    if key in _EXPECTED:
        name = key.replace("_", " ")
        raise InputError(f"the {name} must be {_EXPECTED[key]}, not {given[key]!r}")
    raise InputError(f"{key} = {given[key]!r} is not valid: {wish}")

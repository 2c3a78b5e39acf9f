"""Checking one table of a campaign file, with messages that say what to write instead."""

import json
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from ...tasks.errors import InputError
from ...tasks.options import suggest

M = TypeVar("M", bound=BaseModel)


def check_keys(table: Iterable[str], known: Iterable[str]) -> None:
    choices = list(dict.fromkeys(known))
    for key in table:
        if key not in choices:
            raise InputError(f"unknown key {key!r}; {suggest(key, choices)}")


def build(model: type[M], table: Mapping[str, Any]) -> M:
    """The model from its own keys in the table. Strict: neither "5" nor true is a number."""
    own = {key: value for key, value in table.items() if key in model.model_fields}
    try:
        return model.model_validate_json(json.dumps(own, default=str), strict=True)
    except ValidationError as error:
        raise InputError(_describe(model, error)) from None


def _describe(model: type[BaseModel], error: ValidationError) -> str:
    first = error.errors()[0]
    if not first["loc"]:
        return first["msg"].removeprefix("Value error, ")
    key = str(first["loc"][0])
    if first["type"] == "missing":
        return f"the key {'.'.join(map(str, first['loc']))!r} is missing; add it"
    if first["type"] == "extra_forbidden":
        return f"unknown key {first['loc'][-1]!r} in {key}; remove it"
    written = f"{key} = {json.dumps(first['input'], default=str, ensure_ascii=False)}"
    problems = [problem for problem in error.errors() if problem["loc"][:1] == (key,)]
    words = _words(model.model_fields[key].annotation)
    if words and isinstance(first["input"], str):
        others = "" if len(problems) == 1 else ", or a number"
        return f"{written} is not valid; {suggest(first['input'], words)}{others}"
    if first["type"] == "string_pattern_mismatch":
        return f"{written} is not valid: it may not hold control characters"
    wishes = dict.fromkeys(
        problem["msg"].removeprefix("Value error, ").removeprefix("Input ") for problem in problems
    )
    return f"{written} is not valid: {', or '.join(wishes)}"


def _words(annotation: object) -> list[str]:
    """The literal strings that a type allows."""
    if isinstance(annotation, str):
        return [annotation]
    return [word for part in get_args(annotation) for word in _words(part)]

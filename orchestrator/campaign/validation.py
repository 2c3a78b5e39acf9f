"""Checking one table of a campaign file, with messages that say what to write instead."""

import json
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from ...tasks.errors import InputError
from ...tasks.options import Options, suggest

M = TypeVar("M", bound=BaseModel)
Table = dict[str, Any]

# These hold the user's own words and paths. Other keys and values ignore letter case, unless
# their class says otherwise.
_CASED = {"name", "label", "files", "best_known", "prices", "blocks"}
_LISTS = {"recipes", "blocks", "sizes", "plugins"}


class BadValue(InputError):
    def __init__(self, message: str, key: str) -> None:
        super().__init__(message)
        self.key = key


def only(table: Table, *keys: str) -> Table:
    wanted = {key.lower() for key in keys}
    return {key: value for key, value in table.items() if key.lower() in wanted}


def without(table: Table, *keys: str) -> Table:
    taken = only(table, *keys)
    return {key: value for key, value in table.items() if key not in taken}


def folded(table: Table, *kinds: type[Options]) -> Table:
    """The table with its keys spelt as the classes spell them, and its words in lower case."""
    fields = [key for kind in kinds for key in kind.model_fields]
    spelling = {key.lower(): key for key in fields}
    cased = _CASED.union(*(kind.cased for kind in kinds))
    found = {}
    for written, value in table.items():
        key = written if written in fields else spelling.get(written.lower(), written.lower())
        if key in found:
            raise InputError(f"the key {written!r} is given twice; remove one")
        listed = key in _LISTS and not isinstance(value, list)
        value = [value] if listed else value
        found[key] = value if key in cased else _lowered(value)
    return found


def _lowered(value: Any) -> Any:
    if isinstance(value, dict):
        return folded(value)
    if isinstance(value, list):
        return list(map(_lowered, value))
    return value.lower() if isinstance(value, str) else value


def check_free(name: str, settings: type[Options], taken: Iterable[str]) -> None:
    for key in set(settings.model_fields).intersection(taken):
        raise InputError(f"{name} has a setting {key!r}, which is a key of ours; rename it")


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
        key = "".join(map(str, error.errors()[0]["loc"][:1]))
        raise BadValue(_describe(model, error), key) from None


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
    if isinstance(first["input"], dict) and first["type"] == "value_error":
        written = key  # The table may hold a secret.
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

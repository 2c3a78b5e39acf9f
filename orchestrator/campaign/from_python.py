"""A campaign given as a dict, which may hold models. It is read, and stored, as a file's text."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w
from pydantic_core import to_json

from ...tasks.errors import InputError, at
from ...tasks.formats.foreign import as_model
from ...tasks.model import encode
from ...tasks.model.program import Model
from .file import parse_campaign
from .spec import Campaign

_ORIGIN = "campaign"


def campaign_from(data: Mapping[str, Any], plugins: Sequence[Path] = ()) -> Campaign:
    models: dict[str, Model] = {}
    written = dict(data)
    with at(_ORIGIN):
        # With a default, every dict would replace the plan of the one before.
        if "name" not in data:
            raise InputError("the key 'name' is missing; add it")
        if isinstance(blocks := data.get("instances"), list | tuple):
            written["instances"] = [_with_keys(block, models) for block in blocks]
        text = tomli_w.dumps(_plain(written, _ORIGIN))
    return replace(parse_campaign(text, _ORIGIN, Path.cwd(), plugins), models=models)


def _with_keys(block: Any, models: dict[str, Model]) -> Any:
    """The block with its models' keys in their place. They go into ``models``."""
    if not (isinstance(block, Mapping) and "models" in block):
        return block
    given = block["models"]
    if not isinstance(given, Mapping):
        given = dict(enumerate(given if isinstance(given, list | tuple) else [given]))
    if not given:
        raise InputError("models is empty; give a list of models, or a dict of them by name")
    keys = {}
    for name, source in given.items():
        with at(f"the model {name!r}"):
            model = as_model(source)
        content = b"%d:model:%b" % (encode.VERSION, to_json(model.to_data()))
        keys[str(name)] = hashlib.sha256(content).hexdigest()[:26]
        models[keys[str(name)]] = model
    return {key: block[key] for key in block if key != "models"} | {"stored_models": keys}


def _plain(value: Any, key: object) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(k): _plain(item, k) for k, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [_plain(item, key) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if not isinstance(value, str | int | float):
        raise InputError(
            f"{key} holds a {type(value).__name__}; give text, numbers, lists and dicts, as in a"
            " file. A recipe, solver or family goes by its name"
        )
    return value

"""A stored campaign as a file that runs from any folder. Nothing in it is run or imported."""

import json
import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from .spec import Campaign
from .validation import Table

_PATHS = ("files", "best_known", "prices", "plugins", "folder")
_NOT_PATHS = ("synthetic", "sp500")


def invocation(campaign: Campaign) -> str:
    """What the campaign's text leaves to the place and the command that it was run from."""
    return json.dumps({"folder": str(campaign.base)} | dict(campaign.overrides), sort_keys=True)


def runnable_text(name: str, text: str, invocation: str | None) -> str:
    """The text as it was written, under the keys that it needs to mean the same elsewhere."""
    data = {key.lower(): value for key, value in tomllib.loads(text).items()}
    added: Table = json.loads(invocation or "{}")
    if not _has_relative_path(data):
        added.pop("folder", None)
    if "name" not in data:
        added["name"] = name
    if "plugins" in added and "plugins" in data:
        own = data["plugins"]
        added["plugins"] = [*(own if isinstance(own, list) else [own]), *added["plugins"]]
    if "ionq" in added:
        added["ionq"] = {k.lower(): v for k, v in data.get("ionq", {}).items()} | added["ionq"]
    if "ionq" in added or added.keys() & data.keys():
        return tomli_w.dumps(data | added)
    return tomli_w.dumps(added) + text


def _has_relative_path(value: Any, key: str = "") -> bool:
    if isinstance(value, dict):
        return any(_has_relative_path(item, name.lower()) for name, item in value.items())
    if isinstance(value, list):
        return any(_has_relative_path(item, key) for item in value)
    if key not in _PATHS or not isinstance(value, str) or value.lower() in _NOT_PATHS:
        return False
    return not (Path(value).is_absolute() or value.startswith("~"))

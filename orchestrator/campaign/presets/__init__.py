"""Campaign files that ship with bigm."""

from pathlib import Path

from ....tasks.errors import InputError
from ....tasks.options import suggest

_FOLDER = Path(__file__).parent


def preset_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def preset_text(name: str) -> str:
    if name not in preset_names():
        raise InputError(f"unknown preset {name!r}; {suggest(name, preset_names())}")
    return (_FOLDER / f"{name}.toml").read_text(encoding="utf-8")

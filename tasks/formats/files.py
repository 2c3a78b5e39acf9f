"""Model files: LP and MPS, plain or gzipped."""

import re
from os import PathLike
from pathlib import Path

from ..atomic import write_atomically
from ..errors import InputError
from ..model.bulk import uncollected
from ..model.program import Model
from ..text import decode, read_bytes
from .lp_reader import parse_lp
from .lp_writer import to_lp
from .mps_reader import parse_mps

_MPS_START = re.compile(r"\s*+(\*|(NAME|ROWS|OBJSENSE?)\s)", re.IGNORECASE)


def read_model(path: str | Path) -> Model:
    return parse_model(read_bytes(path), str(path))


def parse_model(data: bytes, name: str) -> Model:
    """Read a file's content, which also decides its format. ``name`` is for messages."""
    text = decode(data, name)
    if not text or text.isspace():
        raise InputError(f"{name}: the file is empty; expected a model in LP or MPS format")
    with uncollected():
        return parse_mps(text, name) if _MPS_START.match(text) else parse_lp(text, name)


def save_model(model: Model, path: str | PathLike[str]) -> None:
    if Path(path).suffix.lower() != ".lp":
        raise InputError(f"a model is saved as an LP file; end the name {path} in .lp")
    write_atomically(path, to_lp(model).encode())

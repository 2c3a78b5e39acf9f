"""QUBOs in files, whose kind follows from their name."""

from __future__ import annotations

import json
from collections.abc import Callable
from os import PathLike
from pathlib import Path

from ..atomic import write_atomically
from ..errors import InputError
from ..formats.lp_writer import to_lp
from ..text import read_text
from . import document, exports
from .value import Qubo


def load_qubo(path: str | PathLike[str]) -> Qubo:
    """Read a QUBO's JSON file. One that was changed after it was written is refused."""
    data = document.parse(read_text(Path(path)), str(path))
    if data.get("checksum") != document.checksum(data):
        raise InputError(
            f"{path} was changed after it was written; use the original, or convert the model "
            "again, which gives the same bits"
        )
    try:
        return document.from_data(data)
    except document.DamagedFileError as error:
        raise InputError(f"{path} is damaged: {error}") from None


def save_qubo(qubo: Qubo, path: str | PathLike[str]) -> None:
    write_atomically(path, _writer(path)(qubo))


def check_output(path: str | PathLike[str]) -> None:
    """Refuse a name that cannot be written, before any time is spent on its content."""
    _writer(path)
    if Path(path).is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not Path(path).parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {Path(path).parent}")


def _ising(qubo: Qubo) -> bytes:
    h, couplings, offset = qubo.to_ising()
    index = {name: k for k, name in enumerate(h)}
    data = {
        "format": "bigm.ising/1",
        "spins": list(h),
        "offset": offset,
        "h": list(h.values()),
        "J": [[index[a], index[b], w] for (a, b), w in couplings.items()],
    }
    return f"{json.dumps(data)}\n".encode()


def _bqm(qubo: Qubo) -> bytes:
    with qubo.to_dimod().to_file() as file:
        return bytes(file.read())


_WRITERS: dict[str, Callable[[Qubo], bytes]] = {
    ".ising.json": _ising,
    ".json": lambda qubo: document.to_text(qubo).encode(),
    ".lp": lambda qubo: to_lp(exports.to_model(qubo.energy, qubo.bit_names)).encode(),
    ".bqm": _bqm,
}


def _writer(path: str | PathLike[str]) -> Callable[[Qubo], bytes]:
    for suffix, writer in _WRITERS.items():
        if Path(path).name.lower().endswith(suffix):
            return writer
    raise InputError(f"cannot tell what to write to {path}; end it in {', '.join(_WRITERS)}")

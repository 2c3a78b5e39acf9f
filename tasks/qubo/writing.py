"""Writing QUBOs to files, whose kind follows from their name."""

from __future__ import annotations

import gzip
import json
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from os import PathLike
from pathlib import Path

from ..atomic import replacing
from ..errors import InputError
from ..formats.lp_writer import legal_names, to_lp
from ..model.encode import encode
from ..model.quadratic import Quadratic
from ..penalty.exactness import rule
from ..penalty.terms import error_of, ising_fields
from . import document, exports
from .contents import Contents, formulation_of
from .term_text import joined, json_terms, printed

_CHUNK_BYTES = 2**22
_Writer = Callable[[Contents], Iterable[bytes]]


def save_qubo(qubo: Contents, path: str | PathLike[str]) -> None:
    chunks, zipped = _writer(path)(qubo), str(path).lower().endswith(".gz")
    with (
        replacing(path) as file,
        gzip.GzipFile("", "wb", 1, file, mtime=0) if zipped else nullcontext(file) as stream,
    ):
        stream.writelines(chunks)


def check_output(path: str | PathLike[str]) -> None:
    """Refuse a name that cannot be written, before any time is spent on its content."""
    _writer(path)
    if Path(path).is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not Path(path).parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {Path(path).parent}")


def check_spins(qubo: Contents) -> None:
    """A guarantee that states no tolerance is an earlier release's, and left the spin form out."""
    if not qubo.penalty.guaranteed or qubo.penalty.tolerance is not None:
        return
    problem, terms = encode(qubo.model), formulation_of(qubo).terms
    error = error_of(problem, terms, qubo.energy) + ising_fields(qubo.energy)[1]
    if not rule(problem, qubo.penalty.delta, error).exact:
        message = "rounding may change the minimiser of this Ising form; convert the model again"
        warnings.warn(message, stacklevel=3)


def _ising(qubo: Contents) -> list[bytes]:
    check_spins(qubo)
    fields, couplings, offset = exports.spin_form(qubo.energy)
    data = {"format": "bigm.ising/1", "spins": qubo.bit_names, "offset": offset, "h": fields}
    return [f'{json.dumps(data)[:-1]}, "J": '.encode(), *json_terms(couplings), b"}\n"]


def _lp(qubo: Contents) -> Iterator[bytes]:
    """The file of the linear terms, with the couplers put in."""
    energy, pairs = qubo.energy, qubo.energy.i != qubo.energy.j
    linear = Quadratic(
        energy.n, energy.offset, energy.i[~pairs], energy.j[~pairs], energy.w[~pairs]
    )
    head, rows, tail = to_lp(exports.to_model(linear, qubo.bit_names)).partition("\nSubject To\n")
    yield head.encode()
    if pairs.any():
        names = legal_names(qubo.bit_names)
        yield b" + ["
        yield from joined(
            printed(
                2 * energy.w[pairs], lambda w: f"\n {'+-'[w < 0]} {abs(w)}".removesuffix(".0")
            ),
            ([f" {name} * " for name in names], energy.i[pairs]),
            (names, energy.j[pairs]),
        )
        yield b" ] / 2"
    yield (rows + tail).encode()


def _bqm(qubo: Contents) -> Iterator[bytes]:
    with exports.to_dimod(qubo.energy, qubo.bit_names).to_file(spool_size=_CHUNK_BYTES) as file:
        while chunk := file.read(_CHUNK_BYTES):
            yield chunk


_WRITERS: dict[str, _Writer] = {
    ".ising.json": _ising,
    ".json": document.to_chunks,
    ".lp": _lp,
    ".bqm": _bqm,
}


def _writer(path: str | PathLike[str]) -> _Writer:
    for suffix, writer in _WRITERS.items():
        if Path(path).name.lower().removesuffix(".gz").endswith(suffix):
            return writer
    raise InputError(f"cannot tell what to write to {path}; end it in {', '.join(_WRITERS)}")

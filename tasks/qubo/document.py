"""The QUBO file's JSON form. Every later release must read what this one writes."""

from __future__ import annotations

import base64
import gc
import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, NotRequired

import numpy as np
from pydantic import ConfigDict, Field, StrictInt, TypeAdapter, ValidationError, with_config
from typing_extensions import TypedDict

from ..errors import InputError
from ..model.encodings import encoding_from_data, encoding_to_data
from ..model.formulas import variables_data
from ..model.problem import Bit, Expansion
from ..model.program import Model
from ..model.quadratic import Quadratic
from ..penalty.prices import RowPrices
from ..penalty.shape import Shape
from ..text import read_text
from .contents import Contents, Penalty, Proof
from .term_text import json_terms

FORMAT = 1
# More than the most terms take, in the QUBO and in its model, with the longest certificate.
_MAX_FILE_BYTES = 2**31


class DamagedFileError(InputError):
    """The file says that it is a QUBO file, but is not as it was written."""


_Index = Annotated[StrictInt, Field(ge=0, lt=2**31)]


class _Whole(TypedDict):
    offset: StrictInt | float
    bits: list[tuple[_Index, StrictInt]]


class _Variable(TypedDict):
    offset: StrictInt | float
    bits: list[tuple[_Index, StrictInt | float]]
    whole: NotRequired[_Whole]


class _Proof(TypedDict):
    encoder: StrictInt
    point: Annotated[str, Field(pattern="^[01]*$")] | None
    shape: dict[str, Any] | None
    certificate: str | None
    encoding: NotRequired[list[list[Any]]]
    prices: NotRequired[dict[str, list[float]]]


@with_config(ConfigDict(allow_inf_nan=False))
class _Document(TypedDict):
    sense: Literal["min", "max"]
    bits: list[str]
    origins: list[Literal["variable", "slack", "product"]]
    offset: float
    # Checked as an array: there may be ten million.
    terms: Any
    variables: dict[str, _Variable]
    penalty: Penalty
    notes: list[str]
    model: dict[str, Any]
    proof: _Proof


def to_chunks(qubo: Contents) -> Iterator[bytes]:
    """One key a line, so that the head of the file can be read."""
    proof = qubo.proof
    own: dict[str, object] = {
        "encoder": proof.encoder,
        "point": proof.point,
        "shape": None if proof.shape is None else proof.shape.to_data(),
        "certificate": _base64(proof.certificate),
    }
    own |= {"encoding": encoding_to_data(proof.encoding)} if proof.encoding else {}
    own |= {"prices": proof.prices.to_data()} if proof.prices else {}
    with _collector_paused():
        data = {
            "format": f"bigm.qubo/{FORMAT}",
            "sense": qubo.model.sense,
            "penalty": asdict(qubo.penalty),
            "notes": qubo.notes,
            "bits": qubo.bit_names,
            "origins": [bit.origin for bit in qubo.bits],
            "variables": variables_data(qubo.model, qubo.expansions),
            "offset": qubo.energy.offset,
            "terms": None,
            "model": qubo.model.to_data(),
            "proof": own,
        }
        texts = {key: _sorted_text(value) for key, value in data.items()}
        texts["terms"] = json_terms(qubo.energy)
    texts["checksum"] = [json.dumps(_digest(texts)).encode()]
    # People read these two, so they keep their order.
    texts |= {key: [json.dumps(data[key]).encode()] for key in ("penalty", "variables")}
    for number, (key, chunks) in enumerate(texts.items()):
        yield (",\n " if number else "{").encode() + f'"{key}": '.encode()
        yield from chunks
    yield b"}\n"


def checksum(data: Mapping[str, Any]) -> str:
    """Of the content, whatever its spacing and the order of its keys."""
    return _digest({k: _sorted_text(v, True) for k, v in data.items() if k != "checksum"})


def _digest(texts: Mapping[str, list[bytes]]) -> str:
    """That of the JSON text with sorted keys, given the text of each value."""
    digest = hashlib.sha256()
    for number, key in enumerate(sorted(texts)):
        digest.update(f"{', ' if number else '{'}{json.dumps(key)}: ".encode())
        for chunk in texts[key]:
            digest.update(chunk)
    digest.update(b"}")
    return digest.hexdigest()


def _sorted_text(value: object, allow_nan: bool = False) -> list[bytes]:
    return [json.dumps(value, sort_keys=True, allow_nan=allow_nan).encode()]


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Python would look for cycles among millions of small lists, again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def read(path: str | PathLike[str]) -> tuple[dict[str, Any], bool]:
    """A file's JSON values, and whether they are as they were written."""
    with _collector_paused():
        data = _parse(read_text(Path(path), _MAX_FILE_BYTES), str(path))
        return data, data.get("checksum") == checksum(data)


def _parse(text: str, name: str) -> dict[str, Any]:
    """The JSON values of a file whose format this release reads."""
    advice = "make one with `bigm convert MODEL -o FILE.json`"
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not a QUBO file (not JSON: {error}); {advice}") from None
    tag = data.get("format") if isinstance(data, dict) else None
    version = re.fullmatch(r"bigm\.qubo/([1-9]\d{0,8})", str(tag))
    if version is None:
        raise InputError(f'{name} is not a QUBO file (no "format": "bigm.qubo/1"); {advice}')
    if int(version[1]) > FORMAT:
        raise InputError(f"{name} has the format {tag}, from a newer bigm; upgrade bigm")
    return dict(data)


def from_data(data: Mapping[str, Any]) -> Contents:
    """Check that the values fit together, but neither the checksum nor the proof."""
    try:
        with _collector_paused():
            return _qubo(TypeAdapter(_Document).validate_python(data))
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise DamagedFileError(f"{place}: {first['msg'].lower()}") from None
    except (ValueError, TypeError, LookupError, ArithmeticError) as error:
        reason = str(error) if isinstance(error, InputError) else f"unreadable values ({error!r})"
        raise DamagedFileError(reason) from None


def _qubo(data: _Document) -> Contents:
    model, n, proof = Model.from_data(data["model"]), len(data["bits"]), data["proof"]
    names = [variable.name for variable in model.variables]
    listed = data["terms"]
    if not set(map(len, listed)) <= {3}:
        raise DamagedFileError("a term is not two bits and a number")
    i, j, w = np.fromiter(chain.from_iterable(listed), np.float64).reshape(-1, 3).T
    wholes = {name: each.get("whole", each) for name, each in data["variables"].items()}
    pairs = [pair for variable in wholes.values() for pair in variable["bits"]]
    for holds, fault in [
        (data["sense"] == model.sense, "the sense is not the model's"),
        (sorted(data["variables"]) == sorted(names), "the variables are not the model's"),
        (len(data["origins"]) == n, "bits and origins differ in length"),
        (bool(np.all((i >= 0) & (i <= j) & (j < n))), "a term's bits are out of range or order"),
        (bool(np.isfinite(w).all()) and not (i % 1 + j % 1).any(), "a term's numbers are wrong"),
        (all(k < n and type(size) is int for k, size in pairs), "a variable's bits are wrong"),
        (proof["point"] is None or len(proof["point"]) == n, "the point has the wrong length"),
    ]:
        if not holds:
            raise DamagedFileError(fault)
    variables: list[Any] = [wholes[name] for name in names]
    certificate = proof["certificate"]
    return Contents(
        model,
        tuple(map(Bit, data["bits"], data["origins"])),
        tuple(Expansion(variable["offset"], tuple(variable["bits"])) for variable in variables),
        Quadratic.from_terms(n, i, j, w, data["offset"]),
        data["penalty"],
        Proof(
            proof["encoder"],
            proof["point"],
            None if proof["shape"] is None else Shape.from_data(proof["shape"]),
            None if certificate is None else base64.b64decode(certificate, validate=True),
            encoding_from_data(proof.get("encoding", ())),
            RowPrices.from_data(proof["prices"]) if "prices" in proof else None,
        ),
        tuple(data["notes"]),
    )


def _base64(data: bytes | None) -> str | None:
    return None if data is None else base64.b64encode(data).decode()

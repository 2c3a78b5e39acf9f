"""The QUBO file's JSON form. Every later release must read what this one writes."""

from __future__ import annotations

import base64
import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import asdict
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import ConfigDict, Field, StrictInt, TypeAdapter, ValidationError, with_config
from typing_extensions import TypedDict

from ..errors import InputError
from ..model.problem import Bit, Expansion
from ..model.program import Model
from ..model.quadratic import Quadratic
from ..penalty.shape import Shape
from .exports import terms
from .value import Penalty, Proof, Qubo

FORMAT = 1


class DamagedFileError(InputError):
    """The file says that it is a QUBO file, but is not as it was written."""


_Index = Annotated[StrictInt, Field(ge=0, lt=2**31)]


class _Variable(TypedDict):
    offset: StrictInt | float
    bits: list[tuple[_Index, StrictInt]]


class _Proof(TypedDict):
    encoder: StrictInt
    point: Annotated[str, Field(pattern="^[01]*$")] | None
    shape: dict[str, Any] | None
    certificate: str | None


@with_config(ConfigDict(allow_inf_nan=False))
class _Document(TypedDict):
    sense: Literal["min", "max"]
    bits: list[str]
    origins: list[Literal["variable", "slack", "product"]]
    offset: float
    terms: list[tuple[_Index, _Index, float]]
    variables: dict[str, _Variable]
    penalty: Penalty
    notes: list[str]
    model: dict[str, Any]
    proof: _Proof


def to_text(qubo: Qubo) -> str:
    proof = qubo.proof
    data = {
        "format": f"bigm.qubo/{FORMAT}",
        "sense": qubo.model.sense,
        "penalty": asdict(qubo.penalty),
        "notes": qubo.notes,
        "bits": qubo.bit_names,
        "origins": [bit.origin for bit in qubo.bits],
        "variables": {
            variable.name: {"offset": expansion.offset, "bits": expansion.bits}
            for variable, expansion in zip(qubo.model.variables, qubo.expansions, strict=True)
        },
        "offset": qubo.energy.offset,
        "terms": list(terms(qubo.energy)),
        "model": qubo.model.to_data(),
        "proof": {
            "encoder": proof.encoder,
            "point": proof.point,
            "shape": None if proof.shape is None else proof.shape.to_data(),
            "certificate": _base64(proof.certificate),
        },
    }
    data["checksum"] = checksum(data)
    # One key a line, so that the head of the file can be read.
    lines = (f'"{key}": {json.dumps(value, allow_nan=False)}' for key, value in data.items())
    return "{" + ",\n ".join(lines) + "}\n"


def checksum(data: Mapping[str, Any]) -> str:
    """Of the content, whatever its spacing and the order of its keys."""
    content = {key: value for key, value in data.items() if key != "checksum"}
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def parse(text: str, name: str) -> dict[str, Any]:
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


def from_data(data: Mapping[str, Any]) -> Qubo:
    """Check that the values fit together, but neither the checksum nor the proof."""
    try:
        return _qubo(TypeAdapter(_Document).validate_python(data))
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise DamagedFileError(f"{place}: {first['msg'].lower()}") from None
    except (ValueError, TypeError, LookupError, ArithmeticError) as error:
        reason = str(error) if isinstance(error, InputError) else f"unreadable values ({error!r})"
        raise DamagedFileError(reason) from None


def _qubo(data: _Document) -> Qubo:
    model, n, proof = Model.from_data(data["model"]), len(data["bits"]), data["proof"]
    names = [variable.name for variable in model.variables]
    i, j, w = np.array(data["terms"], dtype=np.float64).reshape(-1, 3).T
    used = [bit for variable in data["variables"].values() for bit, _ in variable["bits"]]
    for holds, fault in [
        (data["sense"] == model.sense, "the sense is not the model's"),
        (sorted(data["variables"]) == sorted(names), "the variables are not the model's"),
        (len(data["origins"]) == n, "bits and origins differ in length"),
        (bool(np.all((i <= j) & (j < n))), "a term's bits are out of range or order"),
        (all(bit < n for bit in used), "a variable's bits are out of range"),
        (proof["point"] is None or len(proof["point"]) == n, "the point has the wrong length"),
    ]:
        if not holds:
            raise DamagedFileError(fault)
    variables = [data["variables"][name] for name in names]
    certificate = proof["certificate"]
    return Qubo(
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
        ),
        tuple(data["notes"]),
    )


def _base64(data: bytes | None) -> str | None:
    return None if data is None else base64.b64encode(data).decode()

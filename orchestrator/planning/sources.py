"""Where an instance's model comes from, and the keys of instances."""

import glob
import hashlib
import json
import os
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pydantic_core import to_json

from ...tasks.errors import InputError
from ...tasks.formats.files import parse_model
from ...tasks.instances.family import Generated
from ...tasks.instances.prices import Prices
from ...tasks.model import encode
from ...tasks.model.program import Model
from .keys import changed_settings, digest, seed_from


@dataclass(frozen=True, eq=False)
class Series:
    """The endless sequence of instances that a family draws from one seed."""

    key: str
    family: Generated
    prices: Prices | None

    @classmethod
    def of(cls, name: str, family: Generated, prices: Prices | None, seed: int) -> "Series":
        # Prices count by content: the file may move, or be the "sp500" download.
        settings = changed_settings(family) | ({"prices": prices.digest} if prices else {})
        return cls(digest(name, family.version, settings, seed), family, prices)

    def instance_key(self, position: int) -> str:
        # Keys that ascend keep the database's writes together, however large it is.
        return f"{self.key}-{position:09}"

    def model(self, instance_key: str) -> Model:
        return self.family.generate(np.random.default_rng(seed_from(instance_key)), self.prices)


@dataclass(frozen=True)
class ModelFile:
    """A file's content: workers share no disk with the driver."""

    name: str
    content: bytes

    @classmethod
    def read(cls, base: Path, name: str) -> "ModelFile":
        try:
            return cls(name, (base / name).read_bytes())
        except OSError as error:
            raise InputError(f"cannot read {name}: {error.strerror}") from None

    @property
    def instance_key(self) -> str:
        return hashlib.sha256(b"%d:%b" % (encode.VERSION, self.content)).hexdigest()[:26]

    def model(self, instance_key: str) -> Model:
        if instance_key != self.instance_key:
            raise InputError(f"{self.name} changed while the campaign ran; run it again")
        return parse_model(self.content, self.name)


@dataclass(frozen=True)
class StoredModel:
    """A model as the database keeps it."""

    packed: bytes

    @classmethod
    def of(cls, model: Model) -> "StoredModel":
        # Most of the time goes into printing floats, which pydantic does several times faster.
        return cls(zlib.compress(to_json(model.to_data()), 1))

    def model(self, instance_key: str = "") -> Model:
        return Model.from_data(json.loads(zlib.decompress(self.packed)))


Source = Series | ModelFile | StoredModel


def find_files(base: Path, pattern: str) -> dict[str, str]:
    """Instance keys by path, which is relative to ``base`` if the pattern is."""
    pattern = os.path.expanduser(pattern)  # noqa: PTH111 - Path would drop a final slash
    names = (
        [pattern]
        if (base / pattern).is_file()
        else glob.glob(pattern, root_dir=base, recursive=True)  # noqa: PTH207 - it may be absolute
    )
    files = sorted({Path(name).as_posix() for name in names if (base / name).is_file()})
    if not files:
        raise InputError(
            f"files = {pattern!r} matches no file; a relative pattern starts from {base}"
        )
    for name in files:
        if name.encode(errors="replace").decode() != name:
            raise InputError(f"the file name {name!r} is not valid Unicode; rename the file")
    return {name: ModelFile.read(base, name).instance_key for name in files}

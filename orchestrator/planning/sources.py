"""Where an instance's model comes from, and the keys of instances."""

import hashlib
import json
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic_core import to_json

from ...tasks.errors import InputError
from ...tasks.instances.family import Generated
from ...tasks.instances.prices import Prices
from ...tasks.model import encode
from ...tasks.model.program import Model
from ...tasks.plugin_files import Plugin
from ...tasks.preparation.prepare import is_reread, prepare_file
from ..campaign.spec import Algorithm
from .keys import changed_settings, digest, seed_from


@dataclass(frozen=True, eq=False)
class Series:
    """The endless sequence of instances that a family draws from one seed."""

    key: str
    family: Any
    prices: Prices | None
    plugin: Plugin | None = None

    @classmethod
    def of(cls, kind: Algorithm, family: Generated, prices: Prices | None, seed: int) -> "Series":
        # Prices count by content: the file may move, or be the "sp500" download.
        settings = changed_settings(family) | ({"prices": prices.digest} if prices else {})
        return cls(digest(kind.name, kind.version, settings, seed), family, prices, kind.plugin)

    def __getstate__(self) -> dict[str, Any]:
        """A plug-in's settings travel as plain values: its code runs only within its own step."""
        return vars(self) | (
            {"family": self.family.model_dump(mode="json")} if self.plugin else {}
        )

    def instance_key(self, position: int) -> str:
        # Keys that ascend keep the database's writes together, however large it is.
        return f"{self.key}-{position:09}"

    @staticmethod
    def position(instance_key: str) -> int:
        return int(instance_key.rpartition("-")[2])

    def span(self, count: int) -> tuple[str, str]:
        return self.instance_key(0), self.instance_key(count - 1)

    def model(self, instance_key: str) -> Model:
        family: Generated = self.family
        if self.plugin and isinstance(self.family, dict):
            family = self.plugin.entry.model_validate(self.family)
        return family.generate(np.random.default_rng(seed_from(instance_key)), self.prices)


@dataclass(frozen=True)
class ModelFile:
    """A file's content: workers share no disk with the driver."""

    name: str
    content: bytes
    problem: str | None = None

    @property
    def instance_key(self) -> str:
        if self.problem:
            mark = f"{self.problem}:".encode()
        else:
            mark = b"reread:" if is_reread(self.content) else b""
        return hashlib.sha256(b"%b%d:%b" % (mark, encode.VERSION, self.content)).hexdigest()[:26]

    def model(self, instance_key: str) -> Model:
        if instance_key != self.instance_key:
            raise InputError(f"{self.name} changed while the campaign ran; run it again")
        if self.problem:
            from ...tasks.instances.everyday.problems import parse_problem

            return parse_problem(self.content, self.name, self.problem)
        return prepare_file(self.content, self.name)


@dataclass(frozen=True)
class GivenModel:
    """A model that was made in memory."""

    given: Model

    def model(self, instance_key: str) -> Model:
        return self.given


@dataclass(frozen=True)
class NoModel:
    """Why there is none. It fails like a file that cannot be parsed, and the rest go on."""

    reason: str

    def model(self, instance_key: str) -> Model:
        raise InputError(self.reason)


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


Source = Series | ModelFile | GivenModel | NoModel | StoredModel

"""Any dimod sampler, named in a campaign file."""

import inspect
import re
from importlib import import_module
from typing import Any, ClassVar

from pydantic import Field, JsonValue, field_validator

from ..errors import InputError
from ..model.quadratic import Quadratic
from ..options import suggest
from .samples import as_counts, to_bqm
from .solver import Solver, solver

_PLACE = re.compile(r"(\w+(?:\.\w+)*):(\w+)")
_SECRET = re.compile(r"token|password|secret|api_?key", re.IGNORECASE)


@solver("dimod")
class Dimod(Solver):
    """Any dimod sampler: tabu search, OpenJij, a D-Wave machine.

    Attributes:
        sampler: Its class, as ``module:Class``.
        arguments: For the class itself.
        composites: Classes that wrap it, innermost first.
        parameters: For its ``sample`` method.
    """

    version: ClassVar[int] = 1
    cased: ClassVar[frozenset[str]] = frozenset(
        {"sampler", "arguments", "composites", "parameters"}
    )

    sampler: str
    arguments: dict[str, JsonValue] = Field(default={})
    composites: list[str] = Field(default=[])
    parameters: dict[str, JsonValue] = Field(default={})

    @field_validator("arguments", "parameters")
    @classmethod
    def _without_secrets(cls, table: dict[str, JsonValue]) -> dict[str, JsonValue]:
        for key in filter(_SECRET.search, table):
            raise ValueError(
                f"{key} would be stored with the results; give it in the sampler's own"
                " configuration or environment"
            )
        return table

    @property
    def backend_name(self) -> str:
        return self.sampler

    def check(self) -> None:
        for place in (self.sampler, *self.composites):
            load_sampler(place)

    def sample(self, qubo: Quadratic, seed: int) -> dict[str, int]:
        if not qubo.n:
            return {"": 1}
        sampler = load_sampler(self.sampler)(**self.arguments)
        for place in self.composites:
            sampler = load_sampler(place)(sampler)
        declared = list(getattr(sampler, "parameters", None) or ())
        known = list(dict.fromkeys([*declared, *_named_arguments(sampler.sample)]))
        # Most samplers pass over a misspelt parameter, which would mislabel their results.
        for key in (key for key in self.parameters if declared and key not in known):
            raise InputError(f"{self.sampler} has no parameter {key!r}; {suggest(key, known)}")
        seeded = {"seed": seed % (2**31 - 1)} if "seed" in known else {}
        return as_counts(sampler.sample(to_bqm(qubo), **seeded | self.parameters), qubo.n)


def load_sampler(place: str) -> Any:
    """The class at ``module:Class``."""
    match = _PLACE.fullmatch(place)
    if match is None:
        raise InputError(
            f"the sampler {place!r} must be written module:Class, as dwave.samplers:TabuSampler is"
        )
    try:
        module = import_module(match[1])
    except ImportError as error:
        raise InputError(f"the sampler {place} cannot be imported: {error}; install it") from None
    kind = getattr(module, match[2], None)
    if not (isinstance(kind, type) and hasattr(kind, "sample")):
        samplers = [name for name, each in vars(module).items() if hasattr(each, "sample_qubo")]
        advice = suggest(match[2], samplers) if samplers else "check the module's name"
        raise InputError(f"{match[1]} has no sampler {match[2]!r}; {advice}")
    return kind


def _named_arguments(method: Any) -> list[str]:
    arguments = list(inspect.signature(method).parameters.values())[1:]
    return [each.name for each in arguments if each.default is not each.empty]

"""A campaign: what its file asks for, checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PositiveFloat, PositiveInt

from ...tasks.instances.family import Generated
from ...tasks.model.program import Model
from ...tasks.options import Options
from ...tasks.plugin_files import Plugin
from ...tasks.recipes.recipe import SharedOptions
from ...tasks.registry import Registry
from ...tasks.solvers.solver import Solver
from ...tasks.spectrum.values import MAX_ENUMERATED_BITS
from .ionq_settings import IonQSettings

Name = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]*$")]
PathText = Annotated[Name, Field(max_length=4096)]
BySize = dict[int | None, list[Solver]]
Count = Annotated[int, Field(ge=1, le=10**9)]


class GapOptions(Options):
    max_qubits: Annotated[int, Field(ge=0, le=MAX_ENUMERATED_BITS)] = 26


class Limits(Options):
    """The ``[limits]`` table. None of it changes a result."""

    task_seconds: Annotated[float, Field(gt=0, le=1e7)] = 86_400.0
    cores: PositiveInt = 1
    node_wait_seconds: PositiveFloat = 600.0


class Scope(Options):
    """The keys of a ``[[solvers]]`` block that say which QUBOs it runs on."""

    blocks: list[Name] | None = None
    sizes: list[PositiveInt] | None = None
    recipes: list[str] | None = None
    first: Count | None = None
    top: Count | None = None
    top_by: str = "sdp"


@dataclass(frozen=True)
class Algorithm:
    """A recipe, solver or family, as it was when the campaign was read."""

    name: str
    version: int
    plugin: Plugin | None = None

    @classmethod
    def of(cls, registry: Registry[Any], name: str) -> Self:
        version, plugin = registry[name].version, registry.plugin(name)
        return cls(name, plugin.version(version) if plugin else version, plugin)


@dataclass(frozen=True)
class Choice:
    """A recipe at one point of its grid. An ``optional`` one skips sizes that it cannot take."""

    recipe: Algorithm
    settings: Options
    shared: SharedOptions
    optional: bool = False


@dataclass(frozen=True)
class Block:
    """An ``[[instances]]`` block: a grid of a family, a pattern of files, or models by key.

    Attributes:
        place: Where it is, for messages.
        problem: The files' format, if it is not LP or MPS.
        best_known: The path of a table of their optima.
    """

    place: str
    label: str
    recipes: tuple[Choice, ...]
    family: Algorithm | None = None
    grid: tuple[Generated, ...] = ()
    count: int = 0
    files: str | None = None
    problem: str | None = None
    stored_models: Mapping[str, str] = field(default_factory=dict)
    best_known: str | None = None


@dataclass(frozen=True)
class SolverBlock:
    """A ``[[solvers]]`` block. Each of its variants is keyed by size, or by None for all sizes."""

    place: str
    kind: Algorithm
    scope: Scope
    variants: tuple[BySize, ...]
    repeats: int = 1

    @property
    def on_ionq(self) -> bool:
        return any(solvers[0].on_ionq for each in self.variants for solvers in each.values())

    def at(self, n: int) -> list[Solver] | None:
        found = [each.get(n, each.get(None, [])) for each in self.variants]
        return [solver for solvers in found for solver in solvers] if all(found) else None


@dataclass(frozen=True)
class Campaign:
    """
    Attributes:
        base: The folder that relative paths start from.
        text: The file as written.
        prices: A file that replaces the prices of every block.
        unread: A sentence on each setting that changes nothing.
        overrides: The keys that the command's options stand for.
        models: Those given in memory, by instance key.
    """

    name: str
    seed: int
    blocks: tuple[Block, ...]
    solvers: tuple[SolverBlock, ...]
    gap: GapOptions
    limits: Limits
    ionq: IonQSettings
    base: Path
    text: str
    prices: Path | None = None
    unread: tuple[str, ...] = ()
    overrides: Mapping[str, Any] = field(default_factory=dict)
    models: Mapping[str, Model] = field(default_factory=dict)

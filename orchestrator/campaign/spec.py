"""A campaign: what its file asks for, checked."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pydantic import Field, PositiveFloat, PositiveInt

from ...tasks.instances.family import Generated
from ...tasks.options import Options
from ...tasks.recipes.recipe import SharedOptions
from ...tasks.solvers.solver import Solver
from ...tasks.spectrum.values import MAX_BITS
from .ionq_settings import IonQSettings

Name = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]*$")]
Count = Annotated[int, Field(ge=1, le=10**9)]


class GapOptions(Options):
    max_qubits: Annotated[int, Field(ge=0, le=MAX_BITS)] = 26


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
class Block:
    """An ``[[instances]]`` block: a grid of families, or a pattern of files.

    Attributes:
        place: Where it is, for messages.
        recipes: Each recipe's own settings, by its name.
    """

    place: str
    label: str
    recipes: dict[str, Options]
    penalty: SharedOptions
    family: str | None = None
    grid: tuple[Generated, ...] = ()
    count: int = 0
    files: str | None = None


@dataclass(frozen=True)
class SolverBlock:
    """A ``[[solvers]]`` block. ``variants`` is keyed by size, or by None for all sizes."""

    place: str
    kind: str
    scope: Scope
    variants: dict[int | None, Solver]

    def at(self, n: int) -> Solver | None:
        return self.variants.get(n, self.variants.get(None))


@dataclass(frozen=True)
class Campaign:
    """
    Attributes:
        base: The folder that relative paths start from.
        text: The file as written.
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

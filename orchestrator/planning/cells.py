"""What a plan is made of: cells of like instances, each with the steps to take on them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ...db.plans import CellPlan
from ...db.progress import ALL, Goal
from ..campaign.spec import Block
from .keys import Method, spectrum_method
from .shelf import Shelf
from .sources import Series, Source


@dataclass(frozen=True)
class Step:
    """A method for up to ``count`` of a cell's members, finished by the result of ``goal``.

    Attributes:
        slot: A step supersedes those of its slot that the plan no longer has.
        ranked_by: The step whose gaps order a selection of the top instances.
        reach: The positions that its members lie below, where others lie between them.
    """

    method: Method
    goal: Method
    slot: str
    count: int
    recipe: str | None = None
    selection: str = ALL
    ranked_by: "Step | None" = None
    reach: int | None = None

    @property
    def on_ionq(self) -> bool:
        """Whether IonQ runs it, rather than our workers."""
        return self.method.kind == "run" and bool(self.method.options.on_ionq)


@dataclass
class Cell:
    """Instances of one family, size and parameters; with no size, those not yet counted in bits.

    Attributes:
        blocks: Those that ask for its instances. They have one label.
        positions: Its part of the series, if the series has instances of other sizes too.
        files: Instance keys by name, unless the instances come from a series.
        file_reach: The positions that those files, and their predecessors, take up.
    """

    key: str
    columns: dict[str, Any]
    blocks: list[Block]
    series: Series | None = None
    positions: list[int] | None = None
    shelf: Shelf | None = None
    files: Mapping[str, str] = field(default_factory=dict)
    file_reach: int = 0
    steps: list[Step] = field(default_factory=list)
    _places: dict[tuple[str, str], int] = field(default_factory=dict, init=False)

    def add(self, step: Step) -> None:
        """Blocks may overlap: the one that asks for more instances wins."""
        place = self._places.setdefault((step.method.key, step.selection), len(self.steps))
        if place == len(self.steps):
            self.steps.append(step)
        elif step.count > self.steps[place].count:
            self.steps[place] = step

    @property
    def block(self) -> Block:
        return self.blocks[0]

    @property
    def sized(self) -> bool:
        return self.columns["n"] is not None

    @property
    def n(self) -> int:
        return int(self.columns["n"] or 0)

    @property
    def count(self) -> int:
        return max((step.count for step in self.steps), default=0)

    @property
    def reach(self) -> int:
        return max(self.goal(step).reach for step in self.steps if step.selection == ALL)

    def goal(self, step: Step) -> Goal:
        reach = self.file_reach if self.files and step.selection == ALL else step.reach
        return Goal(step.goal.kind, step.goal.key, reach or step.count, step.selection)

    def keys(self, count: int) -> list[str]:
        """Those of its first instances."""
        if self.series is None:
            return list(self.files.values())[:count]
        positions = range(count) if self.positions is None else self.positions[:count]
        return list(map(self.series.instance_key, positions))

    def instances(self, count: int) -> list[tuple[str, Source]]:
        names: list[str | None] = [*self.files] or [None] * count
        return [(k, self.source(name)) for k, name in zip(self.keys(count), names, strict=False)]

    def source(self, name: str | None) -> Source:
        if self.series:
            return self.series
        assert self.shelf and name is not None
        return self.shelf.source(name)

    def rows(self) -> CellPlan:
        spectra = {
            step.method.key: spectrum_method(step.method)
            for step in self.steps
            if step.method.kind == "formulation"
        }
        ends = [*spectra.values(), *(step.goal for step in self.steps)]
        methods = {method.key: method for end in ends for method in end.lineage()}
        steps = [
            {
                "cell_key": self.key,
                "method_key": step.method.key,
                "selection": step.selection,
                "slot": step.slot,
                "recipe": step.recipe,
                "spectrum_key": getattr(spectra.get(step.method.key), "key", None),
                "goal_kind": step.goal.kind,
                "goal_key": step.goal.key,
                "reach": self.goal(step).reach,
                "planned": step.count,
            }
            for step in self.steps
        ]
        positions = self.positions or []
        return CellPlan(
            {"key": self.key} | self.columns,
            [method.row() for method in methods.values()],
            steps,
            self.files,
            self.shelf.optima if self.shelf else {},
            dict(zip(positions, self.keys(len(positions)), strict=True)),
        )

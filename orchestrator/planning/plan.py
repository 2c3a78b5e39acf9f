"""The plan: a campaign as cells of like instances, each with the steps to take on them.

Its size follows the campaign file's, never the number of instances.
"""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...db.plans import CellPlan
from ...db.progress import ALL, Goal
from ...tasks.errors import InputError, at
from ...tasks.instances.prices import Prices, load_prices
from ...tasks.recipes.recipe import RECIPES
from ..campaign.ionq_settings import service_name
from ..campaign.spec import Block, Campaign, SolverBlock
from .keys import INSTANCE, Method, digest, formulation_method, run_method, spectrum_method
from .sources import Series, find_files

_PARAMETER_COLUMNS = ("degree", "density", "bits", "gamma", "prices")


@dataclass(frozen=True)
class Step:
    """A method for up to ``count`` of a cell's members, finished by the result of ``goal``.

    Attributes:
        slot: Steps in the same slot supersede each other when a setting or a version changes.
        ranked_by: The step whose gaps order a selection of the top instances.
    """

    method: Method
    goal: Method
    slot: str
    count: int
    recipe: str | None = None
    selection: str = ALL
    ranked_by: "Step | None" = None

    @property
    def on_ionq(self) -> bool:
        """Whether IonQ runs it, rather than our workers."""
        return self.method.kind == "run" and bool(self.method.options.on_ionq)


@dataclass
class Cell:
    """Instances of one family, size and parameters; with no size, files that are yet to be read.

    Attributes:
        files: Instance keys by path, unless the instances come from a series.
        file_reach: The positions that those files, and their predecessors, take up.
    """

    key: str
    columns: dict[str, Any]
    block: Block
    series: Series | None = None
    files: Mapping[str, str] = field(default_factory=dict)
    file_reach: int = 0
    steps: list[Step] = field(default_factory=list)

    @property
    def n(self) -> int:
        return int(self.columns["n"] or 0)

    @property
    def count(self) -> int:
        return max((step.count for step in self.steps), default=0)

    def goal(self, step: Step) -> Goal:
        reach = self.file_reach if self.files and step.selection == ALL else step.count
        return Goal(step.goal.kind, step.goal.key, reach, step.selection)

    def rows(self) -> CellPlan:
        spectra = {
            step.slot: spectrum_method(step.method)
            for step in self.steps
            if step.method.kind == "formulation"
        }
        ends = [*spectra.values(), *(step.goal for step in self.steps)]
        methods = {method.key: method.row() for end in ends for method in end.lineage()}
        steps = [
            {
                "cell_key": self.key,
                "method_key": step.method.key,
                "selection": step.selection,
                "slot": step.slot,
                "recipe": step.recipe,
                "spectrum_key": spectra[step.slot].key if step.slot in spectra else None,
                "goal_kind": step.goal.kind,
                "goal_key": step.goal.key,
                "reach": self.goal(step).reach,
                "planned": step.count,
            }
            for step in self.steps
        ]
        return CellPlan({"key": self.key} | self.columns, list(methods.values()), steps)


class Plan:
    """Making one checks all that can be checked before any work starts.

    Args:
        prices: A file that replaces the prices of every block.
    """

    def __init__(
        self,
        campaign: Campaign,
        *,
        prices: Path | None = None,
        notify: Callable[[str], None] = lambda message: None,
    ) -> None:
        self.campaign = campaign
        self._override = prices
        self.notify = notify
        self._prices: dict[str, Prices] = {}
        cells: dict[str, Cell] = {}
        for block in campaign.blocks:
            with at(block.place):
                if block.files is None:
                    self._add_generated(block, cells)
                else:
                    self._add_files(block, block.files, cells)
        self.cells = list(cells.values())
        generated = [cell for cell in self.cells if cell.series]
        for solver in campaign.solvers:
            with at(solver.place):
                used = [self._add_runs(cell, solver) for cell in generated]
                if not any(used) and len(generated) == len(self.cells):
                    raise InputError("it matches no instance; check its blocks, sizes and recipes")

    def sized_cells(self, unread: Cell, sizes: Mapping[str, int]) -> list[Cell]:
        """One cell for each size among the files, given their sizes by instance key."""
        groups: dict[int, dict[str, str]] = {}
        for name, key in unread.files.items():
            if key in sizes:
                groups.setdefault(sizes[key], {})[name] = key
        cells = []
        for n, files in sorted(groups.items()):
            cell = Cell(
                digest(unread.key, n), unread.columns | {"n": n}, unread.block, None, files
            )
            self._add_recipes(cell, unread.block, len(files))
            for solver in self.campaign.solvers:
                try:
                    self._add_runs(cell, solver)
                except InputError as error:
                    self.notify(f"{solver.place} skips {len(files)} files: {error}")
            cells.append(cell)
        return cells

    def _columns(self, block: Block, parameters: Mapping[str, Any]) -> dict[str, Any]:
        return {
            "campaign": self.campaign.name,
            "family": block.label,
            "n": parameters.get("n"),
            "seed": None if block.files else self.campaign.seed,
            "parameters": json.dumps(
                {key: value for key, value in parameters.items() if key != "n"}, sort_keys=True
            ),
        } | {name: parameters.get(name) for name in _PARAMETER_COLUMNS}

    def _add_files(self, block: Block, pattern: str, cells: dict[str, Cell]) -> None:
        files = find_files(self.campaign.base, pattern)
        for other in cells.values():
            shared = files.keys() & other.files.keys()
            if shared and other.block.label == block.label:
                raise InputError(
                    f"{min(shared)} is also in an earlier block; give one of them another label"
                )
        key = digest(self.campaign.name, block.label, pattern)
        read = Step(INSTANCE, INSTANCE, "instance", len(files))
        cells[key] = Cell(key, self._columns(block, {}), block, None, files, steps=[read])

    def _add_generated(self, block: Block, cells: dict[str, Cell]) -> None:
        for family in block.grid:
            parameters = family.model_dump(mode="json")
            prices = self._load_prices(parameters["prices"]) if "prices" in parameters else None
            family.check(prices)
            if prices:
                parameters |= {"prices": prices.label, "prices_digest": prices.digest[:16]}
            series = Series.of(str(block.family), family, prices, self.campaign.seed)
            key = digest(self.campaign.name, block.label, series.key)
            cell = cells.setdefault(
                key, Cell(key, self._columns(block, parameters), block, series)
            )
            for name in block.recipes:
                _check_size(f"the recipe {name!r}", RECIPES[name].max_bits, cell.n)
            self._add_recipes(cell, block, block.count)

    def _load_prices(self, source: str) -> Prices:
        if self._override:
            source = str(self._override.absolute())
        if source not in self._prices:
            self._prices[source] = load_prices(source, self.campaign.base)
            for message in self._prices[source].notices:
                self.notify(message)
        return self._prices[source]

    def _add_recipes(self, cell: Cell, block: Block, count: int) -> None:
        for name, settings in block.recipes.items():
            method = formulation_method(name, settings, block.penalty)
            goal = spectrum_method(method) if cell.n <= self.campaign.gap.max_qubits else method
            _add_step(cell, Step(method, goal, name, count, name))

    def _add_runs(self, cell: Cell, block: SolverBlock) -> bool:
        steps = list(self._runs(cell, block))
        for step in steps:
            _add_step(cell, step)
        return bool(steps)

    def _runs(self, cell: Cell, block: SolverBlock) -> Iterator[Step]:
        scope, label = block.scope, cell.block.label
        if label not in (scope.blocks or [label]) or cell.n not in (scope.sizes or [cell.n]):
            return
        solver = block.at(cell.n)
        if solver is None:
            raise InputError(
                f"its per-size table has no entry for n = {cell.n}; add one, or leave that size"
                " out with sizes = [...]"
            )
        if cell.series:
            _check_size(f"the solver {block.kind!r}", solver.max_bits, cell.n)
        recipes = {step.slot: step for step in cell.steps if step.method.kind == "formulation"}
        ranking = recipes.get(scope.top_by) if scope.top else None
        if scope.top and (ranking is None or ranking.goal.kind != "spectrum"):
            raise InputError(
                f"top needs the {scope.top_by!r} gaps of {label} at n = {cell.n}; add that recipe,"
                " raise [gap] max_qubits, or change top_by"
            )
        selection = f"top by {scope.top_by}" if scope.top else "first" if scope.first else ALL
        for name, step in recipes.items():
            if name in (scope.recipes or [name]):
                # A stand-in's runs must never pass for those of the real service.
                context = {"service": service_name(self.campaign.ionq)} if solver.on_ionq else {}
                method = run_method(block.kind, solver, step.method, context)
                limit = scope.top or scope.first or step.count
                count = min(limit, ranking.count if ranking else cell.count)
                slot = digest(name, block.kind, method.parameters)
                yield Step(method, method, slot, count, name, selection, ranking)


def _check_size(what: str, max_bits: int | None, n: int) -> None:
    if max_bits is not None and n > max_bits:
        raise InputError(
            f"{what} takes at most {max_bits} bits, not n = {n}; leave that size out of it"
        )


def _add_step(cell: Cell, step: Step) -> None:
    """Blocks may overlap: the one that asks for more instances wins."""
    for place, other in enumerate(cell.steps):
        if (other.slot, other.selection) == (step.slot, step.selection):
            if other.method.key != step.method.key:
                raise InputError(
                    f"an earlier block has the same instances with other settings for"
                    f" {step.recipe!r}; give one of them a label"
                )
            cell.steps[place] = max(other, step, key=lambda candidate: candidate.count)
            return
    cell.steps.append(step)

"""The plan: a campaign as cells. Its size follows the file's, not the number of instances."""

import json
from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

from ...db import results
from ...db.database import Database
from ...db.progress import ALL
from ...tasks.errors import InputError, at
from ...tasks.instances.prices import Prices, load_prices
from ...tasks.recipes.recipe import RECIPES
from ..campaign.ionq_settings import service_name
from ..campaign.spec import Algorithm, Block, Campaign, SolverBlock
from .cells import Cell, Step
from .keys import INSTANCE, digest, formulation_method, run_method, spectrum_method
from .shelf import Shelf
from .sources import Series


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
        if prices:
            overrides = {**campaign.overrides, "prices": str(prices.absolute())}
            campaign = replace(campaign, prices=prices.absolute(), overrides=overrides)
        self.campaign = campaign
        self._notify = notify
        self._said: set[str] = set()
        self._prices: dict[str, Prices] = {}
        cells: dict[str, Cell] = {}
        for block in campaign.blocks:
            with at(block.place):
                if block.family:
                    self._add_generated(block, block.family, cells)
                else:
                    self._add_files(block, cells)
        self.cells = list(cells.values())
        sized = [cell for cell in self.cells if cell.sized]
        for solver in campaign.solvers:
            with at(solver.place):
                used = [self._add_runs(cell, solver) for cell in sized]
                if not any(used) and len(sized) == len(self.cells):
                    raise InputError("it matches no instance; check its blocks, sizes and recipes")
        for message in campaign.unread:
            self.notify(message)
        if campaign.prices and not self._prices:
            self.notify(f"No family in use reads prices, so {campaign.prices} changes nothing.")

    def notify(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            self._notify(message)

    def stored_sizes(self, unsized: Cell, database: Database) -> dict[str, int]:
        if unsized.series:
            return results.load_sizes(database, unsized.series.span(unsized.count))
        return results.load_sizes(database, list(unsized.files.values()))

    def sized_cells(self, unsized: Cell, sizes: Mapping[str, int]) -> list[Cell]:
        """One cell for each size among its instances, given their sizes by instance key."""
        cells = []
        for n in sorted(set(sizes.values())):
            key, columns = digest(unsized.key, n), unsized.columns | {"n": n}
            cell = replace(unsized, key=key, columns=columns, steps=[])
            if unsized.series:
                cell.positions = sorted(Series.position(k) for k in sizes if sizes[k] == n)
                for block in cell.blocks:
                    if count := bisect_left(cell.positions, block.count):
                        self._add_recipes(cell, block, count, block.count)
            else:
                cell.files = {name: k for name, k in unsized.files.items() if sizes.get(k) == n}
                self._add_recipes(cell, cell.block, len(cell.files))
            for solver in self.campaign.solvers:
                try:
                    self._add_runs(cell, solver)
                except InputError as error:
                    self.notify(f"{solver.place} skips {cell.block.label} at n = {n}: {error}")
            cells.append(cell)
        return cells

    def _columns(
        self, block: Block, n: int | None, parameters: Mapping[str, Any]
    ) -> dict[str, Any]:
        return {
            "campaign": self.campaign.name,
            "family": block.label,
            "n": n,
            "seed": self.campaign.seed if block.family else None,
            "parameters": json.dumps(parameters, sort_keys=True),
        }

    def _add_files(self, block: Block, cells: dict[str, Cell]) -> None:
        shelf = Shelf(self.campaign, block, self.notify)
        for other in cells.values():
            shared = shelf.keys.keys() & other.files.keys()
            if shared and other.block.label == block.label:
                raise InputError(
                    f"{min(shared)} is also in an earlier block; give one of them another label"
                )
        key = digest(self.campaign.name, block.label, block.files)
        if key in cells:
            raise InputError("an earlier block of models has the same label; give each its own")
        read = Step(INSTANCE, INSTANCE, "instance", len(shelf.keys))
        columns = self._columns(block, None, {})
        cells[key] = Cell(key, columns, [block], shelf=shelf, files=shelf.keys, steps=[read])

    def _add_generated(self, block: Block, kind: Algorithm, cells: dict[str, Cell]) -> None:
        for family in block.grid:
            parameters = family.model_dump(mode="json")
            n = parameters.pop("n") if family.n_is_bits else None
            prices = self._load_prices(family.price_source) if family.price_source else None
            family.check(prices)
            if prices:
                parameters |= {"prices": prices.label, "prices_digest": prices.digest[:16]}
            series = Series.of(kind, family, prices, self.campaign.seed)
            key = digest(self.campaign.name, block.label, series.key)
            cell = cells.setdefault(
                key, Cell(key, self._columns(block, n, parameters), [], series)
            )
            cell.blocks.append(block)
            if not cell.sized:
                cell.add(Step(INSTANCE, INSTANCE, "instance", block.count))
                continue
            for name in (choice.recipe.name for choice in block.recipes if not choice.optional):
                _check_size(f"the recipe {name!r}", RECIPES[name].max_bits, cell.n)
            self._add_recipes(cell, block, block.count)

    def _load_prices(self, source: str) -> Prices:
        source = str(self.campaign.prices or source)
        if source not in self._prices:
            self._prices[source] = load_prices(source, self.campaign.base)
            for message in self._prices[source].notices:
                self.notify(message)
        return self._prices[source]

    def _add_recipes(self, cell: Cell, block: Block, count: int, reach: int | None = None) -> None:
        methods = [
            formulation_method(choice)
            for choice in block.recipes
            if not choice.optional or cell.n <= (RECIPES[choice.recipe.name].max_bits or cell.n)
        ]
        for name in {method.name for method in methods} if reach is None else ():
            earlier = {step.method.key for step in cell.steps if step.slot == name}
            if earlier and earlier.isdisjoint(method.key for method in methods):
                raise InputError(
                    f"an earlier block has the same instances with other settings for {name!r};"
                    " give one of them a label, or sweep the setting with a list"
                )
        for method in methods:
            goal = spectrum_method(method) if cell.n <= self.campaign.gap.max_qubits else method
            cell.add(Step(method, goal, method.name, count, method.name, reach=reach))

    def _add_runs(self, cell: Cell, block: SolverBlock) -> bool:
        steps = list(self._runs(cell, block))
        for step in steps:
            cell.add(step)
        return bool(steps)

    def _runs(self, cell: Cell, block: SolverBlock) -> Iterator[Step]:
        scope, label, kind = block.scope, cell.block.label, block.kind.name
        if label not in (scope.blocks or [label]) or cell.n not in (scope.sizes or [cell.n]):
            return
        solvers = block.at(cell.n)
        if solvers is None:
            raise InputError(
                f"its per-size table has no entry for n = {cell.n}; add one, or leave that size"
                " out with sizes = [...]"
            )
        if cell.series and cell.positions is None:
            _check_size(f"the solver {kind!r}", solvers[0].max_bits, cell.n)
        qubos = [step for step in cell.steps if step.method.kind == "formulation"]
        ranking = next((s for s in qubos if scope.top and s.recipe == scope.top_by), None)
        if scope.top and (ranking is None or ranking.goal.kind != "spectrum"):
            raise InputError(
                f"top needs the {scope.top_by!r} gaps of {label} at n = {cell.n}; add that recipe,"
                " raise [gap] max_qubits, or change top_by"
            )
        selection = f"top by {scope.top_by}" if scope.top else "first" if scope.first else ALL
        # A stand-in's runs must never pass for those of the real service.
        context = {"service": service_name(self.campaign.ionq)} if block.on_ionq else {}
        for step, solver, repeat in product(qubos, solvers, range(block.repeats)):
            if not scope.recipes or step.recipe in scope.recipes:
                method = run_method(block.kind, solver, step.method, context, repeat)
                limit = scope.top or scope.first or step.count
                count = min(limit, ranking.count if ranking else cell.count)
                slot = digest(step.recipe, kind, method.parameters, *([repeat] if repeat else []))
                reach = step.reach if selection == ALL else None
                yield Step(method, method, slot, count, step.recipe, selection, ranking, reach)


def _check_size(what: str, max_bits: int | None, n: int) -> None:
    if max_bits is not None and n > max_bits:
        raise InputError(
            f"{what} takes at most {max_bits} bits, not n = {n}; leave that size out of it"
        )

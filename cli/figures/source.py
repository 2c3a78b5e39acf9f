"""What a figure reads: a view's slices, sorted into panels and series that mix no parameters."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from ...db import records, settings
from ...db.database import Database
from ...db.progress import campaign_names
from ...db.slices import Slices, differs, group_keys, groups, made_up
from ...db.views import VIEWS
from ...tasks.recipes.recipe import RECIPES
from .canvas import Size
from .labels import setting, written
from .looks import Look

_SELF_EXPLAINING = ("campaign", "family", "solver", "recipe", "series", "selection")
_SHORT = {"size": "n"}


@dataclass(frozen=True)
class Panel:
    title: str
    slices: pd.DataFrame
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)


@dataclass(frozen=True)
class Source:
    database: Database
    campaigns: Sequence[str]
    where: Sequence[str] = ()
    baseline: str | None = None
    instance: str | None = None
    include_removed: bool = False
    size: Size = field(default_factory=Size)
    _sliced: dict[tuple[str, bool], Slices] = field(default_factory=dict)

    def slices(self, view: str, of_instance: bool = False) -> Slices:
        """With the column ``series``: the recipe, and any setting of its own that is swept.

        A filter on a column that only the other view has is left out.
        """
        if (view, of_instance) not in self._sliced:
            filters = [settings.resolve_filter(self.database, text) for text in self.where]
            where = [text for text in filters if _applies(settings.filtered_name(text), view)]
            if of_instance and self.instance:
                where.append(f"instance_id={records.instance_key(self.database, self.instance)}")
            found = Slices(self.database, view, self.campaigns, where, self.include_removed)
            found.table["series"] = self._series_of(found.table)
            self._sliced[view, of_instance] = found
        return self._sliced[view, of_instance]

    @property
    def has_gaps(self) -> bool:
        """Whether all that is asked about is small enough to be enumerated."""
        return bool(self.slices("results").table.enumerated.all())

    @cached_property
    def series(self) -> list[str]:
        """Before any filter, so that each looks the same in all figures."""
        table = self._whole.assign(series=self._series_of(self._whole))
        return [
            name
            for recipe in self.recipes
            for _, part in groups(table[table.recipe == recipe], self._swept[recipe])
            for name in part.series.unique()
        ]

    @cached_property
    def recipes(self) -> list[str]:
        """A baseline first, and then as the campaigns' files list them."""
        names = campaign_names(self.database, *self.campaigns)
        text = " ".join(records.provenance(self.database, name)["spec"] for name in names)

        def place(name: str) -> tuple[bool, int, str]:
            found = re.search(f"""["']{re.escape(name)}["']""", text)
            return not _is_baseline(name), found.start() if found else len(text), name

        return sorted(set(self._whole.recipe), key=place)

    def in_order(self, series: Iterable[str]) -> list[str]:
        present = set(series)
        return [name for name in self.series if name in present]

    def look(self, series: str) -> Look:
        return Look.numbered(self.series.index(series))

    def chosen_baseline(self) -> str:
        """The one asked for, or one that is meant as such, or else that of the largest weights."""
        slices = self.slices("results")
        present = [name for name in self.recipes if name in set(slices.table.recipe)]
        if self.baseline or _is_baseline(present[0]):
            return self.baseline or present[0]
        weights = slices.read(slices.table[comparable(slices.table)], ["recipe", "weight"])
        return (
            str(weights.groupby("recipe").weight.median().idxmax()) if len(weights) else present[0]
        )

    @cached_property
    def _whole(self) -> pd.DataFrame:
        removed = self.include_removed or any("in_plan" in text.lower() for text in self.where)
        return Slices(self.database, "results", self.campaigns, [], removed).table

    @cached_property
    def _swept(self) -> dict[str, list[str]]:
        """By recipe, its swept settings. One that all of several recipes sweep makes panels."""
        names = [str(name) for name in self._whole.columns if name.startswith("penalty.")]
        swept = {
            str(recipe): [name for name in names if differs(part, name, ["cell_id"])]
            for recipe, part in self._whole.groupby("recipe")
        }
        shared = [n for n in names if len(swept) > 1 and all(n in own for own in swept.values())]
        return {recipe: [n for n in own if n not in shared] for recipe, own in swept.items()}

    def _series_of(self, table: pd.DataFrame) -> list[str]:
        def named(row: dict[Any, Any]) -> str:
            own = [setting(n, row[n]) for n in self._swept[row["recipe"]] if pd.notna(row.get(n))]
            return written(row["recipe"]) + (f" ({', '.join(own)})" if own else "")

        return list(map(named, table.to_dict("records")))


def comparable(table: pd.DataFrame) -> Any:
    """Which slices have a weight that is an M."""
    return table.comparable.fillna(False).astype(bool)


def panels(
    table: pd.DataFrame, by: Sequence[str] = ("family",), mix: Sequence[str] = ()
) -> list[Panel]:
    keys = group_keys(table.assign(recipe=table.series), [*by, "recipe"], mix)
    keys.remove("recipe")
    return [Panel(title(key, part), part) for key, part in groups(table, keys)]


def read_panels(
    slices: Slices, found: Sequence[Panel], columns: Sequence[str], extra: Sequence[str] = ()
) -> list[Panel]:
    """With the rows in which ``columns`` are known. A panel that has none is left out."""
    wanted = ["n", "size", "series", *columns, *extra]
    filled = (
        Panel(p.title, p.slices, slices.read(p.slices, wanted).dropna(subset=list(columns)))
        for p in found
    )
    return [panel for panel in filled if len(panel.rows)]


def described(key: dict[str, Any]) -> list[str]:
    return [
        written(value) if name in _SELF_EXPLAINING else setting(_SHORT.get(name, name), value)
        for name, value in key.items()
        if value is not None and (name, value) != ("selection", "all")
    ]


def title(key: dict[str, Any], part: pd.DataFrame) -> str:
    words = described(key)
    return ", ".join(words + [w for w in made_up(part) if w.split()[0] not in " ".join(words)])


def _applies(name: str, view: str) -> bool:
    if settings.is_setting(name):
        return view == "runs" or not name.startswith("solver.")
    return name in VIEWS[view].c


def _is_baseline(recipe: str) -> bool:
    # Asking about another name could load a plug-in.
    return RECIPES.is_built_in(recipe) and RECIPES[recipe].baseline

"""What a figure reads: a view's slices, sorted into panels that mix no parameters."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from ...db import records
from ...db.database import Database
from ...db.slices import Slices, group_keys, groups
from ...db.views import VIEWS, filtered_column, view_for
from ..tables import show


class NoDataError(Exception):
    """A figure would be empty. The message says what it needs."""


@dataclass(frozen=True)
class Panel:
    title: str
    slices: pd.DataFrame


@dataclass(frozen=True)
class Source:
    database: Database
    campaigns: Sequence[str]
    where: Sequence[str] = ()
    baseline: str | None = None
    instance: str | None = None

    def slices(self, view: str, of_instance: bool = False) -> Slices:
        """A filter on a column that only the other view has is left out."""
        for text in self.where:
            view_for([filtered_column(text)])
        where = [text for text in self.where if filtered_column(text) in VIEWS[view].c]
        if of_instance and self.instance:
            where.append(f"instance_id={records.instance_key(self.database, self.instance)}")
        return Slices(self.database, view, self.campaigns, where)


def panels(table: pd.DataFrame, by: Sequence[str] = ("family",)) -> list[Panel]:
    keys = [key for key in group_keys(table, [*by, "recipe"]) if key != "recipe"]
    return [Panel(_title(key, part), part) for key, part in groups(table, keys)]


def read_panels(
    slices: Slices, columns: Sequence[str], by: Sequence[str] = ("family",)
) -> dict[str, pd.DataFrame]:
    """By title, each panel's rows in which the columns are known, with their size and recipe."""
    found = {
        panel.title: slices.read(panel.slices, ["n", "recipe", *columns]).dropna()
        for panel in panels(slices.table, by)
    }
    return {title: rows for title, rows in found.items() if len(rows)}


def recipes_in(found: dict[str, pd.DataFrame]) -> set[str]:
    return {recipe for rows in found.values() for recipe in rows.recipe.unique()}


def _title(key: dict[str, object], part: pd.DataFrame) -> str:
    words = [
        show(value) if name in ("family", "solver") else f"{name.split('.')[-1]} {show(value)}"
        for name, value in key.items()
        if value is not None and (name, value) != ("selection", "all")
    ]
    if "prices" not in key and (part.prices == "synthetic").any():
        words.append("synthetic prices")
    if "solver.service" in part and (part["solver.service"] == "stand-in").any():
        words += [] if "solver.service" in key else ["stand-in"]
    return ", ".join(words).replace("selection ", "")

"""A campaign's results in sentences."""

from collections.abc import Iterator

import pandas as pd

from ...db.database import Database
from ...db.slices import Slices
from ...db.statistics import paired_slices, read_ratios, summarise
from ..figures.source import panels, read_panels
from ..figures.style import in_order


def findings(database: Database, name: str, recipes: list[str]) -> Iterator[str]:
    yield from _exactness(database, name)
    slices = Slices(database, "results", [name], [])
    for recipe in recipes[1:]:
        yield from _gains(slices, recipe, recipes[0])
    runs = Slices(database, "runs", [name], [])
    for title, rows in read_panels(runs, ["p_optimal"], ("family", "solver")).items():
        medians = rows[rows.n == rows.n.max()].groupby("recipe").p_optimal.median()
        each = ", ".join(f"{_round(medians[r])} with {r}" for r in in_order(medians.index))
        yield f"{title}: at n = {rows.n.max():g}, the median chance of an optimum is {each}."


def _exactness(database: Database, name: str) -> Iterator[str]:
    table = summarise(database, ["exact", "timed_out"], campaigns=name, by=[], mix="all")
    totals = {
        value: (count, round(count * mean))
        for value, count, mean in zip(table.value, table["count"], table["mean"], strict=True)
        if count
    }
    if "exact" in totals:
        checked, exact = totals["exact"]
        yield f"Enumeration finds {exact:,} of {checked:,} QUBOs exact."
    if limited := totals.get("timed_out", (0, 0))[1]:
        yield f"{limited:,} QUBOs met a time limit, so their weights may be larger than need be."


def _gains(slices: Slices, recipe: str, baseline: str) -> Iterator[str]:
    for panel in panels(paired_slices(slices, recipe, baseline)):
        ratios = read_ratios(slices, panel.slices, ["gap", "weight"], ["n"])
        # A shaped recipe's weight is not comparable with M.
        shaped = recipe.startswith("shaped") or baseline.startswith("shaped")
        claims = [
            f"the {what} is {_round(known[value].median())} times that of {baseline}"
            f" ({_span(known)})"
            for value, what in (("gap", "gap"), ("weight", "weight M"))[: 1 if shaped else 2]
            if len(known := ratios.dropna(subset=value))
        ]
        if claims:
            yield f"{panel.title}: with {recipe}, {', and '.join(claims)}."


def _span(rows: pd.DataFrame) -> str:
    low, high = rows.n.min(), rows.n.max()
    sizes = f"{low:g}" if low == high else f"{low:g} to {high:g}"
    return f"median of {len(rows):,} instances, n = {sizes}"


def _round(number: float) -> str:
    return (
        f"{number:,.0f}" if number >= 100 else f"{number:.2g}" if number < 1 else f"{number:.3g}"
    )

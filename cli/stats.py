"""bigm stats."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..tasks.errors import InputError
from .options import DEFAULT_DATABASE, CampaignNames, DatabaseOption, WhereOption, split_commas
from .tables import Format, FormatOption, notice, print_table

if TYPE_CHECKING:
    import pandas as pd

RemovedOption = Annotated[
    bool, typer.Option("--include-removed", help="Also take what edits removed from a campaign.")
]
_FOR_PEOPLE = (Format.TABLE, Format.MARKDOWN, Format.LATEX)
_COMPARED = {"campaign": -3, "family": -2, "solver": -1, "n": 1, "recipe": 2}


def _list_option(help: str) -> Any:
    return typer.Option(metavar="COLUMNS", help=help)


def stats(
    names: CampaignNames = None,
    db: DatabaseOption = DEFAULT_DATABASE,
    value: Annotated[
        list[str] | None,
        _list_option("What to summarise. Default: weight and gap, or else scores and costs."),
    ] = None,
    by: Annotated[
        list[str] | None,
        _list_option("Default: family,n,recipe. Parameters that differ are added."),
    ] = None,
    where: WhereOption = None,
    mix: Annotated[
        list[str] | None, _list_option("Parameters that one group may mix, or all.")
    ] = None,
    view: Annotated[
        str | None, typer.Option(help="results or runs. Default: the one that has the columns.")
    ] = None,
    ratio: Annotated[
        str | None,
        typer.Option(metavar="A/B", help="Recipe A over recipe B, on the same instances."),
    ] = None,
    fit: Annotated[bool, typer.Option("--fit", help="Fit a exp(-beta n) to the medians.")] = False,
    include_removed: RemovedOption = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """Summarise the results or runs of the current plan, by group."""
    from ..db import settings, statistics
    from ..db.database import Database
    from ..db.overview import SCORES, overview
    from ..db.slices import Slices, made_up

    if ratio and fit:
        raise InputError("--ratio and --fit exclude each other; give one")
    if ratio and ratio.count("/") != 1:
        raise InputError(f"--ratio takes two recipes, such as sdp/qiskit, not {ratio!r}")
    values = split_commas(value)
    with Database(db) as database:
        keys = [settings.resolve(database, key) for key in split_commas(by)]
        filters = [settings.resolve_filter(database, text) for text in where or []]
        named = [*keys, *map(settings.filtered_name, filters)]
        scope: dict[str, Any] = {"campaigns": names or [], "by": keys or None, "where": filters}
        scope |= {"mix": split_commas(mix), "include_removed": include_removed}
        chosen = settings.view_with(
            [*values, *named], view or ("runs" if fit and not values else None)
        )
        slices = Slices(database, chosen, names or [], filters, include_removed).table
        gaps = slices.empty or slices.enumerated.any()
        if not values and chosen == "runs":
            values = ["p_optimal"] if gaps or fit else SCORES[:1] if ratio else SCORES
        elif not values and (ratio or fit):
            values = ["gap" if gaps else "largest_coefficient"]
        if ratio:
            above, below = ratio.lower().split("/")
            table = statistics.paired_ratio(database, above, below, values, view=chosen, **scope)
        elif values:
            summarise = statistics.fit_decay if fit else statistics.summarise
            table = summarise(database, values, view=chosen, **scope)
        else:
            table = overview(database, runs=view is None, brief=format in _FOR_PEOPLE, **scope)
    _print(table, format)
    if table.empty:
        notice("note: no rows match")
        return
    if "mean" in table and (table["mean"] == float("inf")).any():
        notice("note: a run counts as inf if no shot was feasible or, for a time, met the target")
    for words in made_up(slices):
        notice(f"note: some rows here use {words}")


def _print(table: "pd.DataFrame", format: Format) -> None:
    if format is not Format.TABLE:
        print_table(list(table.columns), plain_rows(table), format)
        return
    table = table.drop(columns=[c for c in ("null", "missing") if not table[c].fillna(0).any()])
    keys = list(table.columns[: list(table.columns).index("value")])
    # What is compared stays in the rows for longest.
    keys.sort(key=lambda key: (table[key].nunique(dropna=False) > 1, _COMPARED.get(key, 0)))
    first = [name for name in ("value", "ratio") if name in table]
    print_table(list(table.columns), plain_rows(table), format, [*first, *keys])


def plain_rows(table: "pd.DataFrame") -> list[list[object]]:
    """The rows, with None for whatever is unknown."""
    return [list(row) for row in table.astype(object).where(table.notna(), None).to_numpy()]

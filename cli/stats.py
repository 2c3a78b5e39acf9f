"""bigm stats."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..tasks.errors import InputError
from .options import DEFAULT_DATABASE, CampaignNames, DatabaseOption, WhereOption, split_commas
from .tables import Format, FormatOption, notice, print_table

if TYPE_CHECKING:
    import pandas as pd

_COMPARED = {"campaign": -3, "family": -2, "solver": -1, "n": 1, "recipe": 2}


def _list_option(help: str) -> Any:
    return typer.Option(metavar="COLUMNS", help=help)


def stats(
    names: CampaignNames = None,
    db: DatabaseOption = DEFAULT_DATABASE,
    value: Annotated[
        list[str] | None,
        _list_option("What to summarise. Default: weight and gap, or p_optimal in runs."),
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
    format: FormatOption = Format.TABLE,
) -> None:
    """Summarise results or runs, by group."""
    from ..db import statistics
    from ..db.database import Database
    from ..db.records import uses_synthetic_prices
    from ..db.views import filtered_column, view_for

    if ratio and fit:
        raise InputError("--ratio and --fit exclude each other; give one")
    values, keys = split_commas(value), split_commas(by)
    if not values:
        named = [*(key for key in keys if "." not in key), *map(filtered_column, where or [])]
        view = view_for(named, view or ("runs" if fit else None))
        values = ["p_optimal"] if view == "runs" else ["weight", "gap"]
        values = values[-1:] if ratio or fit else values
    scope: dict[str, Any] = {"campaigns": names or [], "by": keys or None, "where": where or []}
    scope |= {"mix": split_commas(mix), "view": view}
    with Database(db) as database:
        if ratio:
            if ratio.count("/") != 1:
                raise InputError(f"--ratio takes two recipes, such as sdp/qiskit, not {ratio!r}")
            above, below = ratio.lower().split("/")
            table = statistics.paired_ratio(database, above, below, values, **scope)
        else:
            table = (statistics.fit_decay if fit else statistics.summarise)(
                database, values, **scope
            )
        synthetic = uses_synthetic_prices(database, names or [])
    _print(table, format)
    if table.empty:
        notice("note: no rows match")
    elif synthetic:
        notice("note: some portfolios here use synthetic prices")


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

"""Summaries, paired ratios and fits over the views."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import Double, Integer, cast, func, select

from .database import Record
from .errors import DatabaseError
from .estimators import decay, median_interval
from .frames import Names, Place, listed, opened
from .slices import Slices, group_keys, groups
from .views import VIEWS, filtered_column, view_for

_QUARTILES = {"q25": 0.25, "median": 0.5, "q75": 0.75}
_SUMMARY = ["value", "count", "null", "missing", "mean", "std", *_QUARTILES]
_RATIO = ["value", "ratio", "pairs", "null", "missing", *_QUARTILES, "median_low", "median_high"]
_FIT = ["value", "sizes", "count", "null", "missing", "a", "beta", "beta_error"]


def summarise(
    db: Place,
    values: Names = ("weight", "gap"),
    *,
    campaigns: Names = (),
    by: Names | None = None,
    where: Names = (),
    mix: Names = (),
    view: str | None = None,
) -> pd.DataFrame:
    """Count, mean, standard deviation and quartiles: a row for each group and value.

    ``null`` counts rows in which the value is unknown, and ``missing`` those not computed yet.

    Args:
        db: A SQLite file or a PostgreSQL URL.
        values: Numeric columns of ``results`` or ``runs``.
        campaigns: Default: all of them.
        by: Columns to group by. Default: family, n, recipe, and in ``runs`` the solver. Any
            parameter that a group would mix is added.
        where: Filters such as ``"n>=12"`` or ``"recipe=sdp,shaped"``.
        mix: Parameters that may be mixed, or ``"all"``.
        view: Default: the first of ``results`` and ``runs`` that has all the columns.
    """
    values = listed(values)
    with _sliced(db, values, campaigns, by, where, view) as (slices, wanted):
        keys = group_keys(slices.table, wanted, listed(mix))
        row_keys = [name for name in wanted if name not in keys]
        aggregate = _in_pandas if slices.database.on_sqlite else _in_postgresql
        rows = []
        for key, chosen in groups(slices.table, keys):
            _refuse_overlap(chosen)
            for row in aggregate(slices, chosen, values, row_keys):
                whole = not (row_keys or slices.filters_rows)
                lacking = max(0, chosen.expected.sum() - row["count"] - row["null"])
                rows.append(key | row | {"missing": lacking if whole else None})
    return _table(rows, [*keys, *row_keys, *_SUMMARY])


def paired_ratio(
    db: Place,
    numerator: str,
    denominator: str,
    values: Names = "gap",
    *,
    campaigns: Names = (),
    by: Names | None = None,
    where: Names = (),
    mix: Names = (),
    view: str | None = None,
) -> pd.DataFrame:
    """One recipe's value over another's on the same instances, with arguments as in `summarise`.

    ``median_low`` and ``median_high`` bound the median's 95% bootstrap interval. A pair is
    ``null`` if either value is unknown, or if both are 0.
    """
    values = listed(values)
    with _sliced(db, values, campaigns, by, where, view) as (slices, wanted):
        wanted = [name for name in wanted if name != "recipe"]
        pairs = paired_slices(slices, numerator, denominator)
        keys = group_keys(pairs, wanted, listed(mix))
        row_keys = [name for name in wanted if name not in keys]
        rows = []
        for key, chosen in groups(pairs, keys):
            _refuse_overlap(chosen)
            ratios = read_ratios(slices, chosen, values, row_keys)
            whole = not (row_keys or slices.filters_rows)
            missing = max(0, chosen.expected.sum() - len(ratios)) if whole else None
            for row_key, part in groups(ratios, row_keys):
                label = key | row_key | {"ratio": f"{numerator}/{denominator}", "missing": missing}
                rows += [label | _describe_ratios(part[value], value) for value in values]
    return _table(rows, [*keys, *row_keys, *_RATIO])


def fit_decay(
    db: Place,
    values: Names = "p_optimal",
    *,
    campaigns: Names = (),
    by: Names | None = None,
    where: Names = (),
    mix: Names = (),
    view: str | None = None,
) -> pd.DataFrame:
    """Fit ``a exp(-beta n)`` to each size's median, with arguments as in `summarise`.

    A fit needs two sizes, and its error three.
    """
    values = listed(values)
    with _sliced(db, values, campaigns, by, where, view) as (slices, wanted):
        wanted = [name for name in wanted if name != "n"]
        keys = group_keys(slices.table, wanted, listed(mix))
        keys += [name for name in wanted if name not in keys]
        medians = summarise(
            slices.database,
            values,
            campaigns=campaigns,
            by=[*keys, "n"],
            where=where,
            mix="all",
            view=slices.view.name,
        )
    rows = []
    for key, part in groups(medians, [*keys, "value"]):
        known = part.dropna(subset="median")
        fit = decay(known.n.to_numpy(float), known["median"].to_numpy(float))
        totals = {name: part[name].sum(min_count=1) for name in ("count", "null", "missing")}
        rows.append(key | totals | {"sizes": len(known)} | fit._asdict())
    return _table(rows, [*keys, *_FIT])


def paired_slices(slices: Slices, numerator: str, denominator: str) -> pd.DataFrame:
    """The numerator's slices, each with the index of its ``partner`` in the denominator."""
    table = slices.table
    recipes = sorted(set(table.recipe))
    for name in (numerator, denominator):
        if name not in recipes:
            raise DatabaseError(
                f"no rows have the recipe {name!r}; found: {', '.join(recipes) or 'none'}"
            )
    same = [c for c in ("cell_id", "solver", "solver_parameters", "selection") if c in table]
    settings = [name for name in table.columns if name.startswith("penalty.")]
    below = table[table.recipe == denominator][[*same, *settings, "expected"]]
    pairs = table[table.recipe == numerator].merge(
        below.reset_index(names="partner"), on=same, suffixes=("", " below")
    )
    return pairs.assign(expected=pairs[["expected", "expected below"]].min(axis=1))


def read_ratios(
    slices: Slices, pairs: pd.DataFrame, values: list[str], kept: Sequence[str] = ()
) -> pd.DataFrame:
    """The ratio of each value, and the numerator's ``kept`` columns, on each paired instance."""
    parts = [pd.DataFrame(columns=[*kept, *values], dtype=float)] if pairs.empty else []
    for k, partner in enumerate(pairs.partner):
        above = slices.read(pairs.iloc[[k]], ["position", *values, *kept])
        below = slices.read(slices.table.loc[[partner]], ["position", *values])
        both = above.merge(below, on="position", suffixes=("", " below"))
        parts.append(both[list(kept)].assign(**{v: both[v] / both[f"{v} below"] for v in values}))
    return pd.concat(parts, ignore_index=True)


@contextmanager
def _sliced(
    db: Place,
    values: list[str],
    campaigns: Names,
    by: Names | None,
    where: Names,
    view: str | None,
) -> Iterator[tuple[Slices, list[str]]]:
    """The slices, and the columns to group by."""
    keys, filters = listed(by or ()), listed(where)
    columns = [key for key in keys if "." not in key]
    view = view_for([*values, *columns, *map(filtered_column, filters)], view)
    for name in values:
        if name in keys or name == "position":
            raise DatabaseError(f"{name} tells rows or groups apart; choose another value")
        if VIEWS[view].c[name].type.python_type is str:
            raise DatabaseError(f"{name} holds text; group by it, or choose a numeric value")
    if by is None:
        keys = ["family", "n", "recipe", *(["solver"] if view == "runs" else [])]
    with opened(db) as database:
        slices = Slices(database, view, listed(campaigns), filters)
        for key in (key for key in keys if key not in columns and "." in key):
            if key not in slices.table:
                raise DatabaseError(f"no rows have the setting {key!r}; check its spelling")
        yield slices, keys


def _refuse_overlap(chosen: pd.DataFrame) -> None:
    """Campaigns share results, and counting one twice would bias a statistic."""
    same = ["seed", "n", "parameters", "run_id" if "run_id" in chosen else "formulation_id"]
    drawn = chosen[chosen.seed.notna()]
    drawn = drawn.drop_duplicates([*same, "campaign", "family"])
    if drawn.duplicated([*same, "family"]).any():
        raise DatabaseError(
            "these campaigns share instances, which mixing them would count twice; name one"
            " campaign, or do not mix campaign"
        )


def _in_pandas(
    slices: Slices, chosen: pd.DataFrame, values: list[str], keys: list[str]
) -> Iterator[Record]:
    """SQLite has neither quantiles nor a standard deviation."""
    for key, part in groups(slices.read(chosen, [*keys, *values]), keys):
        for name, item in key.items():
            key[name] = None if item is None else slices.view.c[name].type.python_type(item)
        for value in values:
            known = part[value].dropna()
            counts = {"value": value, "count": len(known), "null": len(part) - len(known)}
            yield key | counts | {"mean": known.mean(), "std": known.std()} | _quartiles(known)


def _in_postgresql(
    slices: Slices, chosen: pd.DataFrame, values: list[str], keys: list[str]
) -> Iterator[Record]:
    columns = [slices.view.c[name] for name in keys]
    figures: list[Any] = []
    for value in values:
        number: Any = slices.view.c[value]
        number = cast(cast(number, Integer) if number.type.python_type is bool else number, Double)
        quartiles = func.percentile_cont(list(_QUARTILES.values()), type_=None).within_group(
            number
        )
        figures += [func.count(number), func.avg(number), func.stddev_samp(number), quartiles]
    query = select(func.count(), *columns, *figures).where(slices.holding(chosen))
    query = query.group_by(*columns).order_by(*columns)
    for total, *rest in slices.database.read(lambda each: each.execute(query).cursor.fetchall()):
        key = dict(zip(keys, rest, strict=False))
        for k, value in enumerate(values):
            count, mean, std, three = rest[len(keys) + 4 * k :][:4]
            counts = {"value": value, "count": count, "null": total - count}
            quantiles = dict(zip(_QUARTILES, three or [None] * 3, strict=True))
            yield key | counts | {"mean": mean, "std": std} | quantiles


def _describe_ratios(ratios: "pd.Series[float]", value: str) -> Record:
    known = ratios.dropna()
    low, high = median_interval(np.asarray(known, np.float64))
    counts = {"value": value, "pairs": len(known), "null": len(ratios) - len(known)}
    return counts | _quartiles(known) | {"median_low": low, "median_high": high}


def _quartiles(known: "pd.Series[float]") -> Record:
    if known.empty:
        return dict.fromkeys(_QUARTILES)
    # Interpolating towards an infinite ratio would give NaN.
    numbers = np.clip(known.to_numpy(float), -1e300, 1e300)
    found = np.quantile(numbers, list(_QUARTILES.values()))
    found = np.where(np.abs(found) > 1e290, np.copysign(np.inf, found), found)
    return dict(zip(_QUARTILES, found.tolist(), strict=True))


def _table(rows: list[Record], columns: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=columns)
    whole = [name for name in ("missing", "degree", "bits", "n") if name in columns]
    real = {"mean", "std", "median_low", "median_high", "a", "beta", "beta_error", *_QUARTILES}
    return table.astype(dict.fromkeys(whole, "Int64") | dict.fromkeys(real & {*columns}, float))

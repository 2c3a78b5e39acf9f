"""Summaries, paired ratios and fits over the views."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import Double, Integer, cast, func, select

from .database import Record
from .errors import DatabaseError
from .estimators import decay, median_interval, quantiles
from .frames import Names, Place, listed, opened
from .pairs import paired_slices, read_ratios
from .settings import filtered_name, is_setting, resolve, resolve_filter, view_with
from .slices import INFINITE_ON_FAILURE, Slices, group_keys, groups
from .views import VIEWS, view_for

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
    include_removed: bool = False,
) -> pd.DataFrame:
    """Count, mean, standard deviation and quartiles: a row for each group and value.

    ``null`` counts rows in which the value is unknown, and ``missing`` those not computed yet.
    A run that failed has an infinite ``excess`` and time to target.

    Args:
        db: A SQLite file or a PostgreSQL URL.
        values: Numeric columns of ``results`` or ``runs``.
        campaigns: Default: all of them.
        by: Columns or settings to group by. Default: family, n, recipe, and in ``runs`` the
            solver. Any parameter that a group would mix is added.
        where: Filters such as ``"n>=12"`` or ``"recipe=sdp,shaped"``.
        mix: Parameters that may be mixed, or ``"all"``.
        view: Default: the first of ``results`` and ``runs`` that has all the columns.
        include_removed: Also take the rows that edits have removed from a campaign's plan.
    """
    values = listed(values)
    with sliced(db, values, campaigns, by, where, view, include_removed) as (slices, wanted):
        return summary(slices, slices.table, values, wanted, listed(mix))


def summary(
    slices: Slices, table: pd.DataFrame, values: list[str], by: list[str], mix: Sequence[str]
) -> pd.DataFrame:
    """`summarise` on those of the slices that are in ``table``."""
    keys = group_keys(table, by, mix)
    row_keys = [name for name in by if name not in keys]
    here = slices.database.on_sqlite or any(value in INFINITE_ON_FAILURE for value in values)
    rows = []
    for key, chosen in groups(table, keys):
        refuse_overlap(chosen)
        for row in (_in_pandas if here else _in_postgresql)(slices, chosen, values, row_keys):
            lacking = max(0, chosen.expected.sum() - row["count"] - row["null"])
            whole = slices.counts_missing and not row_keys
            # The plan is why a group without rows is listed.
            if row["count"] + row["null"] or not slices.include_removed:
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
    include_removed: bool = False,
) -> pd.DataFrame:
    """One recipe's value over another's on the same instances, with arguments as in `summarise`.

    ``median_low`` and ``median_high`` bound the median's 95% bootstrap interval. A pair is
    ``null`` if either value is unknown, or if both are 0.
    """
    values = listed(values)
    with sliced(db, values, campaigns, by, where, view, include_removed) as (slices, wanted):
        wanted = [name for name in wanted if name != "recipe"]
        pairs = paired_slices(slices.table, numerator, denominator)
        keys = group_keys(pairs, wanted, listed(mix))
        row_keys = [name for name in wanted if name not in keys]
        rows = []
        for key, chosen in groups(pairs, keys):
            refuse_overlap(chosen)
            instance = ["instance_id"] if "repeat" in chosen and chosen.repeat.any() else []
            ratios = read_ratios(slices, chosen, values, [*row_keys, *instance])
            whole = slices.counts_missing and not row_keys
            missing = max(0, chosen.expected.sum() - len(ratios)) if whole else None
            for row_key, part in groups(ratios, row_keys):
                label = key | row_key | {"ratio": f"{numerator}/{denominator}", "missing": missing}
                rows += [label | _describe_ratios(part, value) for value in values]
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
    include_removed: bool = False,
) -> pd.DataFrame:
    """Fit ``a exp(-beta n)`` to each size's median, with arguments as in `summarise`.

    A fit needs two sizes, and its error three.
    """
    values = listed(values)
    with sliced(db, values, campaigns, by, where, view, include_removed) as (slices, wanted):
        wanted = [name for name in wanted if name != "n"]
        keys = group_keys(slices.table, wanted, listed(mix))
        keys += [name for name in wanted if name not in keys]
        medians = summary(slices, slices.table, values, [*keys, "n"], ["all"])
    rows = []
    for key, part in groups(medians, [*keys, "value"]):
        known = part[np.isfinite(part["median"])]
        fit = decay(known.n.to_numpy(float), known["median"].to_numpy(float))
        totals = {name: part[name].sum(min_count=1) for name in ("count", "null", "missing")}
        rows.append(key | totals | {"sizes": len(known)} | fit._asdict())
    return _table(rows, [*keys, *_FIT])


@contextmanager
def sliced(
    db: Place,
    values: list[str],
    campaigns: Names,
    by: Names | None,
    where: Names,
    view: str | None,
    include_removed: bool,
) -> Iterator[tuple[Slices, list[str]]]:
    """The slices, and the columns to group by."""
    with opened(db) as database:
        keys = listed([resolve(database, name) for name in listed(by or ())])
        filters = [resolve_filter(database, text) for text in listed(where)]
        view_for(values, view)
        view = view_with([*values, *keys, *map(filtered_name, filters)], view)
        for name in values:
            if name in keys or name == "position":
                raise DatabaseError(f"{name} tells rows or groups apart; choose another value")
            if VIEWS[view].c[name].type.python_type is str:
                raise DatabaseError(f"{name} holds text; group by it, or choose a numeric value")
        if by is None:
            keys = ["family", "n", "recipe", *(["solver"] if view == "runs" else [])]
        removed = include_removed or "in_plan" in keys
        slices = Slices(database, view, listed(campaigns), filters, removed)
        for key in (key for key in keys if is_setting(key) and key not in slices.table):
            slices.table[key] = None
        yield slices, keys


def refuse_overlap(chosen: pd.DataFrame) -> None:
    """Campaigns share results, and counting one twice would bias a statistic."""
    if chosen.campaign.nunique() < 2:
        return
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
            spread = known.std() if np.isfinite(known).all() else None
            yield key | counts | {"mean": known.mean(), "std": spread} | _quartiles(known)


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
            found = dict(zip(_QUARTILES, three or [None] * 3, strict=True))
            yield key | counts | {"mean": mean, "std": std} | found


def _describe_ratios(ratios: pd.DataFrame, value: str) -> Record:
    known = ratios[value].dropna()
    instances = ratios.instance_id[known.index] if "instance_id" in ratios else None
    low, high = median_interval(np.asarray(known, np.float64), instances)
    counts = {"value": value, "pairs": len(known), "null": len(ratios) - len(known)}
    return counts | _quartiles(known) | {"median_low": low, "median_high": high}


def _quartiles(known: "pd.Series[float]") -> Record:
    if known.empty:
        return dict.fromkeys(_QUARTILES)
    found = quantiles(known.to_numpy(float), list(_QUARTILES.values()))
    return dict(zip(_QUARTILES, found.tolist(), strict=True))


def _table(rows: list[Record], columns: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=columns)
    integers = {c.name for view in VIEWS.values() for c in view.c if c.type.python_type is int}
    whole = [name for name in columns if name in ("missing", *integers)]
    table = table.assign(**{n: pd.array([row.get(n) for row in rows], "Int64") for n in whole})
    real = {"mean", "std", "median_low", "median_high", "a", "beta", "beta_error", *_QUARTILES}
    return table.astype(dict.fromkeys(real & {*columns}, float))

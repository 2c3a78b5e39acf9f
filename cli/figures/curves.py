"""Any column against any other column or setting."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...db import settings
from ...db.estimators import Floats, mean_interval, median_interval, quantiles
from ...db.slices import Slices, differs, group_keys, groups
from ...db.statistics import refuse_overlap
from ...db.views import VIEWS, view_for
from ...tasks.errors import InputError
from .canvas import Canvas, NoDataError
from .labels import label, literal, written
from .looks import Look
from .scales import Kind, Scale, tick_at
from .source import Source, described, title

_MOST_SERIES = 60
_MOST_CATEGORIES = 60
_MOST_DOTS = 5000
_ROW_KEY = ["cell_id", "position", "formulation_id"]


@dataclass(frozen=True)
class Request:
    """``log`` names the logarithmic axes; by default they follow the values."""

    x: str
    y: str
    by: Sequence[str] = ()
    mix: Sequence[str] = ()
    statistic: str | None = None
    log: str | None = None


class Curve(NamedTuple):
    """``x`` is empty for a series that lacks the setting. ``low`` is None for single rows."""

    name: str
    x: Floats
    y: Floats
    low: Floats | None = None
    high: Floats | None = None


def curves(source: Source, request: Request) -> Figure:
    if request.statistic not in (None, "median", "mean"):
        raise InputError(f"unknown statistic {request.statistic!r}; choose median or mean")
    if request.log not in (None, "x", "y", "xy", "none"):
        raise InputError(f"cannot read --log {request.log}; choose x, y, xy or none")
    x, y, *by = (settings.resolve(source.database, n) for n in (request.x, request.y, *request.by))
    if settings.is_setting(y) or _type_of(y) is str:
        raise InputError(f"{y} is no measured number; give it to --x or --by")
    if y in (x, *by) or x in by:
        raise InputError("--x, --y and --by must name different columns")
    slices = source.slices(_view([x, y, *by]))
    table = slices.table
    for name in (name for name in (x, *by) if settings.is_setting(name) and name not in table):
        raise NoDataError(f"no rows here have the setting {name}")
    by = [_swept_twin(table, name) or name for name in by or ["recipe"] if name != x]
    if by == ["recipe"] and not request.mix and not _of_recipes(table, x):
        by = ["series"]
    keys = _panel_keys(table, x, by, request.mix)
    statistic = request.statistic or ("mean" if _type_of(y) is bool else "median")

    found = []
    for key, part in groups(table, keys):
        rows = _read(source, slices, part, [x, y, *by, "instance_id"]).dropna(subset=y)
        for _, alike in groups(part, [name for name in (x, *by) if name in part]):
            refuse_overlap(alike)
        if rows[x].notna().any():
            found.append((title(key, part), rows))
    canvas = Canvas(source.size, [name for name, _ in found], f"no rows have both {x} and {y}")
    looks = _looks(source, pd.concat(rows for _, rows in found), by)
    for axes, (_, rows) in zip(canvas.axes, found, strict=True):
        categories = _categories(source, rows, x)
        places = {name: k for k, name in enumerate(categories)}
        rows = rows.assign(at=rows[x].map(places) if categories else pd.to_numeric(rows[x]))
        drawn = [
            _curve(_name(key), part, y, statistic, bool(categories) or x in table)
            for key, part in groups(rows, by)
        ]
        _draw(canvas, axes, drawn, looks, (x, y), categories, request.log)
        if any(curve.low is not None for curve in drawn):
            canvas.caption = f"{statistic.capitalize()}s, with 95% intervals"
    return canvas.finish(list(looks))


def _type_of(column: str) -> type:
    return VIEWS[view_for([column])].c[column].type.python_type


def _view(names: Sequence[str]) -> str:
    """A run is joined with its QUBO's result, so runs have every column."""
    of_results = (n in VIEWS["results"].c or n.startswith(("family.", "penalty.")) for n in names)
    return "results" if all(of_results) else "runs"


def _swept_twin(table: pd.DataFrame, column: str) -> str | None:
    """The setting that a column reports, as ``shots`` does ``solver.shots``, if that varies."""
    twins = (f"{owner}.{column}" for owner in ("penalty", "solver") if column not in table)
    return next((name for name in twins if name in table and table[name].nunique() > 1), None)


def _of_recipes(table: pd.DataFrame, x: str) -> bool:
    return (_swept_twin(table, x) or x).startswith("penalty.")


def _panel_keys(table: pd.DataFrame, x: str, by: list[str], mix: Sequence[str]) -> list[str]:
    """What neither the axis nor the series tell apart, and may not be pooled."""
    told = [name for name in (_swept_twin(table, x) or x, *by) if name in table]
    told += ["recipe"] if "series" in told else []
    told += ["size"] if {"n", "family.n"} & {*told} else []
    pooled = {"size" if name == "n" else name for name in mix}
    usual = [name for name in ("family", "solver", "recipe", "size") if name in table]
    usual = [name for name in usual if not {name, "all"} & pooled and name not in told]
    keys = [n for n in usual if n in ("family", "solver") or differs(table, n, [])]
    return [key for key in group_keys(table, [*told, *keys], mix) if key not in told]


def _read(source: Source, slices: Slices, part: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    foreign = [name for name in names if name not in slices.view.c and name not in part]
    own = [name for name in names if name not in foreign]
    if not foreign:
        return slices.read(part, own).reset_index(drop=True)
    results = source.slices("results")
    theirs = results.read(
        results.table[results.table.cell_id.isin(part.cell_id)], _ROW_KEY + foreign
    )
    return slices.read(part, own + _ROW_KEY).merge(theirs, on=_ROW_KEY)


def _name(key: dict[str, Any]) -> str:
    return ", ".join(described(key)) or ("others" if key else "")


def _looks(source: Source, rows: pd.DataFrame, by: list[str]) -> dict[str, Look]:
    names = [_name(key) for key, _ in groups(rows, by)]
    if len(names) > _MOST_SERIES:
        raise NoDataError(f"--by {','.join(by)} makes {len(names)} curves; filter with --where")
    if by not in (["recipe"], ["series"]):
        return {name: Look.numbered(k) for k, name in enumerate(names)}
    # A recipe looks as its first series does.
    looks: dict[str, Look] = {}
    for series in source.series:
        name = series if series in names else series.partition(" (")[0]
        looks |= {name: source.look(series)} if name in names and name not in looks else {}
    return looks


def _categories(source: Source, rows: pd.DataFrame, x: str) -> list[Any]:
    """The values of an x that holds text."""
    values = list(rows[x].dropna().unique())
    if settings.is_setting(x):
        numeric = all(settings.as_number(value) is not None for value in values)
    else:
        numeric = _type_of(x) is not str
    if not numeric and len(values) > _MOST_CATEGORIES:
        raise NoDataError(f"{x} has {len(values)} values; filter with --where")
    order = source.recipes.index if x == "recipe" else settings.natural_order
    return [] if numeric else sorted(values, key=order)


def _curve(name: str, rows: pd.DataFrame, y: str, statistic: str, discrete: bool) -> Curve:
    placed = rows.dropna(subset="at")
    points = len(placed[["instance_id", "at"]].drop_duplicates())
    # Either an instance was tried at several values, or instances share them.
    discrete |= points > placed.instance_id.nunique() or points >= 2 * placed["at"].nunique()
    if not discrete:
        placed = placed.sample(min(len(placed), _MOST_DOTS), random_state=0)
        return Curve(name, placed["at"].to_numpy(float), placed[y].to_numpy(float))
    parts = [part for _, part in placed.groupby("at")] or [rows]
    estimates: list[tuple[float | None, ...]] = []
    for part in parts:
        values = part[y].to_numpy(float)
        if statistic == "mean":
            estimates.append((values.mean(), *mean_interval(values, part.instance_id)))
        else:
            estimates.append(
                (*quantiles(values, [0.5]), *median_interval(values, part.instance_id))
            )
    return Curve(name, np.unique(placed["at"].to_numpy(float)), *np.array(estimates, float).T)


def _kind(column: str, values: Floats, side: str, log: str | None) -> Kind:
    if log is not None:
        return "log" if side in log else "linear"
    if column == "excess":
        return "excess"
    distinct = np.unique(values[np.isfinite(values)])
    positive = distinct[distinct > 0]
    if len(positive) < 2 or distinct[0] < 0 or (side == "x" and distinct[0] == 0):
        return "linear"
    ratios = positive[1:] / positive[:-1]
    doubling = side == "x" and len(ratios) > 1 and ratios.min() >= 1.99
    return "log" if doubling or positive[-1] / positive[0] > 50 else "linear"


def _draw(
    canvas: Canvas,
    axes: Axes,
    drawn: list[Curve],
    looks: dict[str, Look],
    columns: tuple[str, str],
    categories: list[Any],
    log: str | None,
) -> None:
    drawn.sort(key=lambda curve: list(looks).index(curve.name))
    xs, ys = (np.concatenate([curve[k] for curve in drawn]) for k in (1, 2))
    ends = [end for curve in drawn for end in (curve.low, curve.high) if end is not None]
    across = Scale.fit(_kind(columns[0], xs, "x", log), xs)
    if categories:
        across = Scale("linear", -0.6, len(categories) - 0.4)
    up = Scale.fit(_kind(columns[1], ys, "y", log), ys, np.concatenate([[], *ends]))
    for k, curve in enumerate(drawn):
        look, x = looks[curve.name], across.clip(curve.x)
        shown = np.where(up.holds(curve.y), curve.y, np.nan)
        if curve.name:
            canvas.explain(look.handle(curve.name))
        if curve.low is None or curve.high is None:
            axes.plot(x, shown, alpha=0.7, label=curve.name, **look.points)
        elif not len(x):
            axes.axhline(shown[0], color=look.colour, ls=look.line, lw=1.2, label=curve.name)
            if not np.isnan(curve.low[0]):
                low, high = up.clip([curve.low[0], curve.high[0]])
                axes.axhspan(low, high, color=look.colour, alpha=0.15, linewidth=0)
            x = np.array([xs.min()])
        else:
            x = x + (0.6 * ((k + 0.5) / len(drawn) - 0.5) if categories else 0)
            axes.plot(x, shown, label=curve.name, **(look.points if categories else look.joined))
            low, high = up.clip(curve.low), up.clip(curve.high)
            axes.vlines(x, low, high, color=look.colour, linewidth=0.9)
            axes.plot([*x, *x], [*low, *high], "_", color=look.colour, markersize=4)
        up.mark_beyond(canvas, axes, x, curve.y, look.colour)
        across.mark_beyond(
            canvas, axes, up.clip(curve.y)[: len(curve.x)], curve.x, look.colour, True
        )
    across.apply(axes, "x", label(columns[0]))
    up.apply(axes, "y", label(columns[1]))
    _tick(
        axes, across, np.unique(xs) if all(c.low is not None for c in drawn) else None, categories
    )


def _tick(axes: Axes, scale: Scale, values: Floats | None, categories: list[Any]) -> None:
    if categories:
        names = [literal(written(name)[-30:]) for name in categories]
        slanted: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
        axes.set_xticks(range(len(names)), names, **(slanted if len("".join(names)) > 24 else {}))
    elif values is not None and scale.kind != "excess" and scale.holds(values).all():
        tick_at(axes, values)

"""Figures that need no enumeration: excess, time to target, and what a QUBO costs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from .canvas import Canvas
from .labels import label
from .runs import run_panels
from .scales import Kind, Scale
from .source import Panel, Source, panels, read_panels
from .spread import spread_figure

_NO_RUNS = "it needs a solver's runs"
_MOST_STEPS = 2000


def solver_panels(
    source: Source, columns: Sequence[str], extra: Sequence[str] = ()
) -> list[Panel]:
    """A panel for each solver and its settings, over all instances of a campaign."""
    slices = source.slices("runs")
    of_families = [name for name in slices.table.columns if name.startswith("family.")]
    return read_panels(slices, panels(slices.table, ["solver"], of_families), columns, extra)


def excess(source: Source) -> Figure:
    return spread_figure(source, run_panels(source, ["excess"]), "excess", "excess", _NO_RUNS)


def cost(source: Source) -> Figure:
    return _of_qubos(source, "qubo_seconds")


def coefficient(source: Source) -> Figure:
    return _of_qubos(source, "largest_coefficient")


def _of_qubos(source: Source, value: str) -> Figure:
    slices = source.slices("results")
    found = read_panels(slices, panels(slices.table), [value])
    return spread_figure(source, found, value, "log", f"no QUBO has a stored {value}")


def profile(source: Source) -> Figure:
    found = solver_panels(source, ["excess"], ["instance_id"])
    return _profiles(source, found, "excess", "excess", label("excess"), _NO_RUNS)


def time_profile(source: Source) -> Figure:
    """Dolan and Moré's profile, of the seconds to make the QUBO and then to reach the target."""
    found = []
    for panel in solver_panels(source, ["seconds_to_target", "qubo_seconds"], ["instance_id"]):
        rows = panel.rows.assign(total=panel.rows.seconds_to_target + panel.rows.qubo_seconds)
        rows = rows.groupby(["instance_id", "series"]).total.median().reset_index()
        ratios = rows.total / rows.groupby("instance_id").total.transform("min")
        if np.isfinite(rows.total).any():
            found.append(
                Panel(panel.title, panel.slices, rows.assign(ratio=ratios.fillna(np.inf)))
            )
    name = "Seconds to target, over the fastest recipe's"
    return _profiles(source, found, "ratio", "log", name, "it needs a run that met its target")


def shares_within(rows: pd.DataFrame, value: str, instances: int) -> "pd.Series[float]":
    """By rising value, the share of the instances that come within it. Repeats share one vote."""
    votes = 1 / rows.groupby("instance_id")[value].transform("size") / instances
    shares: pd.Series[float] = votes.groupby(rows[value].to_numpy()).sum().cumsum()
    return shares.drop(np.inf, errors="ignore")


def _profiles(
    source: Source, found: Sequence[Panel], value: str, kind: Kind, name: str, need: str
) -> Figure:
    canvas = Canvas(source.size, [panel.title for panel in found], need)
    for axes, panel in zip(canvas.axes, found, strict=True):
        rows, instances = panel.rows, panel.rows.instance_id.nunique()
        finite = rows[value][np.isfinite(rows[value])]
        scale = Scale.fit(kind, np.append(finite, [1, 2] if kind == "log" else []))
        series = source.in_order(rows.series)
        for k, each in enumerate(series):
            own, look = rows[rows.series == each], source.look(each)
            shares = shares_within(own, value, instances)
            kept = np.linspace(0, len(shares) - 1, min(len(shares), _MOST_STEPS)).astype(int)
            x = np.array([1 if kind == "log" else 0, *shares.index[kept], scale.high])
            y = np.array([0, *shares.iloc[kept], shares.iloc[-1] if len(shares) else 0])
            first = int(x[1] == x[0])
            line: dict[str, Any] = look.joined | {"marker": "", "label": each}
            axes.step(x[first:], y[first:], where="post", **line)
            # Staggered, so that curves that coincide can still be named.
            at = scale.spaced(x[0], (np.arange(4) + (k + 0.5) / len(series)) / 4)
            axes.plot(at, y[np.searchsorted(x, at, side="right") - 1], **look.points)
            ran = own.instance_id.nunique()
            canvas.explain(look.handle(each if ran == instances else f"{each} (not run on all)"))
        scale.apply(axes, "x", name)
        axes.set(ylim=(-0.03, 1.03), ylabel="Share of instances within it")
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        canvas.add_to_title(axes, f"{instances:,} instance{'s' * (instances > 1)}")
    return canvas.finish([f"{n}{end}" for n in source.series for end in ("", " (not run on all)")])

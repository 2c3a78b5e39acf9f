"""Figures of weights and gaps."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.special import stdtrit

from ...db.pairs import paired_slices, read_ratios
from ...orchestrator.planning.restore import stored_qubo
from ...tasks.spectrum.scan import smallest_weight, spectra
from .canvas import Canvas, NoDataError
from .labels import label
from .looks import GREY
from .scales import Scale, tick_at
from .source import Panel, Source, comparable, panels, read_panels
from .spread import MOST_BANDS, draw_line, draw_spread, size_label, sizes_of, spread_figure

_NO_GAPS = "it needs gaps"


def weights(source: Source) -> Figure:
    slices = source.slices("results")
    found = read_panels(slices, panels(slices.table[comparable(slices.table)]), ["weight"])
    found = [panel for panel in found if (panel.rows.weight > 0).any()]
    canvas = Canvas(source.size, [p.title for p in found], "it needs a plain recipe's weights")
    for axes, panel in zip(canvas.axes, found, strict=True):
        rows = panel.rows.assign(at=sizes_of(panel.rows))
        if rows["at"].nunique() == 1:
            draw_spread(source, canvas, axes, rows, "weight", "log")
            continue
        grouped = rows.groupby(["series", "at"]).weight
        means = grouped.mean()
        # Student's interval, as a factor: a difference could reach 0, and so leave the axis.
        factors = np.e ** (grouped.sem() / means * stdtrit(grouped.size() - 1, 0.975)).fillna(0)
        lows, highs = means / factors, means * factors
        series = source.in_order(rows.series)
        banded = len(series) <= MOST_BANDS
        scale = Scale.fit("log", means, pd.concat([lows, highs]) if banded else ())
        for name in series:
            x, band = means[name].index.to_numpy(), (lows[name].to_numpy(), highs[name].to_numpy())
            look = source.look(name)
            draw_line(
                canvas, axes, scale, x, means[name].to_numpy(), band if banded else None, look
            )
            canvas.explain(look.handle(name))
        scale.apply(axes, "y", "Mean penalty weight M")
        axes.set_xlabel(size_label(rows))
        tick_at(axes, np.unique(rows["at"]))
    return canvas.finish(source.series)


def ratio_panels(source: Source, baseline: str, values: list[str]) -> list[Panel]:
    """Every other recipe's values over the baseline's, on the same instances."""
    slices = source.slices("results")
    others = sorted(set(slices.table.recipe) - {baseline})
    pairs = pd.concat(
        (paired_slices(slices.table, r, baseline) for r in others), ignore_index=True
    )
    kept = ["n", "size", "series", "comparable"]
    return [
        Panel(panel.title, panel.slices, read_ratios(slices, panel.slices, values, kept))
        for panel in panels(pairs)
    ]


def gap_ratios(source: Source) -> Figure:
    table = source.slices("results").table
    if table.recipe.nunique() < 2:
        raise NoDataError("it needs two recipes")
    if not table.enumerated.any():
        raise NoDataError(_NO_GAPS)
    baseline = source.chosen_baseline()
    found = [
        replace(p, rows=p.rows.dropna(subset="gap"))
        for p in ratio_panels(source, baseline, ["gap"])
    ]
    found = [panel for panel in found if len(panel.rows)]
    return spread_figure(source, found, "gap", "log", _NO_GAPS, f"Gap over that of {baseline}")


def ceilings(source: Source) -> Figure:
    slices = source.slices("results")
    found = [
        replace(panel, rows=panel.rows.assign(share=panel.rows.gap / panel.rows.gap_constrained))
        for panel in read_panels(slices, panels(slices.table), ["gap", "gap_constrained"])
    ]
    return spread_figure(source, found, "share", "log", _NO_GAPS, "Gap over its ceiling")


def gap_curve(source: Source) -> Figure:
    """The named instance, or else the first of about 12 bits with several feasible values."""
    slices = source.slices("results", of_instance=True)
    table = slices.table[slices.table.enumerated.astype(bool)]
    table = table.assign(far=(table.n - 12).abs()).sort_values(
        ["far", "family", "n", "parameters"]
    )
    columns = ["instance_id", "series", "formulation_id", "weight", "comparable", "position"]
    for _, cell in table.groupby("cell_id", sort=False):
        rows = slices.read(cell, [*columns, "gap", "gap_constrained"])
        if len(rows := rows.dropna(subset=["gap", "gap_constrained"])):
            rows = rows[rows.position == rows.position.min()].sort_values("comparable")
            break
    else:
        raise NoDataError("it needs an instance with a gap and several feasible values")
    key, plainest = str(rows.instance_id.iloc[0]), str(rows.formulation_id.iloc[-1])
    target = stored_qubo(source.database, key, plainest).target
    problem, plain = target.problem, comparable(rows) & (rows.weight > 0)
    least = smallest_weight(problem, 0)
    marks = [w for w in (*rows.weight[plain], least, target.formulation.delta) if w > 0]
    tried = np.geomspace(min(marks) / 2, 3 * max(*marks, problem.written_norm), 200)
    tried = tried[tried > least]
    curve = spectra(problem, [replace(target.formulation, weight=w, shape=None) for w in tried])
    gaps, ceiling = np.array([each.gap for each in curve], float), rows.gap_constrained.iloc[0]

    canvas = Canvas(source.size, [f"{panels(cell)[0].title}, {problem.n} bits, {key}"], "")
    [axes] = canvas.axes
    across = Scale.fit("log", [*tried, *rows.weight[plain], least / 2])
    up = Scale.fit("log", [*gaps, *rows.gap, ceiling])
    canvas.explain(*axes.plot(tried, gaps, color=GREY, label="any plain weight"))
    canvas.explain(axes.axhline(ceiling, color=GREY, linewidth=0.8, ls=":", label="ceiling"))
    if least > 0:
        axes.axvspan(across.low, least, color="#E4E4E4", linewidth=0)
        canvas.explain(Line2D([], [], color="#E4E4E4", linewidth=7, label="not exact"))
    for name, weight, gap, marked in zip(rows.series, rows.weight, rows.gap, plain, strict=True):
        look = source.look(name)
        if marked:
            canvas.explain(*axes.plot(weight, gap, zorder=3, label=name, **look.points))
        else:
            canvas.explain(axes.axhline(gap, color=look.colour, ls=look.line, lw=1.2, label=name))
    across.apply(axes, "x", label("weight"))
    up.apply(axes, "y", label("gap"))
    return canvas.finish(source.series)

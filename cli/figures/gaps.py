"""Figures of weights and gaps."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ...db.statistics import paired_slices, read_ratios
from ...orchestrator.planning.restore import stored_qubo
from ...tasks.spectrum.scan import smallest_weight, spectra
from .source import NoDataError, Source, panels, read_panels, recipes_in
from .style import GREY, boxes, colour, grid, in_order, legend

_NO_GAPS = "it needs gaps"


def weights(source: Source) -> Figure:
    found = read_panels(source.slices("results"), ["weight"])
    # A shaped recipe's weight is not comparable with M.
    plain = {t: rows[~rows.recipe.str.startswith("shaped")] for t, rows in found.items()}
    found = {title: rows for title, rows in plain.items() if (rows.weight > 0).any()}
    figure, all_axes = grid(list(found), "bits n", "weight M", "it needs a plain recipe's weights")
    for axes, rows in zip(all_axes, found.values(), strict=True):
        floor = rows.weight[rows.weight > 0].min()
        for recipe in in_order(rows.recipe):
            by_size = rows[rows.recipe == recipe].groupby("n").weight
            mean, deviation = by_size.mean(), by_size.std().fillna(0)
            # The band stops at the least weight: below 0 it would leave the logarithmic axis.
            low = np.maximum(mean - deviation, by_size.min().clip(lower=floor))
            axes.fill_between(
                mean.index, low, mean + deviation, color=colour(recipe), alpha=0.2, linewidth=0
            )
            axes.plot(mean.index, mean, "o-", color=colour(recipe), markersize=3)
        axes.set_yscale("log")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend(figure, recipes_in(found))
    return figure


def gap_ratios(source: Source) -> Figure:
    slices = source.slices("results")
    recipes = in_order(slices.table.recipe)
    if len(recipes) < 2:
        raise NoDataError("it needs two recipes")
    baseline = source.baseline or recipes[0]
    pairs = pd.concat(paired_slices(slices, r, baseline) for r in recipes if r != baseline)
    found = {}
    for panel in panels(pairs):
        rows = read_ratios(slices, panel.slices, ["gap"], ["n", "recipe"]).dropna()
        if len(rows):
            found[panel.title] = rows
    figure, all_axes = grid(list(found), "bits n", f"gap over that of {baseline}", _NO_GAPS)
    for axes, rows in zip(all_axes, found.values(), strict=True):
        boxes(axes, rows, "gap", log=True)
        axes.axhline(1, color=GREY, linewidth=0.7, linestyle="--")
    legend(figure, recipes_in(found))
    return figure


def ceilings(source: Source) -> Figure:
    found = read_panels(source.slices("results"), ["gap", "gap_constrained"])
    figure, all_axes = grid(list(found), "bits n", "gap over its ceiling", _NO_GAPS)
    for axes, rows in zip(all_axes, found.values(), strict=True):
        boxes(axes, rows.assign(share=rows.gap / rows.gap_constrained), "share", log=True)
        axes.axhline(1, color=GREY, linewidth=0.7, linestyle="--")
    legend(figure, recipes_in(found))
    return figure


def gap_curve(source: Source) -> Figure:
    """The named instance, or else the first of about 12 bits with several feasible values."""
    slices = source.slices("results", of_instance=True)
    table = slices.table.assign(far=(slices.table.n - 12).abs()).sort_values(["far", "cell_id"])
    columns = ["instance_id", "recipe", "formulation_id", "weight", "gap", "gap_constrained"]
    for _, cell in table.groupby("cell_id", sort=False):
        rows = slices.read(cell, [*columns, "position"]).dropna(subset=["gap", "gap_constrained"])
        if len(rows):
            rows = rows[rows.position == rows.position.min()]
            break
    else:
        raise NoDataError("it needs an instance with a gap and several feasible values")
    key, first = str(rows.instance_id.iloc[0]), str(rows.formulation_id.iloc[0])
    target = stored_qubo(source.database, key, first).target
    problem, shaped = target.problem, rows.recipe.str.startswith("shaped")
    least = smallest_weight(problem, 0)
    marks = [w for w in (*rows.weight[~shaped], least, target.formulation.delta) if w > 0]
    tried = np.geomspace(min(marks) / 2, 3 * max(*marks, problem.written_norm), 200)
    tried = tried[tried > least]
    curve = spectra(problem, [replace(target.formulation, weight=w, shape=None) for w in tried])

    title = f"{panels(cell)[0].title}, n = {problem.n}, {key}"
    figure, [axes] = grid([title], "weight M", "gap", "")
    figure.set_size_inches(6, 3.8)
    axes.loglog(tried, np.array([each.gap for each in curve], float), color=GREY)
    axes.axhline(rows.gap_constrained.iloc[0], color="black", linewidth=0.8, linestyle=":")
    if least > 0:
        left = min(least / 3, *rows.weight[~shaped & (rows.weight > 0)] / 2, least)
        axes.axvspan(left, least, color="#DDDDDD", linewidth=0)
        axes.text(0.01, 0.02, "not exact", rotation=90, transform=axes.transAxes, va="bottom")
        axes.set_xlim(left=left)
    for recipe, weight, gap in zip(rows.recipe, rows.weight, rows.gap, strict=True):
        if recipe.startswith("shaped"):
            axes.axhline(gap, color=colour(recipe))
        else:
            axes.plot(weight, gap, "o", color=colour(recipe))
    ceiling = Line2D([], [], color="black", linewidth=0.8, linestyle=":", label="ceiling")
    legend(figure, rows.recipe, [ceiling])
    return figure

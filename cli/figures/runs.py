"""Figures of solvers' runs."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ...db import records
from ...db.estimators import decay
from ...orchestrator.planning.restore import stored_qubo
from ...tasks.solvers.scoring import score
from ..tables import show
from .source import NoDataError, Source, panels, read_panels, recipes_in
from .style import GREY, boxes, colour, grid, in_order, legend

_BY = ("family", "solver")
_NO_RUNS = "it needs a solver's runs"
_MOST_INSTANCES = 25
_MOST_BARS = 64


def success(source: Source) -> Figure:
    found = read_panels(source.slices("runs"), ["p_optimal"], _BY)
    figure, all_axes = grid(list(found), "bits n", "p_optimal", _NO_RUNS)
    for axes, rows in zip(all_axes, found.values(), strict=True):
        boxes(axes, rows, "p_optimal", log=bool((rows.p_optimal > 0).any()))
        for recipe in in_order(rows.recipe):
            medians = rows[rows.recipe == recipe].groupby("n").p_optimal.median()
            a, beta, error = decay(medians.index.to_numpy(float), medians.to_numpy(float))
            if a is not None and beta is not None:
                n = np.array([medians.index.min(), medians.index.max()])
                label = f"\u03b2 = {beta:.3f}" + (f" \u00b1 {error:.3f}" if error else "")
                axes.plot(n, a * np.exp(-beta * n), ":", color=colour(recipe), label=label)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="lower left", fontsize=7)
    legend(figure, recipes_in(found))
    return figure


def approximation(source: Source) -> Figure:
    found = read_panels(source.slices("runs"), ["approx_ratio"], _BY)
    figure, all_axes = grid(list(found), "bits n", "approximation ratio", _NO_RUNS)
    for axes, rows in zip(all_axes, found.values(), strict=True):
        boxes(axes, rows, "approx_ratio")
    legend(figure, recipes_in(found))
    return figure


def per_instance(source: Source) -> Figure:
    """The first instances of each panel's largest size."""
    columns = ["approx_ratio", "approx_ratio_random", "position"]
    found = {
        f"{title}, n = {rows.n.max():g}": rows[rows.n == rows.n.max()]
        for title, rows in read_panels(source.slices("runs"), columns, _BY).items()
    }
    figure, all_axes = grid(list(found), "instance", "approximation ratio", _NO_RUNS)
    for axes, rows in zip(all_axes, found.values(), strict=True):
        rows = rows.assign(number=rows.position.rank(method="dense"))
        rows = rows[rows.number <= _MOST_INSTANCES]
        axes.plot(rows.number, rows.approx_ratio_random, "_", color=GREY, markersize=9)
        for k, recipe in enumerate(in_order(rows.recipe)):
            own = rows[rows.recipe == recipe]
            axes.plot(own.number, own.approx_ratio, "os^D"[k % 4], color=colour(recipe), ms=4)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    chance = Line2D([], [], color=GREY, label="random feasible sampling")
    legend(figure, recipes_in(found), [chance])
    return figure


def histogram(source: Source) -> Figure:
    """The named instance, or else the first of the smallest size, on a remote service if any."""
    slices = source.slices("runs", of_instance=True)
    table = slices.table.assign(local=slices.table.solver != "ionq").sort_values(["local", "n"])
    columns = ["instance_id", "recipe", "formulation_id", "run_id", "backend", "position"]
    for _, alike in table.groupby(["cell_id", "solver_parameters", "selection"], sort=False):
        rows = slices.read(alike, columns)
        if len(rows):
            rows = rows[rows.position == rows.position.min()].set_index("recipe")
            break
    else:
        raise NoDataError(_NO_RUNS)
    key, recipes = str(rows.instance_id.iloc[0]), in_order(rows.index)
    target = stored_qubo(source.database, key, str(rows.formulation_id.iloc[0])).target
    shots = [records.counts(source.database, key, str(rows.run_id[r])) for r in recipes]
    n = target.problem.n
    if 2**n <= _MOST_BARS:
        states, x = [f"{k:0{n}b}"[::-1][:n] for k in range(2**n)], "state (bit i counts 2^i)"
    else:
        seen = sorted({state for counts in shots for state in counts})
        seen.sort(key=lambda state: -max(counts.get(state, 0) for counts in shots))
        states, x = seen[:_MOST_BARS], "the most frequent states"
    optimal = [k for k, state in enumerate(states) if score(target, {state: 1}, "").p_optimal]

    figure, all_axes = grid(recipes, x, "share of shots", _NO_RUNS)
    what = f"{panels(alike, _BY)[0].title}, {show(rows.backend.iloc[0])}, n = {n}, {key}"
    figure.supxlabel(what, fontsize=8, parse_math=False)
    highest = max(max(counts.values()) / sum(counts.values()) for counts in shots)
    for axes, recipe, counts in zip(all_axes, recipes, shots, strict=True):
        shares = np.array([counts.get(state, 0) for state in states]) / sum(counts.values())
        axes.bar(range(len(states)), shares, width=0.9, color=colour(recipe))
        axes.plot(optimal, shares[optimal] + 0.04 * highest, "k*", markersize=7)
        axes.set_ylim(0, 1.12 * highest)
    legend(figure, [], [Line2D([], [], color="black", marker="*", linestyle="", label="optimum")])
    return figure

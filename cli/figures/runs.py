"""Figures of solvers' runs on instances whose optimum is known."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from ...db import records
from ...db.estimators import decay
from ...orchestrator.planning.restore import stored_qubo
from ...tasks.solvers.scoring import score
from .canvas import Canvas, NoDataError
from .labels import label, written
from .looks import GREY
from .source import Panel, Source, panels, read_panels
from .spread import MOST_BANDS, Places, draw_spread, readable, sizes_of, spread_figure

BY_SOLVER = ("family", "solver")
_NO_RUNS = "it needs a solver's runs on instances with a known optimum"
_MOST_INSTANCES = 25
_MOST_BARS = 64


def run_panels(source: Source, columns: Sequence[str], extra: Sequence[str] = ()) -> list[Panel]:
    slices = source.slices("runs")
    return read_panels(slices, panels(slices.table, BY_SOLVER), columns, extra)


def success(source: Source) -> Figure:
    found = readable(run_panels(source, ["p_optimal"]))
    canvas = Canvas(source.size, [panel.title for panel in found], _NO_RUNS)
    lines = 0
    for axes, panel in zip(canvas.axes, found, strict=True):
        places = draw_spread(source, canvas, axes, panel.rows, "p_optimal", "log")
        if places is not None and panel.rows.series.nunique() <= MOST_BANDS:
            lines = max(lines, _draw_decays(source, axes, panel.rows, places))
    canvas.panel_height += 0.13 * lines
    return canvas.finish(source.series)


def _draw_decays(source: Source, axes: Axes, rows: pd.DataFrame, places: Places) -> int:
    rows = rows.assign(at=sizes_of(rows))
    fits = []
    for name in source.in_order(rows.series):
        medians = rows[rows.series == name].groupby("at").p_optimal.median()
        n = medians.index.to_numpy(float)
        a, beta, error = decay(n, medians.to_numpy(float))
        if a is not None and beta is not None:
            text = f"\u03b2 = {beta:.3f}" + (f" \u00b1 {error:.3f}" if error else "")
            x, colour = [places[name, size] for size in n], source.look(name).colour
            fits += axes.plot(x, a * np.exp(-beta * n), ":", color=colour, lw=1, label=text)
    if fits:
        # Under the axis's label: inside a small panel it would cover the boxes.
        below = axes.transAxes + ScaledTranslation(0, -0.4, axes.figure.dpi_scale_trans)
        place: dict[str, Any] = {"bbox_to_anchor": (0.5, 0), "bbox_transform": below}
        small = source.size.font - 2
        axes.legend(handles=fits, loc="upper center", fontsize=small, labelspacing=0.2, **place)
    return len(fits)


def approximation(source: Source) -> Figure:
    found = run_panels(source, ["approx_ratio"])
    return spread_figure(source, found, "approx_ratio", "linear", _NO_RUNS)


def per_instance(source: Source) -> Figure:
    """The first instances of each panel's largest size."""
    found = run_panels(source, ["approx_ratio", "approx_ratio_random"], ["position", "cell_id"])
    canvas = Canvas(source.size, [panel.title for panel in found], _NO_RUNS)
    for axes, panel in zip(canvas.axes, found, strict=True):
        sizes = sizes_of(panel.rows)
        rows = panel.rows[sizes == sizes.max()]
        rows = rows.assign(number=rows.groupby(["n", "cell_id", "position"]).ngroup() + 1)
        rows, series = rows[rows.number <= _MOST_INSTANCES], source.in_order(rows.series)
        chance = rows.groupby("number").approx_ratio_random.first()
        axes.hlines(chance, chance.index - 0.4, chance.index + 0.4, color=GREY, linewidth=1)
        for k, name in enumerate(series):
            own, look = rows[rows.series == name], source.look(name)
            x = own.number + 0.6 * ((k + 0.5) / len(series) - 0.5)
            canvas.explain(*axes.plot(x, own.approx_ratio, label=name, **look.points))
        axes.set(xlabel="Instance", ylabel=label("approx_ratio"))
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
        canvas.add_to_title(axes, f"n = {sizes.max():g}" if sizes.max() else "")
    canvas.explain(Line2D([], [], color=GREY, label="random feasible sampling"))
    return canvas.finish(source.series)


def histogram(source: Source) -> Figure:
    """The named instance, or else the first of the smallest size, on a remote service if any."""
    slices = source.slices("runs", of_instance=True)
    table = slices.table[slices.table.repeat == slices.table.repeat.min()]
    if not source.instance:
        # Past enumeration hardly a state is seen twice.
        table = table[table.enumerated.astype(bool)]
    local = table["solver.service"].isna() if "solver.service" in table else True
    table = table.assign(local=local).sort_values(["local", "n", "family", "parameters"])
    columns = ["instance_id", "series", "formulation_id", "run_id", "backend", "position"]
    for _, alike in table.groupby(["cell_id", "solver_parameters", "selection"], sort=False):
        if len(rows := slices.read(alike, columns)):
            rows = rows[rows.position == rows.position.min()].drop_duplicates("series")
            break
    else:
        raise NoDataError(_NO_RUNS)
    rows = rows.set_index("series")
    key, series = str(rows.instance_id.iloc[0]), source.in_order(rows.index)
    shots = [records.counts(source.database, key, str(rows.run_id[name])) for name in series]
    canvas = Canvas(source.size, series, _NO_RUNS)
    highest = max(max(counts.values()) / sum(counts.values()) for counts in shots)
    for axes, name, counts in zip(canvas.axes, series, shots, strict=True):
        target = stored_qubo(source.database, key, str(rows.formulation_id[name])).target
        states, meaning = _states(counts, shots)
        shares = np.array([counts.get(state, 0) for state in states]) / sum(counts.values())
        axes.bar(range(len(states)), shares, width=0.9, color=source.look(name).colour)
        optimal = [k for k, state in enumerate(states) if score(target, {state: 1}, "").p_optimal]
        if optimal:
            above = shares[optimal] + 0.05 * highest
            canvas.explain(*axes.plot(optimal, above, "k*", markersize=6, label="optimum"))
        axes.set(ylim=(0, 1.12 * highest), xlabel=meaning, ylabel="Share of shots")
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    what = [panels(alike, BY_SOLVER)[0].title, written(rows.backend.iloc[0]), key]
    canvas.caption = ", ".join(what)
    return canvas.finish()


def _states(own: dict[str, int], shots: list[dict[str, int]]) -> tuple[list[str], str]:
    """The same states for all QUBOs that have as many bits."""
    n = len(next(iter(own)))
    if 2**n <= _MOST_BARS:
        return [f"{k:0{n}b}"[::-1][:n] for k in range(2**n)], "State (bit i counts 2\u2071)"
    seen = sorted({state for counts in shots for state in counts if len(state) == n})
    seen.sort(key=lambda state: -max(counts.get(state, 0) for counts in shots))
    return seen[:_MOST_BARS], "The most frequent states"

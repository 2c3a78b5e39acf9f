"""What all figures share: colours, the grid of panels, and box plots."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .source import NoDataError

SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "savefig.dpi": 150,
    "pdf.fonttype": 42,
}

# The Okabe-Ito palette, with sdp blue and qiskit orange as in the paper.
_COLOURS = {
    "qiskit": "#E69F00",
    "l1": "#D55E00",
    "fixed": "#F0E442",
    "optimal": "#000000",
    "search": "#56B4E9",
    "sdp": "#0072B2",
    "shaped": "#009E73",
    "shaped-dense": "#CC79A7",
}
GREY = "#666666"
_COLUMNS = 3
_MAX_PANELS = 36


def colour(recipe: str) -> str:
    return _COLOURS.get(recipe, GREY)


def in_order(recipes: Iterable[str]) -> list[str]:
    """From the crudest recipe to the finest."""
    known = list(_COLOURS)
    return sorted(set(recipes), key=lambda name: known.index(name) if name in known else 99)


def grid(titles: Sequence[str], x: str, y: str, need: str) -> tuple[Figure, list[Axes]]:
    """A panel for each title. ``need`` says what is lacking if there is none."""
    if not titles:
        raise NoDataError(need)
    if len(titles) > _MAX_PANELS:
        raise NoDataError(f"it has {len(titles)} panels; name a campaign, or filter with --where")
    columns = min(len(titles), _COLUMNS)
    rows = math.ceil(len(titles) / columns)
    figure = Figure(figsize=(1.2 + 3.4 * columns, 0.4 + 2.9 * rows), layout="constrained")
    panels = [figure.add_subplot(rows, columns, k + 1) for k in range(len(titles))]
    for k, (axes, title) in enumerate(zip(panels, titles, strict=True)):
        axes.set_title(textwrap.fill(title, 48, max_lines=3), parse_math=False)
        axes.set_xlabel(x)
        axes.set_ylabel("" if k % columns else y)
    return figure, panels


def legend(figure: Figure, recipes: Iterable[str], others: Sequence[Line2D] = ()) -> None:
    lines = [Line2D([], [], color=colour(r), linewidth=5, label=r) for r in in_order(recipes)]
    figure.legend(handles=[*lines, *others], loc="outside upper center", ncols=5)


def boxes(axes: Axes, rows: pd.DataFrame, value: str, log: bool = False) -> None:
    """A box for each size and recipe. Whiskers reach 1.5 times the box, on the axis's scale."""
    sizes, recipes = sorted(set(rows.n)), in_order(rows.recipe)
    room = 0.8 * min(np.diff(sizes), default=1) / len(recipes)
    reaches = []
    for k, recipe in enumerate(recipes):
        line = {"color": colour(recipe)}
        for n, part in rows[rows.recipe == recipe].groupby("n")[value]:
            place = float(n) + room * (k - (len(recipes) - 1) / 2)  # type: ignore[arg-type]
            box = _box(part.to_numpy(float), log)
            reaches.append((place, colour(recipe), box))
            axes.bxp(
                [box],
                [place],
                widths=0.85 * room,
                patch_artist=True,
                manage_ticks=False,
                boxprops={"facecolor": colour(recipe) + "55", "edgecolor": colour(recipe)},
                medianprops=line | {"linewidth": 1.6},
                whiskerprops=line,
                capprops=line,
                flierprops={"marker": ".", "markersize": 2, "markeredgecolor": colour(recipe)},
            )
    axes.set_xticks(sizes[:: math.ceil(len(sizes) / 12)])
    if log:
        axes.set_yscale("log")
        _cut_outliers(axes, reaches)


def _box(values: Any, log: bool) -> dict[str, Any]:
    low, median, high = np.quantile(values, [0.25, 0.5, 0.75])
    if log and low > 0:
        inside = (values >= low * (low / high) ** 1.5) & (values <= high * (high / low) ** 1.5)
    else:
        inside = (values >= low - 1.5 * (high - low)) & (values <= high + 1.5 * (high - low))
    ends = {"whislo": values[inside].min(initial=low), "whishi": values[inside].max(initial=high)}
    return {"q1": low, "med": median, "q3": high, "fliers": values[~inside]} | ends


def _cut_outliers(axes: Axes, placed: list[tuple[float, str, dict[str, Any]]]) -> None:
    """Fit a logarithmic axis to the whiskers, and give each box's furthest point beyond it."""
    ends = [box[key] for *_, box in placed for key in ("whislo", "q1", "med", "q3", "whishi")]
    bottom = min((end for end in ends if end > 0), default=1) / 2
    top = max(*ends, bottom * 2) * 2
    # Labels get a margin of their own, clear of the data.
    margin = (top / bottom) ** 0.2
    limits = [bottom, top]
    for place, shade, box in placed:
        points = np.append(box["fliers"], [box["whislo"], box["whishi"]])
        for side, value in enumerate((points.min(), points.max())):
            if value > top if side else value < bottom:
                limits[side] = top * margin if side else bottom / margin
                edge = limits[side]
                axes.plot(place, edge, "^" if side else "v", color=shade, ms=4, clip_on=False)
                axes.annotate(
                    f"{value:.2g}".replace("e+0", "e").replace("e-0", "e-"),
                    (place, edge),
                    (0, -4 if side else 4),
                    textcoords="offset points",
                    ha="center",
                    va="top" if side else "bottom",
                    rotation=90,
                    fontsize=6,
                )
    for line in axes.lines:
        if line.get_marker() == ".":
            x, y = (np.asarray(each) for each in line.get_data())
            line.set_data(x[(y >= bottom) & (y <= top)], y[(y >= bottom) & (y <= top)])
    axes.set_ylim(limits[0], limits[1])

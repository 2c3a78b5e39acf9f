"""How a value is spread over instances, for each series and size."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...db.estimators import Floats, quantiles
from .canvas import MOST_PANELS, Canvas
from .labels import label, literal
from .looks import GREY, Look
from .scales import Kind, Scale, tick_at
from .source import Panel, Source

Places = dict[tuple[str, float], float]

_NARROWEST_BOX_INCHES = 0.085
MOST_BANDS = 5
_MOST_IN_LEGEND = 7
_MOST_OUTLIERS = 300


class Box(NamedTuple):
    """Whiskers reach 1.5 times the box, on the axis's scale."""

    five: Floats
    outliers: Floats

    @classmethod
    def of(cls, values: Floats, kind: Kind) -> "Box":
        low, median, high = quantiles(values, [0.25, 0.5, 0.75])
        if np.isinf(high):
            inside = np.full(len(values), True)
        elif kind != "linear" and low > 0:
            ratio = (high / low) ** 1.5
            inside = (values >= low / ratio) & (values <= high * ratio)
        else:
            inside = (values >= low - 1.5 * (high - low)) & (values <= high + 1.5 * (high - low))
        ends = values[inside].min(initial=low), values[inside].max(initial=high)
        return cls(np.array([ends[0], low, median, high, ends[1]]), values[~inside])


def spread_figure(
    source: Source, found: Sequence[Panel], value: str, kind: Kind, need: str, name: str = ""
) -> Figure:
    """A figure of `draw_spread`. A value that is given a ``name`` is a ratio, with 1 marked."""
    found = readable(found)
    canvas = Canvas(source.size, [panel.title for panel in found], need)
    for axes, panel in zip(canvas.axes, found, strict=True):
        draw_spread(source, canvas, axes, panel.rows, value, kind, name)
    return canvas.finish(source.series)


def readable(found: Sequence[Panel]) -> Sequence[Panel]:
    """Many series are best told apart by name, so each size gets a panel if there is room."""
    split = []
    for panel in found:
        sizes = sizes_of(panel.rows)
        if panel.rows.series.nunique() <= _MOST_IN_LEGEND or len(set(sizes)) == 1:
            split.append(panel)
        else:
            split += [replace(panel, rows=panel.rows[sizes == size]) for size in np.unique(sizes)]
    return split if len(split) <= MOST_PANELS else found


def sizes_of(rows: pd.DataFrame) -> Floats:
    """Each row's size, as its family counts it. Files have none, and all get 0."""
    return pd.to_numeric(rows["size"], errors="coerce").fillna(0).to_numpy(float)


def size_label(rows: pd.DataFrame) -> str:
    return label("n") if (sizes_of(rows) == rows.n).all() else "Size n"


def draw_spread(
    source: Source,
    canvas: Canvas,
    axes: Axes,
    rows: pd.DataFrame,
    value: str,
    kind: Kind,
    name: str = "",
) -> Places | None:
    """Boxes by size, or lines where those would not fit, or for one size a row for each series.

    Returns where on the x axis each series and size is, if that axis has the sizes.
    """
    rows = rows.assign(at=sizes_of(rows))
    sizes, series = np.unique(rows["at"]), source.in_order(rows.series)
    boxes = {
        (str(key[0]), float(str(key[1]))): Box.of(part.to_numpy(float), kind)
        for key, part in rows.groupby(["series", "at"])[value]
    }
    lines = len(sizes) * (len(series) + 0.5) * _NARROWEST_BOX_INCHES > canvas.panel_width - 0.7
    lines &= len(sizes) > 1
    shown = slice(None) if not lines else slice(1, 4) if len(series) <= MOST_BANDS else slice(2, 3)
    needed = [box.five[shown] for box in boxes.values()]
    scale = Scale.fit(kind, np.append(needed, [1] if name else []), () if lines else rows[value])
    places: Places | None = None
    if len(sizes) == 1:
        for k, each in enumerate(series):
            _draw_box(canvas, axes, scale, boxes[each, sizes[0]], k, 0.6, source.look(each), True)
        name_rows(canvas, axes, rows, series)
    elif lines:
        places = {key: key[1] for key in boxes}
        for each in series:
            own = np.array([size for size in sizes if (each, size) in boxes])
            low, middle, high = np.array([boxes[each, size].five[1:4] for size in own]).T
            band = (low, high) if len(series) <= MOST_BANDS else None
            draw_line(canvas, axes, scale, own, middle, band, source.look(each))
        tick_at(axes, sizes)
    else:
        places, room = {}, 0.8 / len(series)
        for (each, size), box in boxes.items():
            place = np.searchsorted(sizes, size) + room * (series.index(each) + 0.5) - 0.4
            places[each, size] = float(place)
            _draw_box(canvas, axes, scale, box, float(place), 0.8 * room, source.look(each))
        step = 1 + len(sizes) // 10
        axes.set_xticks(range(0, len(sizes), step), [f"{size:g}" for size in sizes[::step]])
        axes.set_xlim(-0.5, len(sizes) - 0.5)
    scale.apply(axes, "x" if places is None else "y", name or label(value))
    if name:
        (axes.axvline if places is None else axes.axhline)(1, color=GREY, lw=0.7, ls="--")
    if places is not None:
        axes.set_xlabel(size_label(rows))
        for each in series:
            canvas.explain(source.look(each).handle(each))
    return places


def name_rows(canvas: Canvas, axes: Axes, rows: pd.DataFrame, series: Sequence[str]) -> None:
    """Name the series down the y axis, and the sizes in the title."""
    canvas.make_room(len(series))
    axes.set_yticks(range(len(series)), [literal(name[:40]) for name in series])
    axes.set_ylim(len(series) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    low, high = rows.n.min(), rows.n.max()
    span = f"{low:g} bits" if low == high else f"{low:g} to {high:g} bits"
    canvas.add_to_title(axes, span.replace(" ", "\u00a0"))


def draw_line(
    canvas: Canvas,
    axes: Axes,
    scale: Scale,
    x: Floats,
    y: Floats,
    band: tuple[Floats, Floats] | None,
    look: Look,
) -> None:
    if band is not None:
        low, high = map(scale.clip, band)
        if len(x) > 1:
            axes.fill_between(x, low, high, color=look.colour, alpha=0.2, linewidth=0)
        else:
            axes.vlines(x, low, high, color=look.colour, alpha=0.4, linewidth=3)
    axes.plot(x, np.where(scale.holds(y), y, np.nan), **look.joined)
    scale.mark_beyond(canvas, axes, x, y, look.colour)


def _draw_box(
    canvas: Canvas,
    axes: Axes,
    scale: Scale,
    box: Box,
    place: float,
    width: float,
    look: Look,
    sideways: bool = False,
) -> None:
    def points(values: Floats) -> tuple[Floats, ...]:
        return (np.full(len(values), place), values)[:: -1 if sideways else 1]

    five, line = scale.clip(box.five), {"color": look.colour, "linewidth": 0.9}
    axes.bxp(
        [dict(zip(("whislo", "q1", "med", "q3", "whishi"), five, strict=True))],
        [place],
        widths=width,
        orientation="horizontal" if sideways else "vertical",
        patch_artist=True,
        manage_ticks=False,
        showcaps=False,
        showfliers=False,
        boxprops={"facecolor": f"{look.colour}40", "edgecolor": look.colour, "linewidth": 0.9},
        medianprops=line,
        whiskerprops=line,
    )
    axes.plot(*points(box.five[2:3][scale.holds(box.five[2:3])]), zorder=3, **look.points)
    outliers = np.sort(box.outliers[scale.holds(box.outliers)])
    kept = np.linspace(0, len(outliers) - 1, min(len(outliers), _MOST_OUTLIERS)).astype(int)
    axes.plot(*points(outliers[kept]), ".", color=look.colour, markersize=4, markeredgewidth=0)
    values = np.append(box.five, box.outliers)
    scale.mark_beyond(canvas, axes, np.full(len(values), place), values, look.colour, sideways)

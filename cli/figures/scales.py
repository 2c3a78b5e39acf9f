"""An axis of values, some of which it cannot hold: 0 on a logarithmic one, or infinity."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from ...db.estimators import Floats
from .canvas import Canvas
from .looks import GREY

Kind = Literal["linear", "log", "excess"]

# An excess is often 0, so its axis is linear up to here, and logarithmic from here on.
_LINEAR_EXCESS = 0.01
_OUTLIER_DECADES = 2.0


@dataclass(frozen=True)
class Scale:
    kind: Kind
    low: float
    high: float
    ends_in_infinity: bool = False

    @classmethod
    def fit(cls, kind: Kind, needed: ArrayLike, outliers: ArrayLike = ()) -> "Scale":
        """Hold all that is needed, and the outliers that would not squash it."""
        core, others = (_showable(kind, values) for values in (needed, outliers))
        core = core if len(core) else others
        if kind == "excess":
            endless = bool(np.isinf(np.append(needed, outliers)).any())
            high = np.append(core, others).max(initial=_LINEAR_EXCESS) * (8 if endless else 2)
            return cls(kind, -0.15 * _LINEAR_EXCESS, float(high), endless)
        if not len(core):
            return cls("linear", -0.05, 1.05)
        if kind == "log":
            reach = 10**_OUTLIER_DECADES
            others = others[(others > core.min() / reach) & (others < core.max() * reach)]
        low, high = (float(end(np.append(core, others))) for end in (np.min, np.max))
        if kind == "log":
            margin = max((high / low) ** 0.08, 1.3)
            return cls(kind, low / margin, high * margin)
        if low == high and low in (0, 1):
            low, high = 0, 1
        margin = 0.07 * (high - low if high - low > 1e-9 * abs(high) else abs(high) or 1)
        return cls(kind, low - margin, high + margin)

    def clip(self, values: ArrayLike) -> Floats:
        return np.asarray(np.clip(np.asarray(values, float), self.low, self.high))

    def holds(self, values: ArrayLike) -> Any:
        return self.clip(values) == np.asarray(values, float)

    def spaced(self, start: float, shares: Floats) -> Floats:
        """The values that lie these shares of the way from ``start`` to the axis's end."""
        shift = _LINEAR_EXCESS / 3 if self.kind == "excess" else 0
        return np.asarray(
            (start + shift) * ((self.high + shift) / (start + shift)) ** shares - shift
        )

    def apply(self, axes: Axes, side: Literal["x", "y"], label: str) -> None:
        axis = axes.xaxis if side == "x" else axes.yaxis
        set_scale = axes.set_xscale if side == "x" else axes.set_yscale
        if self.kind == "excess":
            set_scale("symlog", linthresh=_LINEAR_EXCESS, linscale=0.6)
            powers = [_LINEAR_EXCESS * 10**k for k in range(int(np.log10(self.high)) + 4)]
            top = self.high / (4 if self.ends_in_infinity else 1)
            powers = [power for power in powers if power <= top]
            ticks = {value: f"{100 * value:g}%" for value in [0, *powers[:: 1 + len(powers) // 5]]}
            ticks |= {self.high: "\u221e"} if self.ends_in_infinity else {}
            axis.set_ticks(list(ticks), list(ticks.values()))
            axis.set_minor_locator(ticker.NullLocator())
        elif self.kind == "log":
            set_scale("log")
            narrow = self.high / self.low < 100
            if narrow:
                steps = (1, 2, 5) if self.high / self.low > 4 else (1, 1.5, 2, 3, 4, 6, 8)
                axis.set_major_locator(ticker.LogLocator(subs=steps))
            if narrow or (self.low > 1e-4 and self.high < 1e4):
                axis.set_major_formatter(lambda value, _: f"{value:g}")
            axis.set_minor_formatter(ticker.NullFormatter())
        axes.set(**{f"{side}lim": (self.low, self.high), f"{side}label": label})

    def mark_beyond(
        self,
        canvas: Canvas,
        axes: Axes,
        places: Sequence[float] | Floats,
        values: ArrayLike,
        colour: str,
        sideways: bool = False,
    ) -> None:
        """A triangle on the axis's end, in each place that has a value past that end."""
        numbers = np.asarray(values, float)
        for end, past, markers in (
            (self.low, numbers < self.low, "v<"),
            (self.high, numbers > self.high, "^>"),
        ):
            if not past.any():
                continue
            at = np.unique(np.asarray(places)[past])
            points = (at, np.full(len(at), end))[:: -1 if sideways else 1]
            style: dict[str, Any] = {"marker": markers[sideways], "linestyle": "", "ms": 4.5}
            axes.plot(*points, color=colour, clip_on=False, zorder=4, **style)
            if self.kind == "excess":
                meaning = "no feasible shot"
            elif np.isinf(numbers[past]).all() or not numbers[past].any():
                meaning = "infinite" if numbers[past].any() else "zero"
            else:
                meaning = "beyond the axis"
            canvas.explain(Line2D([], [], color=GREY, label=meaning, **style))


def tick_at(axes: Axes, values: Floats) -> None:
    """Mark the x axis at these rising values themselves, if there is room."""
    linear = axes.get_xscale() == "linear"
    spots = values if linear else np.log(values)
    if len(values) < 2 or np.diff(spots).min() > np.ptp(spots) / 9:
        axes.set_xticks(values, [f"{value:.6g}" for value in values])
        axes.xaxis.set_minor_locator(ticker.NullLocator())
    elif linear and (values % 1 == 0).all():
        axes.xaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def _showable(kind: Kind, values: ArrayLike) -> Floats:
    numbers = np.asarray(values, float).ravel()
    return np.extract(np.isfinite(numbers) & ((numbers > 0) | (kind != "log")), numbers)

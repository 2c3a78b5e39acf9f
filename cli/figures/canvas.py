"""A figure's size, its grid of panels and its legend."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...tasks.errors import InputError
from .labels import literal

MOST_PANELS = 36
_PANEL_WIDTH, _NARROWEST_PANEL = 3.1, 2.1
_INCHES = {"in": 1.0, "cm": 1 / 2.54, "mm": 1 / 25.4, "pt": 1 / 72.27}
_NAMED_WIDTHS = {"column": "3.375", "page": "7"}
_LENGTH = r"(\d+\.?\d*|\.\d+)\s*(in|cm|mm|pt)?"
# A letter's mean width, as a share of the font's size in inches.
_LETTER = 0.6 / 72


class NoDataError(InputError):
    """A figure cannot be drawn. The message says what it needs."""


class CrowdedError(NoDataError):
    """A figure would be too full to read."""


class Size(NamedTuple):
    """In inches. What is None follows from the content."""

    width: float | None = None
    height: float | None = None

    @classmethod
    def parse(cls, size: str | float | Sequence[float] | None) -> "Size":
        if size is None:
            return cls()
        text = str(size) if isinstance(size, str | int | float) else "x".join(map(str, size))
        text = _NAMED_WIDTHS.get(text := text.strip().lower(), text)
        if match := re.fullmatch(rf"{_LENGTH}(?:\s*[x,\u00d7]\s*{_LENGTH})?", text):
            width, unit, height, last = match.groups()
            inches = [float(width) * _INCHES[unit or last or "in"]]
            inches += [float(height) * _INCHES[last or unit or "in"]] if height else []
            if all(1 <= length <= 40 for length in inches):
                return cls(*inches)
        raise InputError(
            f"cannot use the size {size!r}; write column, page, a width such as 8.6cm, or both"
            " sides such as 3.4x2.5in, each from 1 to 40 inches"
        )

    @property
    def font(self) -> float:
        return 8 if self.width and self.width <= 7.5 else 9


@contextmanager
def styled(size: Size) -> Iterator[None]:
    settings: dict[Any, Any] = {
        **dict.fromkeys(("font.size", "axes.titlesize", "axes.labelsize"), size.font),
        **dict.fromkeys(("xtick.labelsize", "ytick.labelsize", "legend.fontsize"), size.font - 1),
        **dict.fromkeys(("axes.spines.top", "axes.spines.right", "legend.frameon"), False),
        "savefig.dpi": 300 if size.width else 150,
        "axes.titlepad": 8,
        "savefig.bbox": "standard",
        # Journals refuse the default, Type 3.
        "pdf.fonttype": 42,
    }
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        warnings.filterwarnings("ignore", "constrained_layout not applied")
        yield


class StyledFigure(Figure):
    """Keeps its style when it is saved later, and shows in a notebook without pyplot."""

    asked_size = Size()

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with styled(self.asked_size):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(content := io.BytesIO(), format="png", dpi=110)
        return content.getvalue()


class Canvas:
    """A panel for each title. ``need`` says what is lacking if there is none.

    Attributes:
        panel_height: In inches. What is drawn may raise it.
        caption: A line under all panels.
    """

    def __init__(self, size: Size, titles: Sequence[str], need: str) -> None:
        if not titles:
            raise NoDataError(need)
        if len(titles) > MOST_PANELS:
            raise CrowdedError(
                f"it has {len(titles)} panels; name a campaign, or filter with --where"
            )
        most = max(1, int(size.width / _NARROWEST_PANEL)) if size.width else 3
        self._rows = math.ceil(len(titles) / most)
        self._columns = math.ceil(len(titles) / self._rows)
        self._size, self._width = size, size.width or 2 + _PANEL_WIDTH * self._columns
        self.panel_width = self._width / self._columns
        self.panel_height = min(max(0.72 * self.panel_width, 1.9), 3.4)
        self.caption = ""
        self._handles: dict[str, Line2D] = {}
        self.figure = StyledFigure(layout="constrained")
        self.figure.asked_size = size
        self.axes = [
            self.figure.add_subplot(self._rows, self._columns, k + 1) for k in range(len(titles))
        ]
        self._titles = dict(zip(self.axes, titles, strict=True))

    def add_to_title(self, axes: Axes, words: str) -> None:
        self._titles[axes] = ", ".join(filter(None, [self._titles[axes], words]))

    def explain(self, handle: Line2D) -> None:
        """Put it in the legend, once."""
        self._handles.setdefault(str(handle.get_label()), handle)

    def make_room(self, lines: int) -> None:
        """For so many lines of text along a panel's side."""
        self.panel_height = max(self.panel_height, 0.9 + lines * 1.45 * self._size.font / 72)

    def finish(self, order: Sequence[str] = ()) -> Figure:
        """``order`` is that of the legend's first entries."""
        names = [name for name in dict.fromkeys([*order, *self._handles]) if name in self._handles]
        height = self._size.height or self._rows * self.panel_height
        if names:
            labels = [self._wrapped(name, self._width - 0.8) for name in names]
            longest = max(len(line) for label in labels for line in label.splitlines())
            entry = (longest + 7) * _LETTER * (self._size.font - 1)
            rows = math.ceil(len(names) / max(1, int(self._width / entry)))
            self.figure.legend(
                [self._handles[name] for name in names],
                labels,
                loc="outside upper center",
                ncols=math.ceil(len(names) / rows),
                columnspacing=1.2,
            )
            height += 0 if self._size.height else 0.1 + rows * 1.6 * self._size.font / 72
        if self.caption:
            self.figure.supxlabel(self._wrapped(self.caption, self._width), fontsize="small")
            height += 0 if self._size.height else 0.25
        self.figure.set_size_inches(self._width, height)
        sides = [axes.get_ylabel() for axes in self.axes]
        for k, axes in enumerate(self.axes):
            names = [tick.get_text() for tick in axes.get_yticklabels()] if not sides[k] else []
            margin = 0.6 + max(map(len, names), default=0) * _LETTER * (self._size.font - 2)
            axes.set_title(self._wrapped(self._titles[axes], self.panel_width - margin))
            repeated = k % self._columns and sides[k] == sides[k - 1]
            axes.set_ylabel("" if repeated else self._wrapped(sides[k], height / self._rows - 0.5))
            axes.set_xlabel(self._wrapped(axes.get_xlabel(), self.panel_width - margin))
        return self.figure

    def _wrapped(self, text: str, inches: float) -> str:
        letters = max(12, int(inches / (0.92 * _LETTER * self._size.font)))
        return literal(textwrap.fill(text, letters, max_lines=4))

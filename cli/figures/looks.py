"""A colour, a marker and a line for each series, so that twenty can be told apart, in grey too."""

from typing import Any, NamedTuple

from matplotlib.lines import Line2D

GREY = "#666666"

# Okabe and Ito's palette without its pale yellow, and then three of Paul Tol's dark colours.
_COLOURS = [
    *("#E69F00", "#0072B2", "#009E73", "#D55E00", "#CC79A7", "#000000", "#56B4E9"),
    *("#882255", "#999933", "#332288"),
]
# The three lengths share no factor. Triangles that point up or down mean "beyond the axis".
_MARKERS = "osDPX*p"
_LINES = ["-", "--", "-."]


class Look(NamedTuple):
    colour: str
    marker: str
    line: str

    @classmethod
    def numbered(cls, k: int) -> "Look":
        line = _LINES[k // len(_COLOURS) % len(_LINES)]
        return cls(_COLOURS[k % len(_COLOURS)], _MARKERS[k % len(_MARKERS)], line)

    @property
    def points(self) -> dict[str, Any]:
        """Arguments of ``plot`` for markers alone."""
        size = {"*": 6.5, "P": 5, "X": 5, "D": 3.5, "p": 5}.get(self.marker, 4)
        marks = {"marker": self.marker, "markersize": size, "markeredgewidth": 0}
        return marks | {"color": self.colour, "linestyle": ""}

    @property
    def joined(self) -> dict[str, Any]:
        return self.points | {"linestyle": self.line, "linewidth": 1.2}

    def handle(self, name: str) -> Line2D:
        return Line2D([], [], label=name, **self.joined)

"""Figures, drawn from the database alone. A new kind is one function and one line here."""

import io
import warnings
from collections.abc import Callable
from typing import NamedTuple

import matplotlib
from matplotlib.figure import Figure

from . import gaps, runs
from .source import NoDataError, Source
from .style import SETTINGS

__all__ = ["KINDS", "NoDataError", "Source", "render"]


class Kind(NamedTuple):
    draw: Callable[[Source], Figure]
    caption: str


KINDS = {
    "weight": Kind(gaps.weights, "The mean weight M, with a band of one standard deviation."),
    "gap-ratio": Kind(
        gaps.gap_ratios, "Each recipe's gap over the baseline's, on the same instances."
    ),
    "ceiling": Kind(gaps.ceilings, "The gap as a share of the most that an exact QUBO can have."),
    "gap-curve": Kind(gaps.gap_curve, "One instance's gap as the plain weight M varies."),
    "p-optimal": Kind(
        runs.success, "The chance of sampling an optimum, with a exp(-beta n) through the medians."
    ),
    "approx-ratio": Kind(runs.approximation, "The approximation ratio of the feasible shots."),
    "instances": Kind(
        runs.per_instance, "Each instance's approximation ratio, beside random feasible sampling."
    ),
    "histogram": Kind(runs.histogram, "One instance's shots, with the optimum marked."),
}


def render(kind: str, source: Source, image: str) -> bytes:
    """The figure as a png, svg or pdf file. Raises NoDataError if it would be empty."""
    content = io.BytesIO()
    with matplotlib.rc_context(SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        KINDS[kind].draw(source).savefig(content, format=image)
    return content.getvalue()

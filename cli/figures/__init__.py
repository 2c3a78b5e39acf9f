"""Figures, drawn from the database alone. `plot` is public.

A new kind is one function and one line here.
"""

import io
from collections.abc import Callable, Sequence
from typing import NamedTuple

from matplotlib.figure import Figure

from ...db.frames import Names, Place, listed, opened
from ...tasks.errors import InputError
from ...tasks.options import suggest
from . import gaps, runs, scores
from .canvas import NoDataError, Size, styled
from .curves import Request, curves
from .source import Source

__all__ = ["plot"]


class Kind(NamedTuple):
    draw: Callable[[Source], Figure]
    caption: str


_OF_GAPS = {
    "weight": Kind(gaps.weights, "The mean weight M, with its 95% interval."),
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
    "histogram": Kind(runs.histogram, "One instance's shots, with any optimum marked."),
}
_OF_SCORES = {
    "profile": Kind(
        scores.profile, "The share of instances on which a run came within each excess."
    ),
    "excess": Kind(scores.excess, "How far a run's best shot is from the best known value."),
    "time-profile": Kind(
        scores.time_profile,
        "The share of instances on which a recipe met the target within a factor of the fastest,"
        " counting the making of its QUBO.",
    ),
    "cost": Kind(scores.cost, "The seconds to make a QUBO, with its feasible point and bound."),
    "coefficient": Kind(scores.coefficient, "The largest coefficient, which a device scales by."),
}
KINDS = _OF_GAPS | _OF_SCORES


def kinds_for(source: Source) -> list[str]:
    """All kinds, the most telling first."""
    return list(KINDS if source.has_gaps else _OF_SCORES | _OF_GAPS)


def check_kind(name: str) -> None:
    if name not in KINDS:
        raise InputError(f"unknown kind {name!r}; {suggest(name, list(KINDS))}")


def draw(what: str | Request, source: Source) -> Figure:
    """Raises NoDataError if the figure would be empty."""
    with styled(source.size):
        return KINDS[what].draw(source) if isinstance(what, str) else curves(source, what)


def render(what: str | Request, source: Source, image: str) -> bytes:
    """The figure as a png, svg or pdf file."""
    draw(what, source).savefig(content := io.BytesIO(), format=image)
    return content.getvalue()


def plot(
    db: Place,
    kind: str | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    by: Names = (),
    campaigns: Names = (),
    where: Names = (),
    mix: Names = (),
    statistic: str | None = None,
    log: str | None = None,
    baseline: str | None = None,
    instance: str | None = None,
    size: str | float | Sequence[float] | None = None,
    include_removed: bool = False,
) -> Figure:
    """A Matplotlib figure of a ``kind``, or of ``y`` against ``x``, as `bigm plot` draws it.

    The arguments are that command's options. ``size`` may also be a pair of inches.
    """
    if bool(kind) == bool(x or y) or bool(x) != bool(y):
        raise InputError(f"give both x and y, or else a kind: {', '.join(KINDS)}")
    if kind:
        check_kind(kind)
    what = kind or Request(str(x), str(y), listed(by), listed(mix), statistic, log)
    with opened(db) as database:
        scope = listed(campaigns), listed(where), baseline, instance, include_removed
        try:
            return draw(what, Source(database, *scope, Size.parse(size)))
        except NoDataError as error:
            raise InputError(f"cannot draw {kind or f'{y} against {x}'}: {error}") from None

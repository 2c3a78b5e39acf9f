"""A campaign's results in sentences."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ...db.estimators import quantiles
from ..figures.gaps import ratio_panels
from ..figures.runs import run_panels
from ..figures.scores import solver_panels
from ..figures.source import Source, comparable
from ..figures.spread import sizes_of

_MOST_NAMED = 6


def findings(source: Source) -> Iterator[str]:
    scores, checks = list(_scores(source)), list(_exactness(source))
    rest = [*_gains(source), *_chances(source)]
    yield from [*checks, *rest, *scores] if source.has_gaps else [*scores, *checks, *rest]


def rankings(source: Source) -> Iterator[tuple[str, pd.DataFrame]]:
    """For each solver, the series from best to worst. Those not run on all instances come last."""
    extra = [
        "instance_id",
        "best_value",
        "seconds_to_target",
        "qubo_seconds",
        "largest_coefficient",
    ]
    for panel in solver_panels(source, ["excess"], extra):
        rows = [
            {
                "recipe": name,
                "instances": own.instance_id.nunique(),
                "median excess": _median(own.excess),
                "share feasible": own.best_value.notna().mean(),
                "share at best known": (own.excess == 0).mean(),
                **{
                    f"median {value.replace('_', ' ')}": _median(own[value]) for value in extra[2:]
                },
            }
            for name in source.in_order(panel.rows.series)
            for own in [panel.rows[panel.rows.series == name]]
        ]
        order = ["instances", "median excess", "share at best known", "share feasible"]
        yield (
            panel.title,
            pd.DataFrame(rows).sort_values(order, ascending=[False, True, False, False]),
        )


def excess_by_family(source: Source) -> Iterator[tuple[str, pd.DataFrame]]:
    for panel in solver_panels(source, ["excess"], ["family"]):
        if panel.rows.family.nunique() > 1:
            table = panel.rows.groupby(["series", "family"]).excess.agg(_median).unstack()
            table = table.loc[source.in_order(panel.rows.series)].rename_axis("recipe")
            yield (
                f"Median excess by family: {panel.title}",
                table.reset_index(allow_duplicates=True),
            )


def _scores(source: Source) -> Iterator[str]:
    for title, table in rankings(source):
        most = table.instances.max()
        whole = table[table.instances == most]
        each = {
            name: "infinite" if np.isinf(excess) else f"{_round(100 * excess)}%"
            for name, excess in zip(whole.recipe, whole["median excess"], strict=True)
        }
        yield (
            f"{title}: on {_counted(most, 'instance')}, the median excess over the best known"
            f" value is {_listed(each)}."
        )
        if lacking := list(table.recipe[table["share feasible"] <= 0.5]):
            yield f"{title}: half of the runs or more had no feasible shot with {_and(lacking)}."


def _exactness(source: Source) -> Iterator[str]:
    slices = source.slices("results")
    rows = slices.read(slices.table, ["exact", "guaranteed", "timed_out"])
    if checked := rows.exact.count():
        yield f"Enumeration finds {rows.exact.sum():,.0f} of {checked:,} QUBOs exact."
    if len(others := rows[rows.exact.isna()]):
        proven = f"{others.guaranteed.sum():,.0f} of {len(others):,}"
        yield f"{proven} QUBOs that were not enumerated are proven exact."
    if limited := rows.timed_out.sum():
        met = _counted(int(limited), "QUBO")
        yield f"{met} met a time limit, so their weights may be larger than need be."


def _gains(source: Source) -> Iterator[str]:
    table = source.slices("results").table
    if table.recipe.nunique() < 2:
        return
    baseline = source.chosen_baseline()
    has_weight = comparable(table[table.recipe == baseline]).all()
    for panel in ratio_panels(source, baseline, ["gap", "weight"]):
        weighed = panel.rows[comparable(panel.rows) & has_weight]
        for value, what, rows in (("gap", "gap", panel.rows), ("weight", "weight M", weighed)):
            rows = rows.dropna(subset=value)
            spans: dict[str, dict[str, float]] = {}
            for name in source.in_order(rows.series):
                own = rows[rows.series == name]
                spans.setdefault(_span(own), {})[name] = _median(own[value])
            for span, medians in spans.items():
                best = sorted(medians, key=medians.__getitem__, reverse=value == "gap")
                each = _listed({name: _round(medians[name]) for name in best})
                yield f"{panel.title}: the {what}, over that of {baseline}, is {each} ({span})."


def _chances(source: Source) -> Iterator[str]:
    for panel in run_panels(source, ["p_optimal"]):
        sizes = sizes_of(panel.rows)
        rows = panel.rows[sizes == sizes.max()]
        medians = rows.groupby("series").p_optimal.median().sort_values(ascending=False)
        each = _listed({str(name): _round(median) for name, median in medians.items()})
        if medians.any():
            where = f"at n = {sizes.max():g}, " if sizes.max() else ""
            yield f"{panel.title}: {where}the median chance of an optimum is {each}."


def _median(values: "pd.Series[float]") -> float:
    known = values.dropna().to_numpy(float)
    return float(quantiles(known, [0.5])[0]) if len(known) else np.nan


def _listed(figures: Mapping[str, str]) -> str:
    """The first few and the last."""
    each = [f"{figure} with {name}" for name, figure in figures.items()]
    if len(each) <= _MOST_NAMED:
        return _and(each)
    return f"{', '.join(each[: _MOST_NAMED - 2])}, and so on to {each[-1]}"


def _and(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _span(rows: pd.DataFrame) -> str:
    low, high = rows.n.min(), rows.n.max()
    sizes = f"{low:g}" if low == high else f"{low:g} to {high:g}"
    return f"median of {_counted(len(rows), 'instance')}, n = {sizes}"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _round(number: float) -> str:
    return (
        f"{number:,.0f}" if number >= 100 else f"{number:.2g}" if number < 1 else f"{number:.3g}"
    )

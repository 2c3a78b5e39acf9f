"""The report's page."""

import base64
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from ...db import records
from ...db.database import Database
from ...db.overview import COSTS, SCORES, without_unknown
from ...db.progress import campaign_names, open_failures, tallies
from ...db.settings import as_number, bare
from ...db.slices import made_up
from ...db.statistics import fit_decay, paired_ratio, summarise
from ..figures import KINDS, kinds_for, render
from ..figures.canvas import CrowdedError, NoDataError
from ..figures.source import Source, comparable
from ..stats import plain_rows
from ..tables import show
from .findings import excess_by_family, findings, rankings

_MOST_FAILURES = 100


def render_page(database: Database, names: Sequence[str], include_removed: bool) -> str:
    chosen = campaign_names(database, *names)
    sources = [Source(database, [name], include_removed=include_removed) for name in chosen]
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters["cell"] = _cell
    template = environment.from_string((Path(__file__).parent / "page.html").read_text("utf-8"))
    return template.render(campaigns=list(map(_campaign, sources)), removed=include_removed)


def _campaign(source: Source) -> dict[str, Any]:
    database, [name] = source.database, source.campaigns
    counts, failures = tallies(database, name), open_failures(database, name)
    results, runs = (source.slices(view).table for view in ("results", "runs"))
    figures, crowded = _figures(source)
    return records.provenance(database, name) | {
        "progress": {k: sum(getattr(t, k) for t in counts) for k in ("done", "failed", "left")},
        "made_up": sorted({*made_up(results), *made_up(runs)}),
        "inputs": _inputs(results),
        "has_gaps": results.enumerated.any(),
        "has_runs": len(runs) > 0,
        "incomparable": sorted(set(results.recipe[~comparable(results)])),
        "findings": list(findings(source)),
        "rankings": [] if source.has_gaps else _plain(_leading(source)),
        "figures": figures,
        "crowded": crowded,
        "tables": _plain(_tables(source)),
        "failures": failures[:_MOST_FAILURES],
        "more_failures": max(0, len(failures) - _MOST_FAILURES),
    }


def _inputs(slices: pd.DataFrame) -> dict[str, list[str]]:
    """The families' settings that are text, which may name data that the file does not show."""
    found = {
        bare(name).replace("_", " "): sorted(set(slices[name].dropna()))
        for name in map(str, slices.columns)
        if name.startswith("family.")
    }
    return {name: values for name, values in found.items() if None in map(as_number, values)}


def _figures(source: Source) -> tuple[list[tuple[str, str]], list[str]]:
    """The captions and images, and the kinds that have too many panels."""
    drawn, crowded = [], []
    for name in kinds_for(source):
        try:
            image = base64.b64encode(render(name, source, "png")).decode()
        except NoDataError as error:
            crowded += [name] if isinstance(error, CrowdedError) else []
        else:
            drawn.append((KINDS[name].caption, image))
    return drawn, crowded


def _leading(source: Source) -> Iterator[tuple[str, pd.DataFrame]]:
    yield from ((f"The recipes by excess: {title}", table) for title, table in rankings(source))
    yield from excess_by_family(source)


def _tables(source: Source) -> Iterator[tuple[str, pd.DataFrame]]:
    database, results = source.database, source.slices("results").table
    scope: dict[str, Any] = {"campaigns": source.campaigns}
    scope["include_removed"] = source.include_removed
    scores = [
        ("Excess and time to target", summarise(database, SCORES, **scope)),
        ("The cost of each QUBO", summarise(database, COSTS, **scope)),
    ]
    yield from [] if source.has_gaps else scores
    yield "Weights and gaps", summarise(database, **scope)
    recipes = [name for name in source.recipes if name in set(results.recipe)]
    baseline = source.chosen_baseline() if results.enumerated.any() else None
    for recipe in (recipe for recipe in recipes if baseline and recipe != baseline):
        ratios = paired_ratio(database, recipe, str(baseline), **scope)
        yield f"Gap of {recipe} over {baseline}", ratios[ratios.pairs > 0]
    yield "Runs", summarise(database, ["p_optimal", "p_feasible", "approx_ratio"], **scope)
    yield "Decay of p_optimal with n", fit_decay(database, **scope).dropna(subset="beta")
    yield from scores if source.has_gaps else []


def _plain(tables: Iterator[tuple[str, pd.DataFrame]]) -> list[tuple[str, list[str], object]]:
    """Without the rows of values that nothing has, or will have."""
    known = ((title, without_unknown(table)) for title, table in tables)
    return [
        (title, list(table.columns), plain_rows(table)) for title, table in known if len(table)
    ]


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return show(value)
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:.4g}"

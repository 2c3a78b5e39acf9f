"""The report's page."""

import base64
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from ...db import records
from ...db.database import Database
from ...db.progress import campaign_names, open_failures, tallies
from ...db.slices import Slices
from ...db.statistics import fit_decay, paired_ratio, summarise
from ..figures import KINDS, NoDataError, Source, render
from ..figures.style import in_order
from ..stats import plain_rows
from ..tables import show
from .findings import findings

_MOST_FAILURES = 100


def render_page(database: Database, names: Sequence[str]) -> str:
    chosen = campaign_names(database, *names)
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters["cell"] = _cell
    template = environment.from_string((Path(__file__).parent / "page.html").read_text("utf-8"))
    return template.render(campaigns=[_campaign(database, name) for name in chosen])


def _campaign(database: Database, name: str) -> dict[str, Any]:
    counts, failures = tallies(database, name), open_failures(database, name)
    recipes = in_order(Slices(database, "results", [name], []).table.recipe)
    return records.provenance(database, name) | {
        "progress": {k: sum(getattr(t, k) for t in counts) for k in ("done", "failed", "left")},
        "findings": list(findings(database, name, recipes)),
        "figures": list(_figures(Source(database, [name]))),
        "tables": [
            (title, list(table.columns), plain_rows(table))
            for title, table in _tables(database, name, recipes)
            if len(table)
        ],
        "failures": failures[:_MOST_FAILURES],
        "more_failures": max(0, len(failures) - _MOST_FAILURES),
    }


def _figures(source: Source) -> Iterator[tuple[str, str]]:
    for name, kind in KINDS.items():
        try:
            yield kind.caption, base64.b64encode(render(name, source, "png")).decode()
        except NoDataError:
            continue


def _tables(
    database: Database, name: str, recipes: list[str]
) -> Iterator[tuple[str, pd.DataFrame]]:
    yield "Weights and gaps", summarise(database, campaigns=name)
    for recipe in recipes[1:]:
        ratios = paired_ratio(database, recipe, recipes[0], campaigns=name)
        yield f"Gap of {recipe} over {recipes[0]}", ratios[ratios.pairs > 0]
    scores = ["p_optimal", "p_feasible", "approx_ratio"]
    yield "Runs", summarise(database, scores, campaigns=name)
    yield "Decay of p_optimal with n", fit_decay(database, campaigns=name).dropna(subset="beta")


def _cell(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else show(value)

"""Merging what two databases asked of one cell.

A campaign that both have keeps the target's plan. What only the source asked for joins it as an
inactive step, like a block that was removed from the file: it shows in the views, and is not run.
"""

from collections.abc import Callable, Iterator
from typing import Any

from sqlalchemy import Connection, select

from .database import Record, upsert
from .plans import file_cells_like
from .tables import campaigns, cells, members, picks, steps

Pages = Callable[[Any], Iterator[list[Record]]]


def merge_campaigns(pages: Pages, ours: Connection) -> set[str]:
    """Bring back the campaigns that the target deleted. Returns those that it has plans for."""
    known = set(ours.scalars(select(cells.c.campaign).distinct()))
    for page in pages(select(campaigns)):
        rows = [row for row in page if row["name"] not in known]
        upsert(ours, campaigns, rows, update=["spec", "updated_at", "invocation"])
    return known


def merge_plans(pages: Pages, ours: Connection, cell: Record, known_campaigns: set[str]) -> None:
    key, known = cell["key"], cell["campaign"] in known_campaigns
    listed = select(members).where(members.c.cell_key == key).order_by(members.c.position)
    places: dict[int, int] = {}
    if known and cell["seed"] is None:
        places = _append_files(ours, cell, [row for page in pages(listed) for row in page])
    else:
        for page in pages(listed):
            upsert(ours, members, page)

    held = ours.execute(select(steps).where(steps.c.cell_key == key)).mappings().all()
    extents = {(row["method_key"], row["selection"]): row["extent"] for row in held}
    current = {row["slot"]: row["method_key"] for row in held if not row["superseded"]}
    for page in pages(select(steps).where(steps.c.cell_key == key)):
        for step in page:
            if places and step["selection"] == "all":
                step["extent"] = max(places.values()) + 1
            own = extents.get((step["method_key"], step["selection"]), 0)
            step["extent"] = max(step["extent"], own)
            step["active"] &= not known
            step["superseded"] |= (
                current.get(step["slot"], step["method_key"]) != step["method_key"]
            )
        upsert(ours, steps, page, update=["extent"])

    ranked = set(ours.scalars(select(picks.c.selection).where(picks.c.cell_key == key)))
    for page in pages(select(picks).where(picks.c.cell_key == key)):
        for pick in page:
            pick["position"] = places.get(pick["position"], pick["position"])
            # The first instances are the same on both sides, but the top ones need not be.
            if pick["selection"] in ranked and (places or pick["selection"] != "first"):
                pick["rank"] = None
        upsert(ours, picks, page)


def _append_files(ours: Connection, cell: Record, files: list[Record]) -> dict[int, int]:
    """Add the files that the target lacks, and return each source position's place in it."""
    held = ours.execute(select(members).where(members.c.cell_key.in_(file_cells_like(cell)))).all()
    own = {(r.source, r.instance_key): r.position for r in held if r.cell_key == cell["key"]}
    paths = {row.source for row in held if not row.superseded}
    places = {}
    for row in files:
        file = row["source"], row["instance_key"]
        if file not in own:
            own[file] = len(own)
            replaced = row["superseded"] or row["source"] in paths
            state = {"position": own[file], "active": False, "superseded": replaced}
            upsert(ours, members, [row | state])
        places[row["position"]] = own[file]
    return places

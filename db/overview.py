"""The summary that is given when no value is asked for."""

import pandas as pd

from .database import Database
from .errors import DatabaseError
from .frames import Names, listed
from .statistics import sliced, summary

SCORES = ["excess", "seconds_to_target"]
COSTS = ["qubo_seconds", "largest_coefficient"]
_USUAL = ["weight", "gap"]


def overview(
    database: Database,
    *,
    campaigns: Names = (),
    by: Names | None = None,
    where: Names = (),
    mix: Names = (),
    include_removed: bool = False,
    runs: bool = True,
    brief: bool = False,
) -> pd.DataFrame:
    """Weights and gaps. Where no gap is planned, the runs' scores and the QUBOs' costs lead.

    ``brief`` leaves out the values that no row has or will have.
    """
    parts = []
    wanted = [("runs", SCORES), ("results", COSTS), ("results", _USUAL)]
    for view, usual in wanted[0 if runs else 1 :]:
        values = [value for value in usual if value not in listed(by or ())]
        try:
            with sliced(database, values, campaigns, by, where, view, include_removed) as found:
                slices, keys = found
                table = slices.table
                if usual is not _USUAL:
                    table = table[~table.enumerated.astype(bool)]
                elif brief and not table.enumerated.all():
                    parts.append(summary(slices, table, values[:-1], keys, listed(mix)))
                    table, values = table[table.enumerated.astype(bool)], values[-1:]
                parts.append(summary(slices, table, values, keys, listed(mix)))
        except DatabaseError:
            # The request may name what only results have. If it is wrong, they refuse it too.
            if view == "results":
                raise
    filled = [part for part in parts if len(part)] or parts[-1:]
    statistics = list(parts[-1].loc[:, "value":].columns)
    keys = list(dict.fromkeys(c for part in filled for c in part.columns if c not in statistics))
    whole = pd.concat(filled, ignore_index=True)[[*keys, *statistics]]
    return without_unknown(whole) if brief else whole


def without_unknown(table: pd.DataFrame) -> pd.DataFrame:
    """Less the rows of a summary that have nothing known and nothing to come."""
    if not {"count", "missing"} <= {*table.columns}:
        return table
    return table[(table["count"] > 0) | (table.missing.fillna(0) > 0)]

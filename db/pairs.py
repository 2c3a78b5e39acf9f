"""Pairing one recipe's rows with another's, on the same instances and with like settings."""

from collections.abc import Sequence

import pandas as pd

from .errors import DatabaseError
from .slices import Slices

_SAME = ("cell_id", "solver", "solver_parameters", "selection", "repeat")


def paired_slices(table: pd.DataFrame, numerator: str, denominator: str) -> pd.DataFrame:
    """The numerator's slices, each with the index of its ``partner`` in the denominator.

    Where both recipes sweep a setting over the same values, equal values are paired. Otherwise
    each is paired with each, and the denominator's settings are the columns ``... below``.
    """
    recipes = sorted(set(table.recipe))
    for name in (numerator, denominator):
        if name not in recipes:
            raise DatabaseError(
                f"no rows have the recipe {name!r}; found: {', '.join(recipes) or 'none'}"
            )
    same = [name for name in _SAME if name in table]
    settings = [name for name in table.columns if name.startswith("penalty.")]
    below = table[table.recipe == denominator][[*same, *settings, "expected"]]
    below = below.rename(columns={name: f"{name} below" for name in (*settings, "expected")})
    pairs = table[table.recipe == numerator].merge(below.reset_index(names="partner"), on=same)
    for name in (name for name in settings if pairs[name].nunique() > 1):
        ours, theirs = pairs[name].astype("string"), pairs[f"{name} below"].astype("string")
        swept = [
            cell
            for cell, index in pairs.groupby("cell_id").groups.items()
            if ours[index].nunique() > 1 and {*ours[index].dropna()} == {*theirs[index].dropna()}
        ]
        pairs = pairs[~pairs.cell_id.isin(swept) | (ours.fillna("") == theirs.fillna(""))]
    expected = pairs[["expected", "expected below"]].min(axis=1)
    return pairs.assign(expected=expected).reset_index(drop=True)


def read_ratios(
    slices: Slices, pairs: pd.DataFrame, values: list[str], kept: Sequence[str] = ()
) -> pd.DataFrame:
    """The ratio of each value, and the numerator's ``kept`` columns, on each paired instance."""
    above = slices.read(pairs, ["partner", "position", *values, *kept])
    below = slices.read(slices.table.loc[pairs.partner.unique()], ["position", *values])
    below = below.add_suffix(" below").rename(columns={"position below": "position"})
    both = above.merge(below.reset_index(names="partner"), on=["partner", "position"])
    ratios = {value: both[value] / both[f"{value} below"] for value in values}
    return both[list(dict.fromkeys(kept))].assign(**ratios)

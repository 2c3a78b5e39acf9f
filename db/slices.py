"""A view as slices: the rows of one method on one cell, which share all their parameters.

There are few slices however many rows there are. So groups are worked out on them, and only
numbers are read for each row.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import ColumnElement, Connection, Select, and_, bindparam, or_, select

from .database import Database, Record
from .errors import DatabaseError
from .progress import campaign_names
from .settings import (
    NAMED_INPUTS,
    bare,
    filtered_name,
    flattened,
    is_setting,
    natural_order,
    passes,
)
from .tables import cells, methods, steps
from .views import VIEWS, condition

# The families' parameters that the views have as columns of their own.
_FAMILY_COLUMNS = [
    each.name
    for each in cells.c
    if each.name not in ("key", "campaign", "family", "n", "seed", "parameters")
]
_TIMES_TO_TARGET = ("time_to_target", "seconds_to_target")
# Where these are NULL, the run has failed. Leaving such runs out would flatter their recipe.
INFINITE_ON_FAILURE = ("excess", *_TIMES_TO_TARGET)


class Slices:
    """The slices of a view that pass the filters.

    Args:
        include_removed: Also take what edits have removed from the campaigns' plans.

    Attributes:
        table: One row a slice. It has the view's columns that are the same within a slice, and
            each setting as ``OWNER.KEY``. ``expected`` is the planned number of rows, ``size``
            the n that the family was asked for, and ``enumerated`` whether a gap is planned.
        counts_missing: Whether ``expected`` can be set against the rows that are read.
    """

    def __init__(
        self,
        database: Database,
        view: str,
        campaigns: Sequence[str],
        where: Sequence[str],
        include_removed: bool = False,
    ) -> None:
        self.database, self.view = database, VIEWS[view]
        self._keys = [
            "cell_id",
            *(["run_id", "selection"] if view == "runs" else ["formulation_id"]),
        ]
        include_removed |= "in_plan" in map(filtered_name, where)
        self.include_removed = include_removed
        source = _described(view, include_removed).subquery()
        of_settings = [text for text in where if is_setting(filtered_name(text))]
        shared = [t for t in where if t not in of_settings and filtered_name(t) in source.c]
        single = [text for text in where if text not in (*of_settings, *shared)]
        self._conditions = [condition(self.view, text) for text in single]
        self.counts_missing = not (single or include_removed)
        if not include_removed:
            self._conditions.append(self.view.c.in_plan)
        query = select(source).where(
            source.c.campaign.in_(campaign_names(database, *campaigns)),
            *(condition(source, text) for text in shared),
        )
        rows = [
            row
            for row in map(_with_settings, database.fetch(query))
            if all(passes(row.get(filtered_name(text)), text) for text in of_settings)
        ]
        names = dict.fromkeys([*source.c.keys(), "size", *(name for row in rows for name in row)])
        # Through objects, since a float would round a 63-bit seed.
        listed = [[row.get(name) for name in names] for row in rows]
        self.table = pd.DataFrame(listed, columns=list(names), dtype=object).convert_dtypes()

    def holding(self, chosen: pd.DataFrame) -> ColumnElement[bool]:
        """The condition on the view for the rows of these slices."""
        rows = chosen[self._keys].to_dict("records")
        found = or_(*(and_(*(self.view.c[k] == row[k] for k in self._keys)) for row in rows))
        return and_(found, *self._conditions)

    def read(self, chosen: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
        """The view's rows in these slices, with numbers as floats and failures as infinite.

        A column that the view lacks is taken from ``chosen``. The index is that of the slices.
        """
        names = list(dict.fromkeys(columns))
        timed = [name for name in _TIMES_TO_TARGET if name in names]
        wanted = dict.fromkeys([*names, *(["excess"] if timed else [])])
        stored = [name for name in wanted if name in self.view.c] or ["position"]
        query = select(*(self.view.c[name] for name in stored)).where(
            *(self.view.c[key] == bindparam(f"the_{key}") for key in self._keys), *self._conditions
        )
        keys = [
            {f"the_{key}": value for key, value in zip(self._keys, values, strict=True)}
            for values in zip(*(chosen[key].tolist() for key in self._keys), strict=True)
        ]

        def fetch(connection: Connection) -> list[Any]:
            # The driver's own tuples: SQLAlchemy's rows would double the time.
            return [connection.execute(query, key).cursor.fetchall() for key in keys]

        parts = self.database.read(fetch)
        owners = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        found: dict[str, Any] = {n: chosen[n].array[owners] for n in names if n not in stored}
        for k, name in enumerate(stored):
            kind = object if self.view.c[name].type.python_type is str else float
            found[name] = np.array([row[k] for part in parts for row in part], kind)
        if "excess" in found:
            found["excess"][np.isnan(found["excess"])] = np.inf
        for name in timed:
            # If a slice's successes have no such time, neither have its failures.
            untimed = owners[(found["excess"] == 0) & np.isnan(found[name])]
            found[name][(found["excess"] > 0) & ~np.isin(owners, untimed)] = np.inf
        return pd.DataFrame({name: found[name] for name in names}, chosen.index[owners])


def group_keys(table: pd.DataFrame, by: Sequence[str], mix: Sequence[str] = ()) -> list[str]:
    """Those of ``by`` that describe slices, and then each parameter that a group would mix."""
    columns = [str(name) for name in table.columns]
    of_families = [c for c in columns if c.startswith("family.") and c != "family.n"]
    kinds = [
        (["campaign", *_FAMILY_COLUMNS, *of_families], ["family"]),
        (["seed"], ["campaign", "family"]),
        (["solver", "selection"], ["family", "n", "recipe"]),
        ([c for c in columns if c.startswith("penalty.")], ["family", "recipe"]),
        # A solver's settings may follow the size, as an anneal's time does.
        ([c for c in columns if c.startswith("solver.")], ["family", "n", "recipe"]),
    ]
    known = list(dict.fromkeys(name for names, _ in kinds for name in names))
    asked = {name.lower() for name in mix}
    asked |= {bare(name) for name in asked if name.startswith("family.")} & {*_FAMILY_COLUMNS}
    mixed = {name for name in known if {name.lower(), bare(name).lower()} & asked}
    for name in mix:
        if name.lower() not in ("all", *map(str.lower, [*columns, *known, *map(bare, known)])):
            raise DatabaseError(
                f"{name!r} is not a parameter to mix; choose all, or from: {', '.join(known)}"
            )
    keys = [name for name in by if name in columns]
    for parameters, scope in kinds if len(table) and "all" not in mix else ():
        for name in parameters:
            if name in columns and name not in (*keys, *mixed):
                within = [key for key in dict.fromkeys([*keys, *scope]) if key in columns]
                keys += [name] if differs(table, name, within) else []
    return keys


def made_up(table: pd.DataFrame) -> list[str]:
    """What in these slices declares itself not to be real, such as ``synthetic prices``."""
    return [
        f"{word} {bare(name)}"
        for name in map(str, table.columns)
        for word in ("synthetic", "stand-in")
        if is_setting(name) and (table[name] == word).any()
    ]


def differs(table: pd.DataFrame, name: str, within: Sequence[str]) -> bool:
    """Whether slices that agree in the columns ``within`` differ in another."""
    both = set(zip(*(map(str, table[each].tolist()) for each in (name, *within)), strict=True))
    return len(both) > len({row[1:] for row in both})


def groups(table: pd.DataFrame, keys: list[str]) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """Each group's keys, with None for NULL, and its rows."""
    if not keys:
        yield {}, table
        return
    found = [
        ([None if pd.isna(value) else value for value in list(values)], part)
        for values, part in table.groupby(keys, dropna=False, sort=False, observed=True)
    ]
    for plain, part in sorted(found, key=lambda group: list(map(natural_order, group[0]))):
        yield dict(zip(keys, plain, strict=True)), part


def _described(view: str, include_removed: bool) -> Select[Any]:
    method, recipe, incumbent, bound = (methods.alias() for _ in range(4))
    own = steps.alias()
    runs = view == "runs"
    solver = [
        method.c.name.label("solver"),
        method.c.parameters.label("solver_parameters"),
        *(method.c.time, method.c.dt, method.c.repeat),
        *(steps.c.selection, method.c.key.label("run_id")),
    ]
    enumerated = select(own.c.cell_key).where(
        own.c.cell_key == cells.c.key,
        own.c.method_key == recipe.c.key,
        own.c.goal_kind == "spectrum",
    )
    return (
        select(
            *(each for each in cells.c if each.name != "key"),
            cells.c.key.label("cell_id"),
            steps.c.recipe,
            recipe.c.key.label("formulation_id"),
            recipe.c.parameters.label("recipe_parameters"),
            recipe.c.comparable,
            incumbent.c.name.label(NAMED_INPUTS["incumbent"]),
            incumbent.c.parameters.label("incumbent_parameters"),
            bound.c.name.label(NAMED_INPUTS["bound"]),
            bound.c.parameters.label("bound_parameters"),
            steps.c.planned.label("expected"),
            enumerated.exists().label("enumerated"),
            *(solver if runs else []),
        )
        .join(steps, steps.c.cell_key == cells.c.key)
        .join(method, method.c.key == steps.c.method_key)
        .join(recipe, recipe.c.key == (method.c.formulation_key if runs else method.c.key))
        .join(incumbent, incumbent.c.key == recipe.c.incumbent_key)
        .outerjoin(bound, bound.c.key == recipe.c.bound_key)
        .where(~steps.c.superseded, method.c.kind == ("run" if runs else "formulation"))
        .where(*([] if include_removed else [steps.c.active, steps.c.planned > 0]))
        .order_by(cells.c.key, steps.c.method_key)
    )


def _with_settings(row: Record) -> Record:
    family = flattened("family", row["parameters"])
    size = family.get("family.n", None if row["seed"] is None else str(row["n"]))
    penalty: Record = {}
    for owner in ("recipe", "incumbent", "bound"):
        penalty |= flattened("penalty", row[f"{owner}_parameters"]) | penalty
    return (
        row | {"size": size} | family | penalty | flattened("solver", row.get("solver_parameters"))
    )

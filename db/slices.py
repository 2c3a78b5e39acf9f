"""A view as slices: the rows of one method on one cell, which share all their parameters.

There are few slices however many rows there are. So groups are worked out on them, and only
numbers are read for each row.
"""

import json
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd
from sqlalchemy import ColumnElement, Select, and_, case, or_, select

from .database import Database
from .errors import DatabaseError
from .progress import campaign_names
from .tables import cells, methods, steps
from .views import VIEWS, condition, filtered_column

_OF_INSTANCES = ["campaign", "degree", "density", "bits", "gamma", "prices"]


class Slices:
    """The slices of a view that pass the filters.

    Attributes:
        table: One row a slice. It has the view's columns that are the same within a slice, each
            setting as ``penalty.KEY`` or ``solver.KEY``, and the number of rows ``expected``.
        filters_rows: Whether a filter looks at single rows, so that none can be called missing.
    """

    def __init__(
        self, database: Database, view: str, campaigns: Sequence[str], where: Sequence[str]
    ) -> None:
        self.database, self.view = database, VIEWS[view]
        self._method = "run_id" if view == "runs" else "formulation_id"
        source = _described(view).subquery()
        names = campaign_names(database, *campaigns)
        shared = [text for text in where if filtered_column(text) in source.c]
        self._conditions = [condition(self.view, text) for text in where if text not in shared]
        self.filters_rows = bool(self._conditions)
        query = select(source).where(
            source.c.campaign.in_(names), *(condition(source, text) for text in shared)
        )
        rows = [_with_settings(row) for row in database.fetch(query)]
        self.table = pd.DataFrame(rows, columns=None if rows else source.c.keys()).convert_dtypes()

    def holding(self, chosen: pd.DataFrame) -> ColumnElement[bool]:
        """The condition on the view for the rows of these slices."""
        keys = ["cell_id", self._method, *(["selection"] if "selection" in self.view.c else [])]
        rows = chosen[keys].to_dict("records")
        found = or_(*(and_(*(self.view.c[key] == row[key] for key in keys)) for row in rows))
        return and_(found, *self._conditions)

    def read(self, chosen: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
        """The view's rows in these slices, with numbers as floats."""
        names = list(dict.fromkeys(columns))
        parts = [self._read_one(chosen.iloc[[k]], names) for k in range(len(chosen))]
        return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=names)

    def _read_one(self, one: pd.DataFrame, names: list[str]) -> pd.DataFrame:
        query = select(*(self.view.c[name] for name in names)).where(self.holding(one))
        # The driver's own tuples: SQLAlchemy's rows would double the time.
        rows = self.database.read(lambda connection: connection.execute(query).cursor.fetchall())
        numeric = {n: float for n in names if self.view.c[n].type.python_type is not str}
        return pd.DataFrame.from_records(rows, columns=names).astype(numeric)


def group_keys(table: pd.DataFrame, by: Sequence[str], mix: Sequence[str] = ()) -> list[str]:
    """Those of ``by`` that describe slices, and then each parameter that a group would mix."""
    columns = [str(name) for name in table.columns]
    kinds = [
        ([*_OF_INSTANCES, *(c for c in columns if c.startswith("family."))], ["family"]),
        (["solver", "selection"], ["family", "n", "recipe"]),
        ([c for c in columns if c.startswith("penalty.")], ["family", "recipe"]),
        # A solver's settings may follow the size, as an anneal's time does.
        ([c for c in columns if c.startswith("solver.")], ["family", "n", "recipe"]),
    ]
    keys = [name for name in by if name in columns]
    for name in mix:
        if name not in ("all", "solver", "selection", *_OF_INSTANCES, *columns):
            known = ", ".join(dict.fromkeys(n for names, _ in kinds for n in names))
            raise DatabaseError(
                f"{name!r} is not a parameter to mix; choose all, or from: {known}"
            )
    for parameters, scope in kinds:
        for name in parameters:
            if name in columns and name not in (*keys, *mix) and "all" not in mix and len(table):
                within = [key for key in dict.fromkeys([*keys, *scope]) if key in columns]
                if table.groupby(within, dropna=False)[name].nunique(dropna=False).max() > 1:
                    keys.append(name)
    return keys


def groups(table: pd.DataFrame, keys: list[str]) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """Each group's keys, with None for NULL, and its rows."""
    if not keys:
        yield {}, table
        return
    for values, part in table.groupby(keys, dropna=False, sort=True, observed=True):
        plain = [None if pd.isna(value) else value for value in list(values)]
        yield dict(zip(keys, plain, strict=True)), part


def _described(view: str) -> Select[Any]:
    method, recipe, incumbent, bound = (methods.alias() for _ in range(4))
    runs = view == "runs"
    solver = [
        method.c.name.label("solver"),
        method.c.parameters.label("solver_parameters"),
        *(method.c.time, method.c.dt, steps.c.selection, method.c.key.label("run_id")),
    ]
    # A cell of files keeps the places of files that were replaced.
    expected = case((cells.c.seed.is_(None), steps.c.planned), else_=steps.c.extent)
    return (
        select(
            *(each for each in cells.c if each.name != "key"),
            cells.c.key.label("cell_id"),
            steps.c.recipe,
            recipe.c.key.label("formulation_id"),
            recipe.c.parameters.label("penalty_parameters"),
            incumbent.c.name.label("penalty.incumbent"),
            bound.c.name.label("penalty.sdp"),
            expected.label("expected"),
            *(solver if runs else []),
        )
        .join(steps, steps.c.cell_key == cells.c.key)
        .join(method, method.c.key == steps.c.method_key)
        .join(recipe, recipe.c.key == (method.c.formulation_key if runs else method.c.key))
        .join(incumbent, incumbent.c.key == recipe.c.incumbent_key)
        .outerjoin(bound, bound.c.key == recipe.c.bound_key)
        .where(~steps.c.superseded, method.c.kind == ("run" if runs else "formulation"))
        .order_by(cells.c.key, steps.c.method_key)
    )


def _with_settings(row: dict[str, Any]) -> dict[str, Any]:
    settings = {"family": row["parameters"], "penalty": row.pop("penalty_parameters")}
    settings["solver"] = row.get("solver_parameters", "{}")
    return row | {
        f"{owner}.{key}": None if value is None else str(value)
        for owner, text in settings.items()
        for key, value in json.loads(text).items()
        if owner != "family" or key not in row
    }

"""Views and queries as DataFrames."""

import os
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext

import pandas as pd

from .database import Database
from .raw_sql import run_query
from .views import VIEWS, select_rows

Names = str | Sequence[str]
Place = str | os.PathLike[str] | Database

_DTYPES = {str: "string", int: "Int64", float: "float64", bool: "boolean"}
_CHUNK_ROWS = 50_000


def listed(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(dict.fromkeys(names))


def opened(db: Place, views_only: bool = False) -> AbstractContextManager[Database]:
    return nullcontext(db) if isinstance(db, Database) else Database(db, views_only=views_only)


def read_view(
    db: Place,
    view: str = "results",
    *,
    campaigns: Names = (),
    where: Names = (),
) -> pd.DataFrame:
    """The rows of ``results`` or ``runs`` that pass filters such as ``"n>=12"``."""
    names, filters = listed(campaigns), listed(where)
    with opened(db) as database:
        return pd.concat(view_chunks(database, view, names, filters), ignore_index=True)


def read_sql(db: Place, query: str) -> pd.DataFrame:
    """The result of one SELECT. It cannot change the database."""
    with opened(db, views_only=True) as database, run_query(database, query) as (columns, rows):
        return pd.DataFrame.from_records(
            [tuple(row) for row in rows], columns=columns, coerce_float=True
        )


def view_chunks(
    database: Database, view: str, campaigns: Sequence[str], where: Sequence[str]
) -> Iterator[pd.DataFrame]:
    """A view in pieces of bounded size and the same types. There is at least one."""
    query = select_rows(database, view, campaigns, where)
    types = {each.name: _DTYPES[each.type.python_type] for each in VIEWS[view].c}
    with database.engine.connect() as connection:
        result = connection.execution_options(stream_results=True).execute(query)
        while True:
            rows = result.fetchmany(_CHUNK_ROWS)
            # Through objects, since a float would round a 63-bit seed.
            yield pd.DataFrame(rows, columns=list(types), dtype=object).astype(types)
            if len(rows) < _CHUNK_ROWS:
                return

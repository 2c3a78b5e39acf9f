"""Views and queries as DataFrames."""

import os
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext

import pandas as pd
from sqlalchemy import select

from .database import Database
from .progress import campaign_names
from .raw_sql import run_query
from .views import VIEWS, condition, filtered_column, view_for

Place = str | os.PathLike[str] | Database

_DTYPES = {str: "string", int: "Int64", float: "float64", bool: "boolean"}
_CHUNK_ROWS = 50_000


def opened(db: Place) -> AbstractContextManager[Database]:
    return nullcontext(db) if isinstance(db, Database) else Database(db)


def read_view(
    db: Place,
    view: str = "results",
    *,
    campaigns: str | Sequence[str] = (),
    where: str | Sequence[str] = (),
) -> pd.DataFrame:
    """The rows of ``results`` or ``runs`` that pass filters such as ``"n>=12"``."""
    names, filters = ([x] if isinstance(x, str) else x for x in (campaigns, where))
    with opened(db) as database:
        return pd.concat(view_chunks(database, view, names, filters), ignore_index=True)


def read_sql(db: Place, query: str) -> pd.DataFrame:
    """The result of one SELECT. It cannot change the database."""
    with opened(db) as database, run_query(database, query) as (columns, rows):
        return pd.DataFrame.from_records(
            [tuple(row) for row in rows], columns=columns, coerce_float=True
        )


def view_chunks(
    database: Database, view: str, campaigns: Sequence[str], where: Sequence[str]
) -> Iterator[pd.DataFrame]:
    """A view in pieces of bounded size and the same types. There is at least one."""
    source = VIEWS[view_for([filtered_column(text) for text in where], view)]
    names = campaign_names(database, *campaigns)
    query = select(source).where(
        source.c.campaign.in_(names), *(condition(source, text) for text in where)
    )
    types = {each.name: _DTYPES[each.type.python_type] for each in source.c}
    with database.engine.connect() as connection:
        result = connection.execution_options(stream_results=True).execute(query)
        while True:
            rows = result.fetchmany(_CHUNK_ROWS)
            # Through objects, since a float would round a 63-bit seed.
            yield pd.DataFrame(rows, columns=list(types), dtype=object).astype(types)
            if len(rows) < _CHUNK_ROWS:
                return

"""bigm export: views as CSV or Parquet, and stored instances, QUBOs and circuits."""

from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..tasks.errors import InputError
from .options import DEFAULT_DATABASE, DatabaseOption, WhereOption, check_target
from .tables import notice, spreadsheet_safe

if TYPE_CHECKING:
    import pandas as pd

    from ..db.database import Database


class What(StrEnum):
    RESULTS = "results"
    RUNS = "runs"
    INSTANCE = "instance"
    QUBO = "qubo"
    CIRCUIT = "circuit"


_SUFFIXES = {
    What.RESULTS: (".csv", ".parquet"),
    What.RUNS: (".csv", ".parquet"),
    What.INSTANCE: (".lp",),
    What.QUBO: (".json", ".lp", ".bqm"),
    What.CIRCUIT: (".qasm",),
}


def export(
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="A view as .csv or .parquet, an instance as .lp, a QUBO as convert writes it,"
            " a circuit as .qasm.",
        ),
    ],
    what: Annotated[What, typer.Argument(help="What to write.")] = What.RESULTS,
    instance: Annotated[
        str | None,
        typer.Argument(metavar="[INSTANCE]", help="An instance_id, or a file's source."),
    ] = None,
    campaign: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Default: all of them.")
    ] = None,
    recipe: Annotated[str | None, typer.Option(help="Short for --where recipe=RECIPE.")] = None,
    where: WhereOption = None,
    db: DatabaseOption = DEFAULT_DATABASE,
) -> None:
    """Write a view, or a stored instance, QUBO or circuit, to a file."""
    from ..db.database import Database
    from ..db.frames import view_chunks

    is_view = what in (What.RESULTS, What.RUNS)
    if is_view == bool(instance):
        raise InputError(
            f"`export {what}` takes no instance; filter it with --where or --campaign"
            if is_view
            else f"`export {what}` needs an instance_id from the results view"
        )
    check_target(output, _SUFFIXES[what], db)
    filters = [*(where or []), *([f"recipe={recipe}"] if recipe else [])]
    with Database(db) as database:
        if instance:
            _write_stored(database, what, instance, campaign or [], filters, output)
            notice(f"Wrote {output}.")
        else:
            count = _write_table(view_chunks(database, what, campaign or [], filters), output)
            notice(f"Wrote {count} rows to {output}.")


def _write_table(chunks: "Iterator[pd.DataFrame]", output: Path) -> int:
    import pyarrow
    from pyarrow import parquet

    from ..tasks.atomic import replacing

    count, writer = 0, None
    with replacing(output) as file:
        for number, chunk in enumerate(chunks):
            count += len(chunk)
            if output.suffix.lower() == ".csv":
                for name in (name for name in chunk.columns if chunk[name].dtype == "string"):
                    chunk[name] = chunk[name].map(spreadsheet_safe, na_action="ignore")
                chunk.to_csv(file, header=number == 0, index=False, lineterminator="\n")
            else:
                table = pyarrow.Table.from_pandas(chunk, preserve_index=False)
                writer = writer or parquet.ParquetWriter(file, table.schema)
                writer.write_table(table)
        if writer:
            writer.close()
    return count


def _write_stored(
    database: "Database", what: What, name: str, names: list[str], where: list[str], output: Path
) -> None:
    from ..db import records
    from ..orchestrator.planning.restore import stored_model, stored_qubo, stored_solver
    from ..tasks.atomic import write_atomically
    from ..tasks.formats.lp_writer import to_lp
    from ..tasks.solvers.circuit import export_qasm

    key = records.instance_key(database, name)
    if what is What.INSTANCE:
        write_atomically(output, to_lp(stored_model(database, key)).encode())
        return
    row = records.one_method(
        database, "results" if what is What.QUBO else "runs", key, names, where
    )
    qubo = stored_qubo(database, key, row["formulation_id"])
    if what is What.QUBO:
        qubo.assembled().save(output)
    elif qasm := export_qasm(stored_solver(database, row["run_id"]), qubo.target):
        write_atomically(output, qasm.encode())
    else:
        raise InputError(f"a {row['solver']} run has no stored circuit; choose an anneal's")

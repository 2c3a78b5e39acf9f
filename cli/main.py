"""The entry point. Commands import what is heavy only once they run."""

import atexit
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from ..db.errors import DatabaseError, StorageError
from ..tasks.errors import InputError
from . import db, ionq
from .campaigns import delete, show
from .convert import convert
from .decode import decode
from .export import export
from .listing import list_all
from .plot import plot
from .report import report
from .run import init, run
from .solve import solve
from .sql import sql
from .stats import stats
from .status import failures, status
from .tables import notice
from .verify import verify

app = typer.Typer(
    help="Small, provably exact penalty weights for QUBOs.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"bigm {version('bigm')}")
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    if context.invoked_subcommand in ("convert", "solve", "decode", "verify"):
        # Searching the libraries' objects for cycles, as they load and again at exit, takes a
        # quarter of a small conversion.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)


app.command()(convert)
app.command()(solve)
app.command()(decode)
app.command()(verify)
app.command("list")(list_all)
app.command()(init)
app.command()(run)
app.command()(status)
app.command()(failures)
app.command()(show)
app.command()(delete)
app.command()(stats)
app.command()(plot)
app.command()(report)
app.command()(sql)
app.command()(export)
app.add_typer(db.app, name="db")
app.add_typer(ionq.app, name="ionq")


def main(arguments: Sequence[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal cannot show must not end the command.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: notice(f"note: {message}")
            app(arguments, prog_name="bigm")
    except (InputError, DatabaseError) as error:
        notice(f"error: {error}")
        sys.exit(2)
    except StorageError as error:
        notice(f"error: {error}")
        sys.exit(1)
    except BrokenPipeError:
        # The reader, such as `head`, has had enough; Python would complain again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)

"""The entry point. Commands import what is heavy only once they run."""

import sys

import typer

app = typer.Typer(
    help="Small, provably exact penalty weights for QUBOs.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def main() -> None:
    sys.exit(app())

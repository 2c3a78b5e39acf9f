"""bigm verify: a QUBO's proof, checked again."""

from pathlib import Path
from typing import Annotated

import typer

from .tables import Format, FormatOption, notice, print_table

_RESULTS = {True: "passed", False: "FAILED", None: "undecided"}


def verify(
    qubo: Annotated[Path, typer.Argument(help="The JSON file that convert wrote.")],
    format: FormatOption = Format.TABLE,
) -> None:
    """Check, without a solver, that a QUBO is exact for the model stored with it."""
    from ..tasks.qubo import verification

    verdict = verification.verify(qubo)
    rows = [[check.name, _RESULTS[check.passed], check.detail] for check in verdict.checks]
    print_table(["check", "result", "detail"], rows, format)
    if not verdict:
        notice(f"{qubo} is not verified: {verdict.reason}")
        raise typer.Exit(1)

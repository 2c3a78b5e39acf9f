"""bigm decode: samples back to the model's variables."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ..tasks.errors import at
from .tables import Format, FormatOption, notice, print_table

_COLUMNS = ["bits", "count", "feasible", "objective", "energy", "broken"]


def decode(
    qubo: Annotated[Path, typer.Argument(help="The JSON file that convert wrote.")],
    samples: Annotated[
        Path,
        typer.Argument(help="Bit strings or counts, as lines, JSON or CSV; - for standard input."),
    ],
    reverse: Annotated[
        bool, typer.Option("--reverse", help="Bit 0 comes last, as in Qiskit's counts.")
    ] = False,
    top: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Print only the best N.")
    ] = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Turn samples of a QUBO into values of the model's variables, the best first."""
    from ..tasks import text
    from ..tasks.qubo.decoding import decode_counts
    from ..tasks.qubo.files import load_qubo
    from ..tasks.qubo.samples import parse_samples

    loaded = load_qubo(qubo)
    name = "standard input" if str(samples) == "-" else str(samples)
    content = (
        text.decode(sys.stdin.buffer.read(), name)
        if str(samples) == "-"
        else text.read_text(samples)
    )
    with at(name):
        counts = parse_samples(content, loaded.bit_names, reverse)
    solutions = decode_counts(loaded, counts)

    best = solutions[:top]
    names = [variable.name for variable in loaded.model.variables]
    if format is Format.JSON:
        columns = [*_COLUMNS, "values"]
        rests: list[list[object]] = [
            [list(s.broken), dict(zip(names, s.values.values(), strict=True))] for s in best
        ]
    else:
        columns = _COLUMNS + [f"{name} (value)" if name in _COLUMNS else name for name in names]
        rests = [[", ".join(s.broken), *s.values.values()] for s in best]
    rows = [
        [s.bits, s.count, s.feasible, s.objective, s.energy, *rest]
        for s, rest in zip(best, rests, strict=True)
    ]
    print_table(columns, rows, format)
    if not solutions[0].feasible:
        hint = "" if reverse else "; if they come from Qiskit, add --reverse"
        notice(f"note: no sample is feasible{hint}")

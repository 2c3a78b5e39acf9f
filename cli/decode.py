"""bigm decode: samples back to the model's variables."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .tables import Format, FormatOption, notice, print_table

if TYPE_CHECKING:
    from ..tasks.model.program import Model
    from ..tasks.qubo.decoding import Solution

_COLUMNS = ["bits", "count", "feasible", "objective", "energy", "broken"]


def decode(
    qubo: Annotated[Path, typer.Argument(help="The JSON file that convert wrote.")],
    samples: Annotated[
        Path,
        typer.Argument(
            help="Bit strings or counts as lines, JSON or CSV, or a solver's solution; "
            "- for standard input."
        ),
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
    from ..tasks.qubo.decoding import decode_counts, order_doubt
    from ..tasks.qubo.files import load_qubo
    from ..tasks.qubo.sample_files import read_samples
    from ..tasks.text import read_bytes

    loaded = load_qubo(qubo)
    if str(samples) == "-":
        counts = read_samples(loaded, sys.stdin.buffer.read(), "standard input", reverse)
    else:
        counts = read_samples(loaded, read_bytes(samples), str(samples), reverse)
    solutions = decode_counts(loaded, counts)

    print_solutions(loaded.model, solutions[:top], format)
    if doubt := order_doubt(loaded, counts, solutions, reverse, "--reverse"):
        notice(f"warning: {doubt}")
    elif not solutions[0].feasible:
        unsure = counts.assumed == "asked" and not reverse
        hint = "; if they come from Qiskit, add --reverse" if unsure else ""
        notice(f"note: no sample is feasible{hint}")


def print_solutions(
    model: "Model",
    solutions: Sequence["Solution"],
    format: Format,
    extra: Mapping[str, Sequence[object]] | None = None,
) -> None:
    """``extra`` holds more columns, each with a value for each solution."""
    as_json = format is Format.JSON
    more: dict[str, Sequence[object]] = dict(extra or {})
    kinds = dict.fromkeys(kind for solution in solutions for kind in solution.answer)
    for kind in kinds:
        answers = [solution.answer.get(kind) for solution in solutions]
        more[kind] = answers if as_json else [" ".join(map(str, a or ())) for a in answers]
    columns = [*_COLUMNS, *more]
    rows: list[list[object]] = [
        [s.bits, s.count, s.feasible, s.objective, s.energy]
        + [list(s.broken) if as_json else ", ".join(s.broken)]
        + [cells[k] for cells in more.values()]
        for k, s in enumerate(solutions)
    ]
    names = [variable.name for variable in model.variables]
    if as_json:
        columns.append("values")
        for row, solution in zip(rows, solutions, strict=True):
            row.append(dict(zip(names, solution.values.values(), strict=True)))
    elif not (kinds and format is Format.TABLE):
        taken = set(columns)
        columns += [f"{name} (value)" if name in taken else name for name in names]
        for row, solution in zip(rows, solutions, strict=True):
            row += solution.values.values()
    print_table(columns, rows, format)

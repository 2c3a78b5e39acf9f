"""bigm convert: one model to a QUBO."""

import time
from pathlib import Path
from typing import Annotated

import typer

from ..tasks.errors import InputError
from .options import PluginOption, SetOption, load_plugins, read_settings
from .tables import Format, FormatOption, notice, print_table, show

_LABELS = {
    "variable_bits": "  for variables",
    "slack_bits": "  for slacks",
    "product_bits": "  for products",
    "upper_bound": "upper bound U",
    "upper_bound_source": "  from",
    "lower_bound": "lower bound L",
    "weight": "weight M",
    "largest_term": "largest term",
    "guaranteed": "proven exact",
}


def convert(
    model: Annotated[Path, typer.Argument(help="An LP or MPS file, which may be gzipped.")],
    outputs: Annotated[
        list[Path] | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Where to write: .json (which decode and verify read), .lp, .ising.json or "
            ".bqm. May be repeated.",
        ),
    ] = None,
    recipe: Annotated[
        str | None,
        typer.Option(
            help="One that `bigm list` names. Default: shaped, or sdp for a large model."
        ),
    ] = None,
    delta: Annotated[
        str,
        typer.Option(
            metavar="NUMBER", help="How far above the optimum every infeasible energy must lie."
        ),
    ] = "auto",
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="For the whole conversion.")
    ] = 60.0,
    weight: Annotated[
        float | None, typer.Option(help="A weight of your own; the recipe is then fixed.")
    ] = None,
    point: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A feasible point: lines of a name and a value, or JSON."
        ),
    ] = None,
    settings: SetOption = None,
    plugins: PluginOption = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Turn a bounded integer program into a QUBO with a small, proven penalty."""
    started = time.monotonic()
    from ..tasks.qubo.conversion import run_conversion
    from ..tasks.qubo.files import check_output
    from ..tasks.recipes.request import check_request

    load_plugins(plugins)
    request = check_request(recipe, delta, time_limit, weight, read_settings(settings))
    inputs = [path for path in (model, point) if path is not None and path.exists()]
    for output in outputs or []:
        check_output(output)
        if output.exists() and any(map(output.samefile, inputs)):
            raise InputError(f"the output would overwrite the input {output}; give another name")

    conversion = run_conversion(model, request, point, started)
    for output in outputs or []:
        conversion.qubo.save(output)
    _print_summary(conversion.summary(), format)
    for note in conversion.qubo.notes:
        notice(f"note: {note}")
    if not outputs:
        notice("note: nothing was written; add -o FILE.json to keep the QUBO")


def _print_summary(summary: dict[str, object], format: Format) -> None:
    if format is not Format.TABLE:
        print_table(list(summary), [list(summary.values())], format)
        return
    shown = summary | {"guaranteed": "yes" if summary["guaranteed"] else "no"}
    if summary["sense"] == "max":
        shown["sense"] = "max, negated"
    rows = [
        [_LABELS.get(key, key), show(value), show(summary.get(f"qiskit_{key}", ""))]
        for key, value in shown.items()
        if not key.startswith("qiskit_")
    ]
    print_table(["", "this QUBO", "qiskit recipe"], rows, format)

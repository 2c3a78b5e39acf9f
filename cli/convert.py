"""bigm convert: one model to a QUBO."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..tasks import clock
from ..tasks.errors import InputError
from .options import PluginOption, SetOption, load_plugins, read_settings
from .tables import Format, FormatOption, notice, print_table, show

if TYPE_CHECKING:
    from ..tasks.qubo.value import Qubo

_LABELS = {
    "variable_bits": "  for variables",
    "slack_bits": "  for slacks",
    "product_bits": "  for products",
    "upper_bound": "upper bound U",
    "upper_bound_source": "  from",
    "lower_bound": "lower bound L",
    "weight": "weight M",
    "largest_term": "largest term",
    "largest_coefficient": "largest Ising coefficient",
    "guaranteed": "proven exact",
}

ProblemOption = Annotated[
    str | None,
    typer.Option(
        metavar="KIND",
        help="Read the file in the format of tsp, qap, gap, setcover, setpart, mis, qkp, knapsack "
        "or colouring.",
    ),
]
ExactDigitsOption = Annotated[
    bool,
    typer.Option(
        "--exact-digits", help="Take every number as written; do not read 0.666666666667 as 2/3."
    ),
]
StepOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=STEP",
        help="Put a continuous variable on a grid; * stands for any text. May be repeated.",
    ),
]


def convert(
    model: Annotated[Path, typer.Argument(help="An LP or MPS file, which may be gzipped.")],
    outputs: Annotated[
        list[Path] | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Where to write: .json (which decode and verify read), .lp, .ising.json or "
            ".bqm, perhaps with .gz after it. May be repeated.",
        ),
    ] = None,
    recipe: Annotated[
        str | None,
        typer.Option(help="One that `bigm list` names. Default: auto."),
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
    show_point: Annotated[
        bool, typer.Option("--show-point", help="Also print the feasible point that gave U.")
    ] = False,
    problem: ProblemOption = None,
    exact_digits: ExactDigitsOption = False,
    step: StepOption = None,
    seed: Annotated[int, typer.Option(min=0, help="For the searches and samplers.")] = 0,
    settings: SetOption = None,
    plugins: PluginOption = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Turn a bounded integer program into a QUBO with a small, proven penalty."""
    started = clock.now()
    from ..tasks.preparation.continuous import parse_steps
    from ..tasks.qubo.conversion import read_source, run_conversion
    from ..tasks.qubo.summary import summary
    from ..tasks.qubo.writing import check_output
    from ..tasks.recipes.request import check_request

    load_plugins(plugins)
    request = check_request(recipe, delta, time_limit, weight, read_settings(settings))
    inputs = [path for path in (model, point) if path is not None and path.exists()]
    for output in outputs or []:
        check_output(output)
        if output.exists() and any(map(output.samefile, inputs)):
            raise InputError(f"the output would overwrite the input {output}; give another name")

    steps, read = parse_steps(step or []), read_source(model, problem)
    conversion = run_conversion(read, request, point, started, exact_digits, steps, seed)
    for output in outputs or []:
        conversion.qubo.save(output)
    found = {"point": _point(conversion.qubo)} if show_point else {}
    _print_summary(summary(conversion), found, format)
    for note in conversion.qubo.notes:
        notice(f"note: {note}")
    if not outputs:
        notice("note: nothing was written; add -o FILE.json to keep the QUBO")


def _point(qubo: "Qubo") -> dict[str, int | float] | None:
    from ..tasks.qubo.decoding import decode

    if qubo.proof.point is None:
        return None
    return {str(name): value for name, value in decode(qubo, qubo.proof.point)[0].values.items()}


def _print_summary(summary: dict[str, object], found: Mapping[str, Any], format: Format) -> None:
    """In a table, the point follows as lines of a name and a value, which ``--point`` reads."""
    if format is not Format.TABLE:
        cells = {k: v if format is Format.JSON else json.dumps(v) for k, v in found.items()}
        print_table([*summary, *cells], [[*summary.values(), *cells.values()]], format)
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
    for name, value in (found.get("point") or {}).items():
        if value:
            print(name, value)

"""bigm solve: a model's best points, from a sampler."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..tasks import clock
from ..tasks.errors import InputError
from .convert import ExactDigitsOption, ProblemOption, StepOption
from .decode import print_solutions
from .options import PluginOption, SetOption, load_plugins, read_settings
from .tables import Format, FormatOption, notice

if TYPE_CHECKING:
    from ..tasks.qubo.solving.outcome import Outcome

_NAMED_ROWS = 5


def solve(
    model: Annotated[Path, typer.Argument(help="An LP or MPS file, which may be gzipped.")],
    outputs: Annotated[
        list[Path] | None,
        typer.Option("--output", "-o", metavar="FILE.sol", help="Write the best point there."),
    ] = None,
    recipe: Annotated[
        str | None, typer.Option(help="One that `bigm list` names. Default: tuned.")
    ] = None,
    solver: Annotated[
        str, typer.Option(help="One that `bigm list` names, or a dimod sampler as module:Class.")
    ] = "fast-sa",
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For all of it.")] = 60.0,
    seed: Annotated[int, typer.Option(min=0, metavar="N")] = 0,
    polish: Annotated[
        bool, typer.Option(help="Repair and improve the best samples by local search.")
    ] = True,
    top: Annotated[int, typer.Option(min=1, metavar="N", help="Print the best N points.")] = 5,
    problem: ProblemOption = None,
    exact_digits: ExactDigitsOption = False,
    step: StepOption = None,
    settings: SetOption = None,
    solver_settings: Annotated[
        list[str] | None,
        typer.Option(
            "--solver-set", metavar="KEY=VALUE", help="A setting of the solver. May be repeated."
        ),
    ] = None,
    plugins: PluginOption = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Convert a model, sample its QUBO, and print the best points with a certified bound."""
    started = clock.now()
    from ..tasks.preparation.continuous import parse_steps
    from ..tasks.qubo import solving

    load_plugins(plugins)
    for output in outputs or []:
        _check_output(output, model)
    outcome = solving.solve(
        model,
        recipe=recipe,
        solver=solver,
        time_limit=time_limit,
        seed=seed,
        polish=polish,
        top=top,
        settings=read_settings(settings),
        solver_settings=read_settings(solver_settings),
        problem=problem,
        exact_digits=exact_digits,
        steps=parse_steps(step or []),
        progress=lambda line: notice(f"{clock.now() - started:5.1f} s  {line}"),
        started=started,
    )
    columns: dict[str, list[object]] = {
        "found_by": [each.found_by for each in outcome],
        "sample_objective": [each.sample_objective for each in outcome],
        "bound": [outcome.bound] * len(outcome),
        "distance": [abs(s.objective - outcome.bound) if s.feasible else None for s in outcome],
    }
    print_solutions(outcome.model, outcome, format, columns)
    for line in [*(f"note: {note}" for note in outcome.model.notes), *_account(outcome, polish)]:
        notice(line)
    if outcome.best is None:
        raise typer.Exit(1)
    for output in outputs or []:
        outcome.save(output)


def _check_output(output: Path, model: Path) -> None:
    if output.suffix.lower() != ".sol":
        raise InputError(f"solve writes a point, not {output}; end the name in .sol")
    if not output.parent.is_dir():
        raise InputError(f"cannot write {output}: there is no folder {output.parent}")
    if output.exists() and model.exists() and output.samefile(model):
        raise InputError(f"the output would overwrite the input {output}; give another name")


def _account(outcome: "Outcome", polish: bool) -> list[str]:
    """What the sampler found, what polishing added, and how far the bound is."""
    lines = ["interrupted: these are the best points so far"] if outcome.interrupted else []
    best, sampled = outcome.best, outcome.best_sampled
    if not outcome.reads:
        lines.append("sampler: no read came back in time; raise --time-limit")
    elif sampled is None:
        worst = list(outcome.broken.items())[:_NAMED_ROWS]
        rows = ", ".join(f"{name} ({count / outcome.reads:.0%})" for name, count in worst)
        lines.append(
            f"sampler: none of {outcome.reads} reads is feasible; most often broken: {rows}"
        )
    else:
        lines.append(
            f"sampler: best {sampled:.10g}; {outcome.feasible_reads} of {outcome.reads} reads "
            f"feasible, in {outcome.calls} calls"
        )
    if best is None:
        other = "" if polish else ", drop --no-polish"
        if outcome.qubo is not None and outcome.qubo.proof.point is not None:
            lines.append("note: the model is feasible; `bigm convert --show-point` gives a point")
        return [*lines, f"no feasible point: raise --time-limit{other} or try another --recipe"]
    if best.found_by == "search":
        lines.append(f"local search: {best.objective:.10g}, from no sample")
    elif polish:
        gained = best.found_by == "polish"
        lines.append(f"polishing: best {best.objective:.10g}" if gained else "polishing: no gain")
    distance = abs(best.objective - outcome.bound)
    share = f" ({distance / abs(best.objective):.2%})" if best.objective else ""
    verdict = f"the best point is within {distance:.10g}{share}" if distance else "optimal"
    return [*lines, f"bound: {outcome.bound:.10g}; {verdict}"]

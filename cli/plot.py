"""bigm plot."""

import re
from collections import defaultdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ..tasks.errors import InputError
from .options import (
    DEFAULT_DATABASE,
    CampaignNames,
    DatabaseOption,
    WhereOption,
    check_target,
    split_commas,
)
from .stats import RemovedOption
from .tables import notice


class Image(StrEnum):
    PNG = "png"
    SVG = "svg"
    PDF = "pdf"


def plot(
    names: CampaignNames = None,
    db: DatabaseOption = DEFAULT_DATABASE,
    kind: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KINDS",
            help="weight, gap-ratio, ceiling, gap-curve, p-optimal, approx-ratio, instances,"
            " histogram, profile, excess, time-profile, cost or coefficient."
            " Default: all that the data allow.",
        ),
    ] = None,
    x: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="With --y: any column or setting.")
    ] = None,
    y: Annotated[str | None, typer.Option(metavar="COLUMN", help="Any numeric column.")] = None,
    by: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMNS", help="With --x: a curve for each. Default: recipe."),
    ] = None,
    mix: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMNS", help="With --x: what to pool rather than give panels."),
    ] = None,
    statistic: Annotated[
        str | None, typer.Option(help="With --x: median or mean. Default: median.")
    ] = None,
    log: Annotated[
        str | None,
        typer.Option(help="With --x: the logarithmic axes, x, y, xy or none. Default: as fits."),
    ] = None,
    size: Annotated[
        str | None,
        typer.Option(help="column, page, a width such as 8.6cm, or both sides: 3.4x2.5in."),
    ] = None,
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", help="A folder, or for one figure a .png, .svg or .pdf file."
        ),
    ] = Path("plots"),
    image: Annotated[Image, typer.Option(help="The type of a folder's files.")] = Image.PNG,
    recipes: Annotated[
        list[str] | None, typer.Option(metavar="NAMES", help="Default: all of them.")
    ] = None,
    baseline: Annotated[
        str | None,
        typer.Option(help="What gap-ratio divides by. Default: qiskit, if it is there."),
    ] = None,
    instance: Annotated[
        str | None, typer.Option(help="For histogram and gap-curve: an instance_id or source.")
    ] = None,
    where: WhereOption = None,
    include_removed: RemovedOption = False,
) -> None:
    """Draw the usual figures, or any column against another."""
    from ..db.database import Database
    from ..tasks.atomic import write_atomically
    from .figures import check_kind, kinds_for, render
    from .figures.canvas import NoDataError, Size
    from .figures.curves import Request
    from .figures.source import Source

    asked: dict[str, str | Request] = {name: name for name in split_commas(kind)}
    for name in asked:
        check_kind(name)
    if x and y:
        request = Request(x, y, split_commas(by), split_commas(mix), statistic, log)
        asked[re.sub(r"[^\w.-]", "_", f"{y}-by-{x}")] = request
    elif x or y or by or mix or statistic or log:
        raise InputError("give both --x and --y, as in --x time --y p_optimal --by recipe")
    to_file = bool(output.suffix) and not output.is_dir()
    if to_file:
        check_target(output, [f".{each}" for each in Image], db)
        if len(asked) != 1:
            raise InputError(f"{output} holds one figure; choose it with --kind, or give a folder")
    filters = [*(where or []), *([f"recipe={','.join(split_commas(recipes))}"] if recipes else [])]
    drawn, lacking = 0, defaultdict(list)
    with Database(db) as database:
        scope = names or [], filters, baseline, instance, include_removed
        source = Source(database, *scope, Size.parse(size))
        for name in asked or kinds_for(source):
            path = output if to_file else output / f"{name}.{image}"
            try:
                content = render(asked.get(name, name), source, path.suffix[1:].lower())
            except NoDataError as error:
                if asked:
                    raise InputError(f"cannot draw {name}: {error}") from None
                lacking[str(error)].append(name)
                continue
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise InputError(f"cannot make the folder {output}: {error.strerror}") from None
            write_atomically(path, content)
            print(path)
            drawn += 1
    for reason, kinds in lacking.items():
        notice(f"note: no {' or '.join(kinds)} figure: {reason}")
    if not drawn:
        raise InputError("there is nothing to draw; see `bigm status`, and check the filters")

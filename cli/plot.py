"""bigm plot."""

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
            help="weight, gap-ratio, ceiling, gap-curve, p-optimal, approx-ratio, instances or"
            " histogram. Default: all that the data allow.",
        ),
    ] = None,
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", help="A folder, or for one kind a .png, .svg or .pdf file."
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
) -> None:
    """Draw the paper's figures, and more, from the database."""
    from ..db.database import Database
    from ..tasks.atomic import write_atomically
    from ..tasks.options import suggest
    from .figures import KINDS, NoDataError, Source, render

    kinds = split_commas(kind)
    for name in (name for name in kinds if name not in KINDS):
        raise InputError(f"unknown kind {name!r}; {suggest(name, list(KINDS))}")
    to_file = bool(output.suffix) and not output.is_dir()
    if to_file:
        check_target(output, [f".{each}" for each in Image], db)
        if len(kinds) != 1:
            raise InputError(f"{output} holds one figure; choose it with --kind, or give a folder")
    filters = [*(where or []), *([f"recipe={','.join(split_commas(recipes))}"] if recipes else [])]
    drawn = 0
    with Database(db) as database:
        source = Source(database, names or [], filters, baseline, instance)
        for name in kinds or KINDS:
            path = output if to_file else output / f"{name}.{image}"
            try:
                content = render(name, source, path.suffix[1:].lower())
            except NoDataError as error:
                if kinds:
                    raise InputError(f"cannot draw {name}: {error}") from None
                notice(f"note: no {name} figure: {error}")
                continue
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise InputError(f"cannot make the folder {output}: {error.strerror}") from None
            write_atomically(path, content)
            print(path)
            drawn += 1
    if not drawn:
        raise InputError("there is nothing to draw; see `bigm status`, and check the filters")

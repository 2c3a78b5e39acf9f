"""Options that several commands share."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from ..tasks.errors import InputError

DEFAULT_DATABASE = "bigm.db"

DatabaseOption = Annotated[
    str,
    typer.Option(
        "--db", envvar="BIGM_DB", metavar="PATH_OR_URL", help="A SQLite file or PostgreSQL URL."
    ),
]
CampaignName = Annotated[
    str | None, typer.Argument(metavar="[NAME]", help="One campaign. Default: all of them.")
]
PricesOption = Annotated[
    Path | None, typer.Option(metavar="CSV", help="Use these prices for every portfolio.")
]
CampaignNames = Annotated[
    list[str] | None, typer.Argument(metavar="[NAME]...", help="Campaigns. Default: all of them.")
]
WhereOption = Annotated[
    list[str] | None,
    typer.Option(metavar="FILTER", help="Such as 'n>=12' or recipe=sdp,shaped. May be repeated."),
]
PluginOption = Annotated[
    list[Path] | None,
    typer.Option(
        "--plugin",
        metavar="FILE.py",
        help="A file of your own recipes, solvers or families. May be repeated.",
    ),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="A setting of the recipe. May be repeated."),
]


def load_plugins(paths: Sequence[Path] | None) -> None:
    from ..tasks.plugin_files import load_files

    load_files(paths or ())


def read_settings(given: Sequence[str] | None) -> dict[str, object]:
    """A value is JSON, or else plain text."""
    settings: dict[str, object] = {}
    for pair in given or ():
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not (key and equals):
            raise InputError(f"--set {pair} has no value; write --set KEY=VALUE")
        try:
            settings[key] = json.loads(value)
        except ValueError:
            settings[key] = value
    return settings


def split_commas(given: Sequence[str] | None) -> list[str]:
    """The words of an option that may be repeated, or hold several."""
    return [word.strip().lower() for each in given or () for word in each.split(",") if word]


def check_target(path: Path, suffixes: Sequence[str], db: str) -> None:
    """Refuse an output file before any time is spent on its content."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"cannot tell what to write to {path}; end it in {', '.join(suffixes)}")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    if "://" not in db and path.resolve() == Path(db).resolve():
        raise InputError(f"{path} is the database; give the output another name")

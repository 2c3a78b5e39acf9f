"""Reading a campaign file or a preset."""

import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from pydantic import Field

from ...tasks.errors import InputError, at
from ...tasks.options import Options, suggest
from ...tasks.plugin_files import load_files
from ...tasks.text import read_text
from .instance_blocks import read_block
from .ionq_settings import IonQSettings
from .penalties import Penalties
from .presets import preset_names, preset_text
from .solver_blocks import read_solver_block
from .spec import Campaign, GapOptions, Limits, Name, PathText
from .validation import M, Table, build, check_keys, folded

_TABLES = ("instances", "penalty", "gap", "solvers", "limits", "ionq")


class Top(Options):
    """The keys above all tables.

    Attributes:
        folder: Where relative paths start, if not at the file.
        prices: A file that replaces the prices of every block.
    """

    cased = frozenset({"folder", "plugins", *_TABLES})

    name: Name
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    folder: PathText = "."
    plugins: list[PathText] = Field(default=[])
    prices: PathText | None = None


def load_campaign(argument: str, plugins: Sequence[Path] = ()) -> Campaign:
    """Read the file at this path, or else the preset of this name."""
    path = Path(argument)
    if path.is_file():
        return parse_campaign(read_text(path), argument, path.absolute().parent, plugins)
    if argument in preset_names():
        return parse_campaign(preset_text(argument), f"preset {argument}", Path.cwd(), plugins)
    raise InputError(
        f"{argument} is neither a campaign file nor a preset; {suggest(argument, preset_names())}."
        " `bigm init > my.toml` starts a file"
    )


def parse_campaign(text: str, origin: str, base: Path, plugins: Sequence[Path] = ()) -> Campaign:
    """This runs the files of ``plugins``, and those that the text names."""
    with at(origin):
        try:
            data = folded(tomllib.loads(text), Top)
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"not valid TOML: {error}. `bigm init` prints an example") from None
        check_keys(data, [*Top.model_fields, *_TABLES])
        top = build(Top, {"name": Path(origin).stem} | data)
        instances, solvers = _blocks(data, "instances"), _blocks(data, "solvers")
        if not instances:
            raise InputError("there is no [[instances]] block. `bigm init` prints an example")
        penalty, gap, limits, ionq = (
            _table(data, k) for k in ("penalty", "gap", "limits", "ionq")
        )
        base /= Path(top.folder).expanduser()
        if not base.is_dir():
            raise InputError(
                f"there is no folder {top.folder}; change the key folder, or remove it"
            )
        load_files([*(base / Path(name).expanduser() for name in top.plugins), *plugins])
    penalties = Penalties(f"{origin}, [penalty]", penalty)
    gap_options = _options(f"{origin}, [gap]", GapOptions, gap)
    limit_options = _options(f"{origin}, [limits]", Limits, limits)
    account = _options(f"{origin}, [ionq]", IonQSettings, ionq)
    blocks = tuple(
        read_block(f"{origin}, [[instances]] {number}", table, penalties)
        for number, table in enumerate(instances, 1)
    )
    solver_blocks = tuple(
        read_solver_block(f"{origin}, [[solvers]] {number}", table, blocks)
        for number, table in enumerate(solvers, 1)
    )
    unread = penalties.unread() + [
        f"{block.place}: top_by changes nothing without top."
        for block in solver_blocks
        if "top_by" in block.scope.model_fields_set and not block.scope.top
    ]
    if ionq and not any(block.on_ionq for block in solver_blocks):
        unread.append(f"{origin}: no solver runs on IonQ, so [ionq] starts no job.")
    return Campaign(
        name=top.name,
        seed=top.seed,
        blocks=blocks,
        solvers=solver_blocks,
        gap=gap_options,
        limits=limit_options,
        ionq=account,
        base=base,
        text=text,
        prices=base / Path(top.prices).expanduser() if top.prices else None,
        unread=tuple(unread),
        overrides={"plugins": [str(path.absolute()) for path in plugins]} if plugins else {},
    )


def _options(place: str, model: type[M], written: Table) -> M:
    with at(place):
        table = folded(written)
        check_keys(table, model.model_fields)
        return build(model, table)


def _table(data: Table, key: str) -> Table:
    table = data.get(key, {})
    if not isinstance(table, dict):
        raise InputError(f"{key} must be a table; start it with the line [{key}]")
    return table


def _blocks(data: Table, key: str) -> list[Table]:
    blocks = data.get(key, [])
    if not (isinstance(blocks, list) and all(isinstance(block, dict) for block in blocks)):
        raise InputError(f"{key} must be a list of blocks; start each with the line [[{key}]]")
    return blocks

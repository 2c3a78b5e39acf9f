"""Reading a campaign file or a preset."""

import tomllib
from itertools import product
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from ...tasks.errors import InputError, at
from ...tasks.instances.family import FAMILIES
from ...tasks.options import Options, suggest
from ...tasks.recipes.recipe import RECIPES, RecipeSettings, SharedOptions
from ...tasks.solvers.solver import SOLVERS, Solver
from ...tasks.text import read_text
from .ionq_settings import IonQSettings
from .presets import preset_names, preset_text
from .spec import Block, Campaign, Count, GapOptions, Limits, Name, Scope, SolverBlock
from .validation import M, build, check_keys

Table = dict[str, Any]

# These hold the user's own words and paths. All other keys and values ignore letter case.
_CASE_MATTERS = {"name", "label", "files", "prices", "blocks"}
_LISTS = {"recipes", "blocks", "sizes"}


class _Top(Options):
    name: Name
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0


class _Recipes(Options):
    recipes: list[str] = Field(default=["qiskit", "sdp"], min_length=1)


class _Generated(Options):
    family: str
    label: Name | None = None
    count: Count = 1


class _Files(Options):
    files: Annotated[Name, Field(max_length=4096)]
    label: Name = "files"


class _Kind(Options):
    kind: str


def load_campaign(argument: str) -> Campaign:
    """Read the file at this path, or else the preset of this name."""
    path = Path(argument)
    if path.is_file():
        return parse_campaign(read_text(path), argument, path.absolute().parent)
    if argument in preset_names():
        return parse_campaign(preset_text(argument), f"preset {argument}", Path.cwd())
    raise InputError(
        f"{argument} is neither a campaign file nor a preset; {suggest(argument, preset_names())}."
        " `bigm init > my.toml` starts a file"
    )


def parse_campaign(text: str, origin: str, base: Path) -> Campaign:
    with at(origin):
        try:
            data = _normalise(tomllib.loads(text))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"not valid TOML: {error}. `bigm init` prints an example") from None
        tables = ["instances", "penalty", "gap", "solvers", "limits", "ionq"]
        check_keys(data, [*_Top.model_fields, *tables])
        top = build(_Top, {"name": Path(origin).stem} | data)
        instances, solvers = _blocks(data, "instances"), _blocks(data, "solvers")
        if not instances:
            raise InputError("there is no [[instances]] block. `bigm init` prints an example")
        penalty, gap, limits, ionq = (
            _table(data, k) for k in ("penalty", "gap", "limits", "ionq")
        )
    with at(f"{origin}, [penalty]"):
        check_keys(penalty, _penalty_keys())
        build(SharedOptions, penalty)
        for name in build(_Recipes, penalty).recipes:
            RECIPES[name]
        build(RecipeSettings, penalty)
    gap_options = _options(f"{origin}, [gap]", GapOptions, gap)
    limit_options = _options(f"{origin}, [limits]", Limits, limits)
    account = _options(f"{origin}, [ionq]", IonQSettings, ionq)
    blocks = tuple(
        _block(f"{origin}, [[instances]] {number}", table, penalty)
        for number, table in enumerate(instances, 1)
    )
    solver_blocks = tuple(
        _solver_block(f"{origin}, [[solvers]] {number}", table, blocks)
        for number, table in enumerate(solvers, 1)
    )
    return Campaign(
        top.name, top.seed, blocks, solver_blocks, gap_options, limit_options, account, base, text
    )


def _options(place: str, model: type[M], table: Table) -> M:
    with at(place):
        check_keys(table, model.model_fields)
        return build(model, table)


def _normalise(value: Any, key: str = "") -> Any:
    if isinstance(value, dict):
        table = {}
        for written, item in value.items():
            name = written.lower()
            if name in table:
                raise InputError(f"the key {written!r} is given twice; remove one")
            listed = [item] if name in _LISTS and not isinstance(item, list) else item
            table[name] = _normalise(listed, name)
        return table
    if isinstance(value, list):
        return [_normalise(item, key) for item in value]
    return value.lower() if isinstance(value, str) and key not in _CASE_MATTERS else value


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


def _penalty_keys() -> list[str]:
    own = [key for name in RECIPES for key in RECIPES[name].settings.model_fields]
    return ["recipes", *SharedOptions.model_fields, *own]


def _block(place: str, table: Table, penalty: Table) -> Block:
    overrides = _penalty_keys()
    with at(place):
        options = build(SharedOptions, penalty | table)
        names = build(_Recipes, penalty | table).recipes
        for name in names:
            for key, field in RECIPES[name].settings.model_fields.items():
                if field.is_required() and key not in penalty | table:
                    raise InputError(
                        f"the recipe {name!r} needs a {key}; add {key} = ... to [penalty]"
                    )
        recipes = {name: build(RECIPES[name].settings, penalty | table) for name in names}
        if "files" in table:
            check_keys(table, [*_Files.model_fields, *overrides])
            files = build(_Files, table)
            return Block(place, files.label, recipes, options, files=files.files)
        if "family" not in table:
            parameters = [key for name in FAMILIES for key in FAMILIES[name].model_fields]
            check_keys(table, ["files", *_Generated.model_fields, *parameters, *overrides])
            raise InputError(f"add files = ..., or family = one of {', '.join(FAMILIES)}")
        head = build(_Generated, table)
        family = FAMILIES[head.family]
        check_keys(table, [*_Generated.model_fields, *family.model_fields, *overrides])
        axes = {
            key: value if isinstance(value, list) else [value]
            for key, value in table.items()
            if key in family.model_fields
        }
        for key in (key for key, values in axes.items() if not values):
            raise InputError(f"{key} = [] leaves nothing to run; give at least one value")
        grid = tuple(
            build(family, dict(zip(axes, point, strict=True))) for point in product(*axes.values())
        )
        label = head.label or head.family
        return Block(place, label, recipes, options, head.family, grid, head.count)


def _solver_block(place: str, table: Table, blocks: tuple[Block, ...]) -> SolverBlock:
    with at(place):
        if "kind" not in table:
            raise InputError(f"the key 'kind' is missing; add kind = one of {', '.join(SOLVERS)}")
        kind = build(_Kind, table).kind
        solver = SOLVERS[kind]
        check_keys(table, ["kind", *solver.model_fields, *Scope.model_fields])
        scope = build(Scope, table)
        if scope.first and scope.top:
            raise InputError("first and top exclude each other; write a block for each")
        labels = list(dict.fromkeys(block.label for block in blocks))
        recipes = list(dict.fromkeys(name for block in blocks for name in block.recipes))
        for key, named, known in (
            ("blocks", scope.blocks, labels),
            ("recipes", scope.recipes, recipes),
        ):
            for name in (name for name in named or () if name not in known):
                raise InputError(
                    f"{key} names {name!r}, which is not in use; {suggest(name, known)}"
                )
        return SolverBlock(place, kind, scope, _variants(solver, table))


def _variants(solver: type[Solver], table: Table) -> dict[int | None, Solver]:
    """The solver for each size that all of its per-size tables name."""
    by_size: dict[str, dict[int, Any]] = {}
    for key, value in table.items():
        if isinstance(value, dict):
            if not value or not all(size.isdecimal() for size in value):
                raise InputError(f"the table {key} needs sizes as its keys, as in {{ 6 = 100 }}")
            by_size[key] = {int(size): item for size, item in value.items()}
    if not by_size:
        return {None: build(solver, table)}
    sizes = set.intersection(*(set(values) for values in by_size.values()))
    return {
        n: build(solver, table | {key: values[n] for key, values in by_size.items()})
        for n in sizes
    }

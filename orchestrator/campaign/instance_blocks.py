"""Reading an ``[[instances]]`` block."""

from typing import Annotated

from pydantic import Field

from ...tasks.errors import InputError, at
from ...tasks.instances.family import FAMILIES
from ...tasks.options import Options
from .grids import grid
from .penalties import Penalties
from .spec import Algorithm, Block, Count, Name, PathText
from .validation import Table, build, check_free, folded, only, without


class _Generated(Options):
    family: str
    label: Name | None = None
    count: Count = 1


class _Files(Options):
    files: PathText
    label: Name = "files"
    problem: Name | None = None
    best_known: PathText | None = None


class _Models(Options):
    cased = frozenset({"stored_models"})

    stored_models: Annotated[dict[Name, Name], Field(min_length=1)]
    label: Name = "models"
    best_known: PathText | None = None


def read_block(place: str, table: Table, penalties: Penalties) -> Block:
    for key, kind in (("files", _Files), ("stored_models", _Models)):
        if only(table, key):
            keys = list(kind.model_fields)
            with at(place):
                own = build(kind, folded(only(table, *keys), kind))
                _check_problem(getattr(own, "problem", None))
            choices = penalties.choices(place, without(table, *keys), keys)
            return Block(place=place, recipes=choices, **dict(own))
    if not only(table, "family"):
        keys = [key for kind in (_Files, _Generated) for key in kind.model_fields]
        keys += [key for name in FAMILIES for key in FAMILIES[name].model_fields]
        penalties.choices(place, without(table, *keys), keys)
        raise InputError(f"{place}: add files = ..., or family = one of {', '.join(FAMILIES)}")
    with at(place):
        head = build(_Generated, folded(only(table, *_Generated.model_fields)))
        family = FAMILIES[head.family]
        check_free(head.family, family, [*_Generated.model_fields, "files", "recipes"])
    keys = [*_Generated.model_fields, *family.model_fields]
    choices = penalties.choices(place, without(table, *keys), keys)
    with at(place):
        points = grid(family, folded(only(table, *family.model_fields), family))
        return Block(
            place,
            head.label or head.family,
            choices,
            Algorithm.of(FAMILIES, head.family),
            tuple(build(family, point) for point in points),
            head.count,
        )


def _check_problem(problem: str | None) -> None:
    if problem is not None:
        from ...tasks.instances.everyday.problems import check_kind

        check_kind(problem)

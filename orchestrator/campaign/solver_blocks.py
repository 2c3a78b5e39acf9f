"""Reading a ``[[solvers]]`` block."""

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import Field

from ...tasks.errors import InputError, at
from ...tasks.options import Options, suggest
from ...tasks.solvers.solver import SOLVERS, Solver
from .grids import grid, takes_table
from .spec import Algorithm, Block, BySize, Scope, SolverBlock
from .validation import Table, build, check_free, check_keys, folded, only


class SolverHead(Options):
    kind: str
    repeats: Annotated[int, Field(ge=1, le=10_000)] = 1


def read_solver_block(place: str, written: Table, blocks: Sequence[Block]) -> SolverBlock:
    with at(place):
        if not only(written, "kind"):
            raise InputError(f"the key 'kind' is missing; add kind = one of {', '.join(SOLVERS)}")
        head = build(SolverHead, folded(only(written, *SolverHead.model_fields)))
        solver = SOLVERS[head.kind]
        ours = [*SolverHead.model_fields, *Scope.model_fields]
        check_free(head.kind, solver, ours)
        table = folded(written, solver)
        check_keys(table, [*solver.model_fields, *ours])
        scope = build(Scope, table)
        _check_scope(scope, blocks)
        variants = tuple(_by_size(solver, point) for point in grid(solver, table))
        return SolverBlock(place, Algorithm.of(SOLVERS, head.kind), scope, variants, head.repeats)


def _check_scope(scope: Scope, blocks: Sequence[Block]) -> None:
    if scope.first and scope.top:
        raise InputError("first and top exclude each other; write a block for each")
    labels = list(dict.fromkeys(block.label for block in blocks))
    recipes = list(dict.fromkeys(each.recipe.name for block in blocks for each in block.recipes))
    for key, named, known in (
        ("blocks", scope.blocks, labels),
        ("recipes", scope.recipes, recipes),
    ):
        for name in (name for name in named or () if name not in known):
            raise InputError(f"{key} names {name!r}, which is not in use; {suggest(name, known)}")


def _by_size(solver: type[Solver], table: Table) -> BySize:
    """The solvers for each size that all of the per-size tables name."""
    tables: dict[str, dict[int, Any]] = {}
    for key, value in table.items():
        if isinstance(value, dict) and not takes_table(solver, key):
            if not value or not all(size.isdecimal() for size in value):
                raise InputError(f"the table {key} needs sizes as its keys, as in {{ 6 = 100 }}")
            tables[key] = {int(size): item for size, item in value.items()}
    if not tables:
        return {None: [_checked(solver, table)]}
    sizes = set.intersection(*(set(values) for values in tables.values()))
    return {
        n: [
            _checked(solver, table | point)
            for point in grid(solver, {key: values[n] for key, values in tables.items()})
        ]
        for n in sizes
    }


def _checked(kind: type[Solver], table: Table) -> Solver:
    solver = build(kind, table)
    solver.check()
    return solver

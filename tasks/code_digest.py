"""A digest of the code behind one plug-in, which changes with it and not with its neighbours.

joblib and Benchopt hash one function's text, and so miss an edit to a helper or a constant.
"""

import ast
import hashlib
import inspect
import symtable
import textwrap
from collections.abc import Iterator
from functools import cache
from types import CodeType
from typing import Any, NamedTuple

_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_IMPORTS = (ast.Import, ast.ImportFrom)


class _Statement(NamedTuple):
    node: ast.stmt
    text: str
    binds: set[str]
    reads: set[str]


def digest_of(parts: list[str]) -> int:
    """It fits the integer column of a version."""
    return int(hashlib.sha256("\0".join(parts).encode()).hexdigest()[:8], 16) >> 1


@cache
def written_code(source: str, name: str, *, script: bool) -> list[str]:
    """The statements of a module that ``name`` rests on, without comments, docstrings or layout.

    A statement that binds nothing may change anything, so it counts. In a ``script``, where most
    are about other things, it counts only if it mentions a name that does.
    """
    statements = list(_statements(source))
    if not any(name in statement.binds for statement in statements):
        return [statement.text for statement in statements]
    imported = {n for each in statements if isinstance(each.node, _IMPORTS) for n in each.binds}

    def counts(statement: _Statement, needed: set[str]) -> bool:
        node = statement.node
        if statement.binds & needed:
            return True
        if isinstance(node, _DEFINITIONS + _IMPORTS) or "__name__" in statement.reads:
            return statement.text.endswith("import *")
        if isinstance(node, ast.Assign | ast.AnnAssign) and statement.binds:
            return name in statement.reads
        return not script or bool(statement.reads & needed - imported)

    needed = {name}
    while True:
        chosen = [statement for statement in statements if counts(statement, needed)]
        reached = needed.union(*(statement.reads for statement in chosen))
        if reached == needed:
            return [statement.text for statement in chosen]
        needed = reached


def _statements(source: str) -> Iterator[_Statement]:
    for whole in _without_docstrings(source).body:
        parts: list[ast.stmt] = [whole]
        if isinstance(whole, _IMPORTS):
            fields: list[Any] = [vars(whole) | {"names": [alias]} for alias in whole.names]
            parts = [type(whole)(**each) for each in fields]
        for node in parts:
            text = ast.unparse(node)
            symbols = list(_globals(symtable.symtable(text, "plug-in", "exec")))
            binds = {s.get_name() for s in symbols if s.is_assigned() or s.is_imported()}
            reads = {s.get_name() for s in symbols if s.is_referenced()}
            yield _Statement(node, text, binds, reads)


def _globals(table: symtable.SymbolTable) -> Iterator[symtable.Symbol]:
    # In a class, `size = size` reads the global.
    in_class = isinstance(table, symtable.Class)
    for symbol in table.get_symbols():
        if symbol.is_global() or (in_class and symbol.is_referenced()):
            yield symbol
    for child in table.get_children():
        yield from _globals(child)


def _without_docstrings(source: str) -> ast.Module:
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, (ast.Module, *_DEFINITIONS)) and ast.get_docstring(node) is not None:
            node.body = node.body[1:] or [ast.Pass()]
    return tree


def live_code(value: Any, module: str, seen: set[int]) -> list[str]:
    """The same for what has no module's text, as in a notebook: with the values that it reads."""
    if isinstance(value, str | bytes | int | float | complex | range | None):
        return [repr(value)]
    if id(value) in seen:
        return []
    inner: list[Any] = []
    if isinstance(value, dict):
        inner = list(value.items())
    elif isinstance(value, list | tuple | set | frozenset):
        inner = list(value) if isinstance(value, list | tuple) else sorted(value, key=repr)
    elif hasattr(value, "to_numpy") and not isinstance(value, type):
        inner = [value.to_numpy().tolist()]
    elif hasattr(value, "tolist") and not isinstance(value, type):
        inner = [value.tolist()]
    elif getattr(value, "__module__", None) != module:
        inner = [getattr(value, "__name__", type(value).__name__)]
    elif inspect.isfunction(function := inspect.unwrap(value)):
        inner = _of_function(function)
    elif isinstance(value, type):
        members = {k: v for k, v in vars(value).items() if not k.startswith(("__", "_abc"))}
        fields = getattr(value, "model_fields", {})
        inner = [members, repr(fields), value.__bases__, vars(value).get("__init__")]
    else:
        inner = [type(value), getattr(value, "__dict__", None)]
    parts = (part for item in inner for part in live_code(item, module, seen | {id(value)}))
    return ["(", *parts, ")"]


def _of_function(function: Any) -> list[Any]:
    codes = list(_nested(function.__code__))
    try:
        text: Any = ast.unparse(_without_docstrings(textwrap.dedent(inspect.getsource(function))))
    except (OSError, SyntaxError):
        text = [(code.co_code, code.co_names, code.co_consts) for code in codes]
    names = sorted({name for code in codes for name in code.co_names} & set(function.__globals__))
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    defaults = [function.__defaults__, function.__kwdefaults__]
    return [text, [function.__globals__[name] for name in names], cells, defaults]


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)

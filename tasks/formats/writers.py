"""Modelling tools' objects, read from the files that they write themselves."""

import io
import re
import tempfile
from collections.abc import Callable, Mapping
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..model.formulas import without_variable
from ..model.numbers import as_number, exact, simplest
from ..model.program import Model
from .files import parse_model

_DECIMALS = 60

# Writes the object into a folder. Returns the file, and the caller's name for each name in it.
_Writer = Callable[[Any, Path], tuple[Path, Mapping[str, str]]]


def from_docplex(source: Any) -> Model:
    model = _written(source, "DOcplex", _docplex)
    if {v.name for v in model.variables} <= {v.name for v in source.iter_variables()}:
        return model
    # It respells some names. Asked to hide them, it numbers the variables, but names no row.
    numbered = _written(source, "DOcplex", partial(_docplex, hide_names=True))
    rows = (
        replace(row, name=own.name) for row, own in zip(numbered.rows, model.rows, strict=True)
    )
    return replace(numbered, rows=tuple(rows))


def from_gurobi(source: Any) -> Model:
    return _written(source, "Gurobi", _gurobi)


def from_pyomo(source: Any) -> Model:
    return _written(source, "Pyomo", _pyomo)


def from_linopy(source: Any) -> Model:
    return _written(source, "linopy", _linopy)


def from_pulp(source: Any) -> Model:
    model = _written(source, "PuLP", _pulp)
    # PuLP leaves the objective's constant out of its files.
    constant = as_number(getattr(source.objective, "constant", 0), "the objective's constant")
    if not constant or () in model.objective:
        return model
    return replace(model, objective={**model.objective, (): simplest(exact(constant))})


def _written(source: Any, tool: str, write: _Writer) -> Model:
    with tempfile.TemporaryDirectory() as folder:
        try:
            with redirect_stdout(io.StringIO()):
                path, names = write(source, Path(folder))
            content = path.read_bytes()
        except InputError:
            raise
        except Exception as error:  # Each tool has errors of its own.
            raise InputError(f"{tool} cannot write this model: {error}") from error
    model = parse_model(content, f"the file that {tool} wrote")
    model = _without_filler(model, names)
    return replace(
        model,
        variables=tuple(replace(v, name=names.get(v.name, v.name)) for v in model.variables),
        rows=tuple(replace(row, name=names.get(row.name, row.name)) for row in model.rows),
    )


def _without_filler(model: Model, names: Mapping[str, str]) -> Model:
    """Pyomo and PuLP fill a constant's place, or an empty sum, with a fixed variable."""
    for index, v in enumerate(model.variables):
        is_filler = names.get(v.name, v.name) in ("ONE_VAR_CONSTANT", "__dummy")
        if is_filler and v.lower is not None and v.lower == v.upper:
            return without_variable(model, index, v.lower)
    return model


def _docplex(
    source: Any, folder: Path, hide_names: bool = False
) -> tuple[Path, Mapping[str, str]]:
    from docplex.mp.lp_printer import LPModelPrinter

    # By itself it keeps 12 decimals, and so writes a coefficient of 1e-13 as 0.
    printer = type("Printer", (LPModelPrinter,), {"float_precision_64": _DECIMALS})
    path, text = folder / "model.lp", io.StringIO()
    printer(hide_user_names=hide_names).printModel(source, text)
    shortest = re.sub(rf"\d+\.\d{{{_DECIMALS}}}", lambda n: repr(float(n[0])), text.getvalue())
    path.write_text(shortest, encoding="utf-8")
    return path, {
        f"x{v.index + 1}": v.name for v in source.iter_variables() if hide_names and v.name
    }


def _gurobi(source: Any, folder: Path) -> tuple[Path, Mapping[str, str]]:
    source.update()
    if source.NumObj > 1:
        raise InputError("several objectives are not supported; combine them into one")
    # Gurobi drops all names if one holds a space, so a copy is written with plain ones.
    names, path = {}, folder / "model.mps"
    with source.copy() as copy:
        for k, variable in enumerate(copy.getVars()):
            if not variable.VarName.startswith("Rg") or " " in variable.VarName:
                names[f"v{k}"], variable.VarName = variable.VarName, f"v{k}"
        for k, row in enumerate(copy.getConstrs()):
            names[f"r{k}"], row.ConstrName = row.ConstrName, f"r{k}"
        copy.write(str(path))
    return path, names


def _pyomo(source: Any, folder: Path) -> tuple[Path, Mapping[str, str]]:
    path = folder / "model.lp"
    _, key = source.write(str(path))
    symbols = source.solutions.symbol_map[key]
    source.solutions.delete_symbol_map(key)
    parts = {**symbols.bySymbol, **symbols.aliases}
    return path, {label: part.name for label, part in parts.items()}


def _linopy(source: Any, folder: Path) -> tuple[Path, Mapping[str, str]]:
    path = folder / "model.lp"
    source.to_file(path, progress=False)
    names = {}
    for prefix, parts in (("x", source.variables), ("c", source.constraints)):
        for name, part in parts.items():
            labels = part.labels
            cells = labels.to_series().items() if labels.ndim else [((), labels.item())]
            for key, label in cells:
                place = ",".join(map(str, key if isinstance(key, tuple) else [key]))
                names[f"{prefix}{label}"] = f"{name}[{place}]" if place else name
    return path, names


def _pulp(source: Any, folder: Path) -> tuple[Path, Mapping[str, str]]:
    path = folder / "model.lp"
    source.writeLP(str(path))
    return path, {}

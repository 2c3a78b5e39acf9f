"""The solutions that solvers write, as values by name."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree

from ..errors import InputError
from .literals import parse_literal

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_PAIR = re.compile(r'"?(.+?)"?\s*[\s,;=:]\s*"?([^\s,;=:"]+)"?[\s,;]*(?:\(obj:[^)]*\))?')
# What Gurobi, SCIP, DOcplex and MIPLIB put beside the values.
_REMARK = re.compile(r"#|=obj=|objective value:|solution (status|for):", re.IGNORECASE)
_DOCPLEX_REMARK = re.compile(r"(objective|status): ")
_OBJECTIVE = re.compile(
    rf'(?:objective ?(?:value)?|ObjVal|=obj=)"?\s*[:=]?\s*"?({_NUMBER})', re.IGNORECASE
)
_SIGNS_OF_LINES = re.compile(
    r"\s*(# ?(Solution for|Objective value|MIP start)|=obj=|objective value:"
    r"|solution (status|for):)",
    re.IGNORECASE,
)
_CBC = re.compile(r"\s*(Optimal|Feasible|Stopped|Infeasible|Integer inf)[^\n]* - objective")


@dataclass(frozen=True)
class Written:
    """One solution. Its ``objective`` is what the file states, if it states one."""

    values: Mapping[Any, Any]
    objective: float | None = None


def solver_solutions(text: str) -> list[Written] | None:
    """The solutions in the file of a solver, the best first; None if no solver wrote it."""
    start = text.lstrip()[:2000]
    if start.startswith("<"):
        found = _cplex_xml(text.lstrip())
    elif start.startswith("{") and re.search('"(SolutionInfo|CPLEXSolutions?)"', text):
        found = [_solver_json(parse_literal(text))]
    elif start.startswith("Model status"):
        found = [_highs_raw(text)]
    elif re.match(r"Columns\s+Index\s+Status", start):
        found = [_highs_pretty(text)]
    elif start.startswith("Problem:") and "Column name" in text:
        found = [_glpk(text)]
    elif _CBC.match(start):
        rows = (line.replace("**", "").split() for line in text.strip().splitlines()[1:])
        found = [_once((row[1], row[2]) for row in rows if len(row) > 2)]
    elif _SIGNS_OF_LINES.match(start) or "(obj:" in start:
        found = [{} if "no solution available" in start else pairs_of(text)]
        # These leave zeros out, and so may list nothing.
        if not found[0] and _OBJECTIVE.search(start):
            return [Written({}, _objective(text))]
    elif start.startswith("c Problem:") or ": Number of columns and rows" in start:
        raise InputError("this style of solution has no names; write HiGHS's default style")
    else:
        return None
    if not any(found):
        raise InputError("the solver's file holds no solution; solve the model, then write it")
    return [Written(values, _objective(text) if len(found) == 1 else None) for values in found]


def pairs_of(text: str) -> dict[str, str]:
    """From lines of a name and a value."""
    values: dict[str, str] = {}
    docplex = text.lstrip().startswith("solution for:")
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        if (
            not line.strip(",;\t ")
            or _REMARK.match(line)
            or (docplex and _DOCPLEX_REMARK.match(line))
        ):
            continue
        pair = _PAIR.fullmatch(line)
        if pair is None:
            raise InputError(f"line {number}: expected a name and a value, not {line[:40]!r}")
        name, value = pair.groups()
        if name in values:
            raise InputError(f"line {number}: {name} is given twice; keep one")
        if values or value.lower() != "value":
            values[name] = value
    return values


def _objective(text: str) -> float | None:
    stated = _OBJECTIVE.search(text)
    return float(stated[1]) if stated else None


def _once(pairs: Iterable[tuple[Any, Any]]) -> dict[str, Any]:
    values = {}
    for name, value in pairs:
        if not isinstance(name, str):
            raise InputError("a variable in the solution has no name; name the model's variables")
        if name in values:
            raise InputError(f"{name} is given twice; keep one")
        values[name] = value
    return values


def _cplex_xml(text: str) -> list[dict[str, Any]]:
    if "<!DOCTYPE" in text or "CPLEXSolution" not in text:
        raise InputError("this looks like XML, but not like CPLEX's solution file")
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(f"CPLEX's solution is damaged or cut short: {error}") from None
    return [
        _once((variable.get("name"), variable.get("value")) for variable in each.iter("variable"))
        for each in root.iter("CPLEXSolution")
    ]


def _solver_json(data: Any) -> dict[str, Any]:
    try:
        if "SolutionInfo" in data:
            # Gurobi leaves the zeros out, and the whole list if there is nothing else.
            return _once((v.get("VarName"), v["X"]) for v in data.get("Vars", ()))
        solution = data.get("CPLEXSolution") or data["CPLEXSolutions"][0]["CPLEXSolution"]
        return _once((v.get("name"), v["value"]) for v in solution.get("variables", ()))
    except (LookupError, TypeError, AttributeError):
        raise InputError("this is not a solution as Gurobi or DOcplex writes it") from None


def _highs_raw(text: str) -> dict[str, Any]:
    primal = text.partition("# Dual solution")[0]
    heading = re.search(r"^# Columns (-?\d+).*\n", primal, re.MULTILINE)
    if heading is None:
        return {}
    count = abs(int(heading[1]))
    rows = [line.split() for line in primal[heading.end() :].splitlines() if line.strip()][:count]
    if len(rows) < count or any(len(row) < 2 or row[0] == "#" for row in rows):
        raise InputError(f"HiGHS's solution is cut short: it lacks some of its {count} columns")
    return _once((row[0], row[1]) for row in rows)


def _highs_pretty(text: str) -> dict[str, Any]:
    header, *lines = text.strip().partition("\nRows")[0].splitlines()[1:] or [""]
    # A cell may be blank, so the value is the word that ends under its heading.
    end = header.find("Primal") + len("Primal")
    rows = ((line.split(), line[:end].split()) for line in lines)
    return _once((words[-1], before[-1]) for words, before in rows if before)


def _glpk(text: str) -> dict[str, Any]:
    columns = text.partition("Column name")[2].partition("\n\n")[0]
    row = rf"^ *\d+ (\S+)\s+(?:\*|B|N[LUFS])? *({_NUMBER})"
    return _once(re.findall(row, columns, re.MULTILINE))

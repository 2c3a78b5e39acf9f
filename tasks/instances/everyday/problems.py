"""The problems by name. A name may carry settings, as in ``gap:max,instance=2``."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType

from ...errors import InputError, at
from ...model.program import Model
from ...options import suggest
from ...text import decode, read_bytes
from .parts import Answer, Values

# Each is a module with `parse` and `answer`.
PROBLEMS = ("tsp", "qap", "gap", "setcover", "setpart", "mis", "qkp", "knapsack", "colouring")
_SETTINGS = {
    "gap": ["max", "min", "instance=N"],
    "knapsack": ["instance=N"],
    "colouring": ["colours=N"],
}


def read_problem(path: str | Path, kind: str) -> Model:
    """The model of a file in a problem's own format.

    Args:
        path: A TSPLIB, QAPLIB, DIMACS or OR-Library file, plain or gzipped.
        kind: tsp, qap, gap, setcover, setpart, mis, qkp, knapsack or colouring. ``gap:max``
            maximises, ``colouring:colours=7`` sets the number of colours, and ``gap:instance=2``
            or ``knapsack:instance=2`` picks from a file of several. Commas join settings.
    """
    check_kind(kind)
    return parse_problem(read_bytes(path), str(path), kind)


def parse_problem(data: bytes, name: str, kind: str) -> Model:
    """Read a file's content. ``name`` is for messages."""
    problem, settings = check_kind(kind)
    text = decode(data, name)
    with at(name):
        if not text.strip():
            raise InputError(f"the file is empty; expected an instance of {problem}")
        model: Model = _module(problem).parse(text, **settings)
    return replace(model, problem=problem)


def check_kind(kind: str) -> tuple[str, dict[str, int]]:
    """The problem and its settings, or an InputError that gives the choices."""
    problem, _, rest = kind.lower().replace(" ", "").replace("color", "colour").partition(":")
    if problem not in PROBLEMS:
        raise InputError(f"unknown problem {problem!r}; {suggest(problem, list(PROBLEMS))}")
    known = _SETTINGS.get(problem, [])
    settings: dict[str, int] = {}
    for setting in filter(None, rest.split(",")):
        key, _, value = setting.partition("=")
        if setting in ("max", "min") and setting in known:
            settings["maximise"] = setting == "max"
        elif f"{key}=N" in known and value.isdecimal() and len(value) < 10 and int(value):
            settings[key] = int(value)
        else:
            choices = f"{', '.join(known)} (N from 1 up)" if known else "no settings"
            raise InputError(f"the problem {problem} takes {choices}, not {setting!r}")
    return problem, settings


def answer_of(model: Model, values: Values) -> Answer:
    """The tour, assignment, set or colours that values by name stand for, counting from 1."""
    if model.problem not in PROBLEMS:
        return {}
    try:
        answer: Answer = _module(model.problem).answer(values)
    except ValueError:  # The variables were renamed.
        return {}
    return answer


def _module(problem: str) -> ModuleType:
    return import_module(f".{problem}", __package__)

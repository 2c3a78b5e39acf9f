"""Continuous variables as integers that count steps."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from difflib import get_close_matches
from fractions import Fraction

from ..errors import InputError
from ..model.numbers import Exact, as_number, exact, simplest
from ..model.program import Model, Polynomial, Variable
from .definitions import eliminate_defined, is_fixed, rewritten
from .digits import meant
from .grids import proven_steps
from .horizons import with_horizons
from .wording import CLAIM, listed, noting, spelt

# A finer grid follows a tool's last digits, and would cost each variable some 50 bits.
_FINEST_STEP = Fraction(1, 10**8)


def without_continuous(model: Model, steps: Mapping[str, object]) -> Model:
    """A model of integers alone. But for the ``steps`` given, it has the same optimum.

    Raises:
        InputError: A continuous variable has no step, and none can be proven.
    """
    given = _by_index(model, steps)
    loose = [k for k, v in enumerate(model.variables) if not v.integer and k not in given]
    free = [k for k in loose if not is_fixed(model.variables[k])]
    if not given and not free:
        return model
    if not given and len(loose) == len(model.variables):
        raise _refusal(model, free, "no variable is declared an integer")
    if given:
        note = f"{CLAIM} is about the model with these steps, which may miss the true optimum"
        model = _on_grids(model, given, note)
    model = eliminate_defined(model)
    proven = {k: step for k, step in proven_steps(model).items() if step >= _FINEST_STEP}
    if left := [k for k, v in enumerate(model.variables) if not v.integer and k not in proven]:
        raise _refusal(model, left, "no grid could be proven to hold an optimum")
    if proven:
        model = _on_grids(model, proven, "continuous, but proven to have an optimum on a grid")
    with noting(model):
        return with_horizons(model, sorted({*given, *proven})) if given or proven else model


def parse_steps(settings: Iterable[str]) -> dict[str, str]:
    """From the ``NAME=STEP`` of each ``--step``."""
    steps: dict[str, str] = {}
    for setting in settings:
        name, _, step = (part.strip() for part in setting.rpartition("="))
        if not name:
            raise InputError(f"--step takes a variable and a step, like t=0.01, not {setting!r}")
        if steps.setdefault(name, step) != step:
            raise InputError(f"--step gives {name!r} two steps; keep one")
    return steps


def _by_index(model: Model, steps: Mapping[str, object]) -> dict[int, Exact]:
    """A name may hold ``*`` for any text. A variable's own name goes before such a pattern."""
    if not isinstance(steps, Mapping):
        raise InputError(f'steps must map names to steps, like {{"t": 0.01}}, not {steps!r}')
    if not steps:
        return {}
    indices = {variable.name: k for k, variable in enumerate(model.variables)}
    loose = {name: k for name, k in indices.items() if not model.variables[k].integer}
    found: dict[int, Exact] = {}
    for key in sorted(steps, key=lambda key: str(key) in indices):
        name, step = str(key), _step(steps[key], str(key))
        pattern = re.compile(".*".join(map(re.escape, name.split("*"))))
        matches = [name] if name in loose else list(filter(pattern.fullmatch, loose))
        if name in indices and name not in loose:
            raise InputError(f"{name!r} is an integer; only a continuous variable takes a step")
        if not matches:
            near = get_close_matches(name, loose, n=1)
            hint = f"did you mean {near[0]!r}?" if near else "correct the name, or drop its step"
            raise InputError(f"the model has no continuous variable {name!r}; {hint}")
        found |= {loose[match]: step for match in matches}
    return found


def _step(value: object, name: str) -> Exact:
    try:
        text = isinstance(value, str) and len(value) < 40 and not re.search(r"[eE].{4}", value)
        step = Fraction(str(value)) if text else meant(as_number(value, "a step"))
    except (ValueError, ZeroDivisionError):
        step = 0
    if step <= 0:
        raise InputError(
            f"the step of {name!r} must be a positive number, like 0.01 or 1/3, not {value!r}"
        )
    return step


def _on_grids(model: Model, steps: Mapping[int, Exact], reason: str) -> Model:
    formulas: dict[int, Polynomial] = {k: {(k,): simplest(steps[k])} for k in sorted(steps)}
    variables = list(model.variables)
    names = defaultdict(list)
    for index in formulas:
        variable, step = variables[index], Fraction(steps[index])
        lower = None if variable.lower is None else math.ceil(exact(variable.lower) / step)
        upper = None if variable.upper is None else math.floor(exact(variable.upper) / step)
        if lower is not None and upper is not None and lower > upper:
            raise InputError(
                f"no multiple of {spelt(step)} lies between the bounds {variable.lower} and "
                f"{variable.upper} of {variable.name!r}; give it another step"
            )
        variables[index] = Variable(variable.name, lower, upper)
        names[step].append(repr(variable.name))
    grids = listed((f"{listed(same, 4)} in steps of {spelt(k)}" for k, same in names.items()), 4)
    return replace(
        model,
        variables=tuple(variables),
        objective=rewritten(model.objective, formulas),
        rows=tuple(replace(row, terms=rewritten(row.terms, formulas)) for row in model.rows),
        formulas={k: rewritten(terms, formulas) for k, terms in model.formulas.items()} | formulas,
        notes=(*model.notes, f"{reason}: {grids}"),
    )


def _refusal(model: Model, indices: list[int], reason: str) -> InputError:
    names = [model.variables[k].name for k in indices]
    return InputError(
        f"a QUBO cannot hold a continuous variable, and {reason}: {listed(map(repr, names))}. "
        f"Put each on a grid, as with --step {names[0]}=0.01, or declare it an integer (in an LP "
        "file, under General or Binary)"
    )

"""The samples in a file of any kind, solvers' solutions among them."""

import io
import math
from collections import Counter
from contextlib import suppress

import numpy as np

from ..errors import InputError, at
from ..model.encode import encode
from ..model.points import evaluate, lift
from ..model.rounding import value_up
from ..text import decode
from .point_values import by_known_name, point_of
from .samples import Tally, count_samples, parse_samples
from .solution_files import Written, pairs_of, solver_solutions
from .value import Qubo


def read_samples(qubo: Qubo, content: bytes, name: str, reverse: bool) -> Tally:
    """``name`` is for messages."""
    if content.startswith(np.lib.format.MAGIC_PREFIX):
        with at(name):
            return count_samples(_array(content), qubo.bit_names, reverse)
    text = decode(content, name)
    with at(name):
        solutions = solver_solutions(text) or _bare_solution(qubo, text)
        if solutions is None:
            return parse_samples(text, qubo.bit_names, reverse)
        return Tally(Counter(_bits(qubo, solution) for solution in solutions))


def _array(content: bytes) -> object:
    try:
        return np.load(io.BytesIO(content), allow_pickle=False).tolist()
    except (ValueError, EOFError, MemoryError) as error:
        raise InputError(f"NumPy cannot read this array: {error}") from None


def _bare_solution(qubo: Qubo, text: str) -> list[Written] | None:
    """Lines of a name and a value, with nothing around them."""
    names = {*qubo.bit_names, *(variable.name for variable in qubo.model.variables)}
    with suppress(InputError, ValueError):
        values = pairs_of(text)
        if any(name in names and not name.isdigit() for name in values):
            return [Written({name: float(value) for name, value in values.items()})]
    return None


def _bits(qubo: Qubo, solution: Written) -> str:
    """The solution may be of the QUBO or of its model, and may leave its zeros out."""
    names, model = qubo.bit_names, qubo.model
    as_bits, not_bits = by_known_name(solution.values, names)
    not_variables = by_known_name(solution.values, (v.name for v in model.variables))[1]
    if not_bits and not_variables:
        raise InputError(
            f"{min(not_bits, not_variables, key=len)[0]!r} is neither a bit nor a "
            "variable of the model; is this the right QUBO?"
        )
    if not_bits:
        return _lifted(qubo, solution)
    [bits] = count_samples([[as_bits.get(name, 0) for name in names]], names, False)
    if not_variables or len(as_bits) == len(names):
        return bits
    # Only binaries are named, which both would do. The objective may tell whose solution it is.
    energy, stated = value_up(qubo.energy, list(map(int, bits))), solution.objective
    try:
        lifted = _lifted(qubo, solution)
    except InputError:
        return bits
    objective = evaluate(model, point_of(model, solution.values))[0]
    fits = [
        stated is not None and math.isclose(stated, v, abs_tol=1e-6, rel_tol=1e-6)
        for v in (energy, objective)
    ]
    own = [k for k, bit in enumerate(qubo.bits) if bit.origin == "variable"]
    if fits[0] == fits[1] and any(bits[k] != lifted[k] for k in own):
        raise InputError(
            "this may be a solution of the model or of the QUBO, whose zeros mean different "
            "values; write it with its zeros"
        )
    return bits if fits[0] and not fits[1] else lifted


def _lifted(qubo: Qubo, solution: Written) -> str:
    problem = encode(qubo.model)
    if problem.bits != qubo.bits:
        raise InputError("this release gives the model other bits; convert it again")
    return "".join(map(str, lift(problem, point_of(qubo.model, solution.values)).tolist()))

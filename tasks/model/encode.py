"""From a model to bits: the objective f and the violation v."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import chain
from typing import TypeVar

from .. import clock
from ..errors import InputError
from .assembly import assemble
from .bulk import uncollected
from .domains import domains
from .expansion import bit_weights, expand, expanded_size
from .formulas import integer_rows
from .gadgets import Band, Gadget, extremes
from .integer_row import IntegerRow, never_holds
from .limits import MAX_INTEGER, check_bits, check_terms
from .numbers import Exact, exact, scaled_to_integers
from .problem import Bit, Expansion, Problem
from .program import Model, Monomial, Polynomial, Row
from .row_shapes import shared_gadgets
from .term_arrays import degree, variables_in

# Raised whenever the same model gives another problem, which voids the stored results.
VERSION = 1

_Row = TypeVar("_Row", Row, IntegerRow)


@uncollected()
def encode(model: Model, unexpanded: bool = False) -> Problem:
    """The model in bits. The same model always gives the same problem.

    Bit strings with v = 0 stand for feasible points, every feasible point has one, and there f
    is the objective. A binary model with integer equalities is taken as written.

    Raises:
        InputError: A variable is continuous or unbounded, or the model is past a limit.
        InfeasibleError: The bounds or a row rule out every point. Not every infeasible model
            is caught here.
    """
    check_model(model)
    constants = _constants(model)
    gadgets = _rows_as_written(model)
    if gadgets is None:
        rows = [
            IntegerRow.of(row)
            for row in _checked(integer_rows(model) if constants else model.rows)
        ]
        bits, expansions = _variable_bits(model, domains(model.variables, rows))
        gadgets = [g for row in _checked(_in_bits(rows, expansions)) for g in shared_gadgets(row)]
    else:
        own = _own_bits(tuple(variable.name for variable in model.variables))
        bits, expansions = list(own[0]), list(own[1])
    objective = _objective_in_bits(_substituted(model.objective, constants), expansions)
    for index, value in constants.items():
        expansions[index] = Expansion(value if isinstance(value, int) else float(value), ())
    return assemble(model, bits, expansions, objective, gadgets, unexpanded)


def check_model(model: Model) -> None:
    count = len(model.variables)
    if not count:
        raise InputError("the model has no variables")
    check_bits(count, "variables")
    name, uses = Counter(variable.name for variable in model.variables).most_common(1)[0]
    if uses > 1:
        raise InputError(f"{uses} variables are named {name!r}; give each a name of its own")
    polynomials = [model.objective, *(row.terms for row in model.rows)]
    check_terms(sum(map(len, polynomials)), "what is written")
    used = variables_in(model.objective).union(*chain.from_iterable(polynomials[1:]))
    if unknown := used.difference(range(count)):
        raise InputError(f"a term uses variable {unknown.pop()!r} of a model with {count}")


def _checked(rows: Iterable[_Row]) -> Iterator[_Row]:
    for row in rows:
        clock.check("turning the rows into penalties")
        yield row


def _constants(model: Model) -> dict[int, Exact]:
    """The values of the continuous variables, which must all be fixed."""
    constants, free = {}, []
    for index, variable in enumerate(model.variables):
        if variable.integer:
            continue
        if variable.lower is None or variable.lower != variable.upper:
            free.append(repr(variable.name))
        else:
            constants[index] = exact(variable.lower)
    if free:
        names = ", ".join(free[:8]) + (f" and {len(free) - 8} more" if len(free) > 8 else "")
        raise InputError(
            f"a QUBO cannot hold a continuous variable: {names}. Declare each as an integer (in "
            "an LP file, under General or Binary), in smaller units if it needs fractions"
        )
    return constants


def _substituted(terms: Polynomial, constants: dict[int, Exact]) -> Polynomial:
    if not constants:
        return terms
    total: dict[Monomial, Exact] = defaultdict(int)
    for monomial, value in terms.items():
        rest = tuple(index for index in monomial if index not in constants)
        total[rest] += exact(value) * math.prod(constants.get(index, 1) for index in monomial)
    return total


def _rows_as_written(model: Model) -> list[Gadget] | None:
    """The rows of a binary model with integer equalities; None for any other model."""
    if not all(v.integer and v.lower == 0 and v.upper == 1 for v in model.variables):
        return None
    bands: list[Gadget] = []
    size = 0
    for row in _checked(model.rows):
        if row.upper is None or row.lower != row.upper or max(map(len, row.terms), default=0) > 1:
            return None
        (target, *values), scale = scaled_to_integers([row.upper, *row.terms.values()])
        size += (abs(target) + sum(map(abs, values))) ** 2
        # A common factor that would overflow v is better divided out.
        if scale > 1 or size > MAX_INTEGER // 2:
            return None
        terms = {m: value for m, value in zip(row.terms, values, strict=True) if value}
        target -= terms.pop((), 0)
        least, most = extremes(terms)
        if not least <= target <= most or target % (math.gcd(*terms.values()) or 1):
            raise never_holds(row.name)
        if terms:
            bands.append(Band(row.name, terms, target, 0))
    return bands


@lru_cache(maxsize=1)
def _own_bits(names: tuple[str, ...]) -> tuple[tuple[Bit, ...], tuple[Expansion, ...]]:
    """One bit for each binary variable. The instances of a sweep all have the same."""
    bits = tuple(Bit(name, "variable") for name in names)
    return bits, tuple(Expansion(0, ((k, 1),)) for k in range(len(names)))


def _variable_bits(
    model: Model, ranges: Sequence[tuple[int, int]]
) -> tuple[list[Bit], list[Expansion]]:
    bits: list[Bit] = []
    expansions = []
    for variable, (lower, upper) in zip(model.variables, ranges, strict=True):
        weights = bit_weights(upper - lower)
        expansions.append(Expansion(lower, tuple(enumerate(weights, len(bits)))))
        if (lower, upper) == (0, 1):
            bits.append(Bit(variable.name, "variable"))
        else:
            bits += [Bit(f"{variable.name}@{k}", "variable") for k in range(len(weights))]
        check_bits(len(bits))
    return bits, expansions


def _in_bits(rows: Sequence[IntegerRow], expansions: Sequence[Expansion]) -> Iterable[IntegerRow]:
    """The rows over bits. Those with the same terms become one, to share a slack."""
    # A linear row of binaries only changes its indices, and keeps their order.
    own: dict[Monomial, Monomial] = {
        (k,): (e.bits[0][0],) for k, e in enumerate(expansions) if _is_one_bit(e)
    }
    same = all(monomial == bit for monomial, bit in own.items())
    plain = [row.terms.keys() <= own.keys() for row in rows]
    size = 0
    for row, is_plain in zip(rows, plain, strict=True):
        size += len(row.terms) if is_plain else expanded_size(row.terms, expansions)
        check_terms(size, f"row {row.name!r}")
    merged: dict[tuple[tuple[Monomial, int], ...], IntegerRow] = {}
    for row, is_plain in zip(_checked(rows), plain, strict=True):
        if is_plain:
            terms = row.terms if same else {own[m]: value for m, value in row.terms.items()}
        else:
            row = IntegerRow.of(Row(row.name, expand(row.terms, expansions), row.lower, row.upper))
            terms = row.terms
        key = tuple(terms.items())
        known = merged.get(key)
        allowed = row.clipped(
            *extremes(terms) if known is None else known.clipped(*extremes(terms))
        )
        merged[key] = IntegerRow((known or row).name, terms, *allowed)
    return merged.values()


def _is_one_bit(expansion: Expansion) -> bool:
    return not expansion.offset and len(expansion.bits) == 1 and expansion.bits[0][1] == 1


def _objective_in_bits(terms: Polynomial, expansions: Sequence[Expansion]) -> Polynomial:
    """The objective over bits, with x and x^2 still apart."""
    binary = all(not e.offset and e.bits == ((k, 1),) for k, e in enumerate(expansions))
    if binary and degree(terms) <= 2:
        return terms
    check_terms(expanded_size(terms, expansions), "the objective")
    # In integers, because large offsets cancel.
    values, scale = scaled_to_integers(terms.values())
    expanded = expand(dict(zip(terms, values, strict=True)), expansions, keep_squares=True)
    if scale == 1:
        return expanded
    return {monomial: Fraction(value, scale) for monomial, value in expanded.items()}

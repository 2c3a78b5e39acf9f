"""Models as LP files."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import groupby

from ..errors import InputError
from ..model.numbers import Exact, exact, scaled_to_integers, simplest
from ..model.program import Model, Monomial, Number, Polynomial, Row, Variable
from .lp_tokens import SECTION_OF
from .numerals import INFINITY

_WIDTH = 99
_RESERVED = {*SECTION_OF, *INFINITY, "free", "nan", "int", "subject", "such"}
_ILLEGAL = re.compile(r"""[^\w!"#$%&(),.;?@'{}|~]""", re.ASCII)


def to_lp(model: Model) -> str:
    """The model in CPLEX's LP format, with its variables in their order.

    Names that the format forbids are changed, and listed in comments. A range becomes two rows.
    Terms of degree over two are written as ``x * y * z``, which few other programs read.
    """
    model = _constant_as_variable(model)
    names = legal_names(variable.name for variable in model.variables)
    lines = [
        f"\\ {new} stands for {json.dumps(variable.name)}"
        for variable, new in zip(model.variables, names, strict=True)
        if new != variable.name
    ]
    lines += [
        f"\\ {names[k]} as stated is " + " ".join(_sum(terms, names) or ["0"])
        for k, terms in model.formulas.items()
    ]
    # Readers number the variables as they meet them, so the objective mentions them all.
    objective = {(index,): 0 for index in range(len(names))} | dict(model.objective)
    lines.append("Maximize" if model.sense == "max" else "Minimize")
    lines += _wrapped(["obj:", *_sum(objective, names, halved=True)])
    lines.append("Subject To")
    sides = [side for row in model.rows for side in _sides(row)]
    labels = legal_names((name for name, _, _ in sides), taken={"obj"})
    for label, (_, terms, right) in zip(labels, sides, strict=True):
        lines += _wrapped([f"{label}:", *_sum(terms or {(0,): 0}, names), right])
    bounds, binary, general = [], [], []
    for variable, name in zip(model.variables, names, strict=True):
        if variable.integer and (variable.lower, variable.upper) == (0, 1):
            binary.append(name)
            continue
        lower = "-inf" if variable.lower is None else _text(variable.lower)
        upper = "+inf" if variable.upper is None else _text(variable.upper)
        bounds.append(f" {lower} <= {name} <= {upper}")
        if variable.integer:
            general.append(name)
    for heading, body in (
        ("Bounds", bounds),
        ("Binary", _wrapped(binary)),
        ("General", _wrapped(general)),
    ):
        lines += [heading, *body] if body else []
    return "\n".join([*lines, "End", ""])


def _constant_as_variable(model: Model) -> Model:
    """Gurobi reads a bare constant as a variable, and writes one as a variable fixed at 1."""
    if not model.objective.get(()):
        return model
    objective, name = dict(model.objective), "Constant"
    objective[(len(model.variables),)] = objective.pop(())
    while any(variable.name == name for variable in model.variables):
        name += "_"
    one = Variable(name, 1, 1, integer=False)
    return replace(model, variables=(*model.variables, one), objective=objective)


def legal_names(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    originals = list(names)
    used, spoken_for = set(taken), set(originals)
    legal = []
    for index, original in enumerate(originals):
        name = _ILLEGAL.sub("_", original.replace("[", "(").replace("]", ")"))[:200]
        if name[:1] in "0123456789.,;" or name.lower() in _RESERVED:
            name = "_" + name
        while name in used or (name != original and name in spoken_for):
            name = f"{name}_{index}"
        used.add(name)
        legal.append(name)
    return legal


def _sides(row: Row) -> Iterator[tuple[str, Polynomial, str]]:
    """The row as equalities or one-sided rows, in decimals, with the constant on the right."""
    numbers = [*row.terms.values(), row.lower or 0, row.upper or 0]
    scale = 1 if all(map(_is_decimal, numbers)) else scaled_to_integers(numbers)[1]
    terms = {monomial: exact(value) * scale for monomial, value in row.terms.items()}
    constant = terms.pop((), 0)
    sides = (
        [("=", row.lower)] if row.lower == row.upper else [(">=", row.lower), ("<=", row.upper)]
    )
    for sense, bound in sides:
        if bound is not None:
            right = exact(bound) * scale - constant
            if not -(10**20) < right < 10**20:
                raise InputError(f"row {row.name!r}: LP files take 1e20 as infinite; rescale it")
            yield row.name, terms, f"{sense} {_text(right)}"


def _sum(terms: Polynomial, names: Sequence[str], halved: bool = False) -> list[str]:
    def term(monomial: Monomial, value: Number) -> str:
        powers = [(names[index], len(list(run))) for index, run in groupby(monomial)]
        product = " * ".join(name if power == 1 else f"{name}^{power}" for name, power in powers)
        signed = f"- {_text(-value)}" if value < 0 else f"+ {_text(value)}"
        return f"{signed} {product}".rstrip()

    parts = [term(m, value) for m, value in terms.items() if len(m) not in (0, 2)]
    products = [term(m, exact(value) * (1 + halved)) for m, value in terms.items() if len(m) == 2]
    if products:
        parts += ["+ [", *products, "] / 2" if halved else "]"]
    return [*parts, term((), terms[()])] if terms.get(()) else parts


def _is_decimal(value: Number) -> bool:
    return not isinstance(value, Fraction) or 10**350 % value.denominator == 0


def _text(value: Number) -> str:
    """The number's exact decimal form if it has one, else that of the nearest double."""
    number: Exact | float = simplest(value) if isinstance(value, Fraction) else value
    if not isinstance(number, Fraction):
        return str(number).removesuffix(".0")
    if not _is_decimal(number):
        return repr(float(number))
    digits = str(number * 10**350)
    significant = digits.rstrip("0")
    return str(Decimal(f"{significant}e{len(digits) - len(significant) - 350}")).lower()


def _wrapped(parts: Iterable[str]) -> list[str]:
    lines: list[str] = []
    for part in parts:
        if not lines or len(lines[-1]) + len(part) >= _WIDTH:
            lines.append("")
        lines[-1] += " " + part
    return lines

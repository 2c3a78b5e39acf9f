"""Whatever a caller may hold as a model, other libraries' included, as our Model."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from os import PathLike
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.builder import ModelBuilder
from ..model.limits import MAX_INTEGER
from ..model.numbers import Exact, as_number, exact, simplest
from ..model.program import Model, Monomial, Number, Polynomial, Row, Variable
from . import writers
from .files import read_model


def as_model(source: Any) -> Model:
    if isinstance(source, Model):
        return source
    if isinstance(source, ModelBuilder):
        return source.build()
    if isinstance(source, str | PathLike):
        return read_model(str(source))
    # By name, since importing any of these libraries is slow and optional.
    for kind in type(source).__mro__:
        library = kind.__module__.partition(".")[0]
        if read := _READERS.get(kind.__name__) or _READERS.get(f"{library}.{kind.__name__}"):
            return read(source)
    raise InputError(
        f"cannot convert a {type(source).__name__}; give the path of an LP or MPS file, a Model, "
        "a ModelBuilder, a dimod ConstrainedQuadraticModel, a Qiskit QuadraticProgram, or a model "
        "of DOcplex, gurobipy, Pyomo, PuLP, linopy, python-mip or OMMX"
    )


def _from_dimod(cqm: Any) -> Model:
    index = {label: k for k, label in enumerate(cqm.variables)}
    variables = []
    for label in cqm.variables:
        kind = cqm.vartype(label).name
        if kind == "SPIN":
            raise InputError(f"{label!r} is a spin; convert the model's spin_to_binary()")
        bounds = _bound(cqm.lower_bound(label)), _bound(cqm.upper_bound(label))
        variables.append(Variable(str(label), *bounds, integer=kind != "REAL"))

    def polynomial(part: Any) -> Polynomial:
        linear = (([index[v]], bias) for v, bias in part.iter_linear())
        pairs = (([index[u], index[v]], bias) for u, v, bias in part.iter_quadratic())
        return _polynomial([([], part.offset), *linear, *pairs])

    rows = []
    for label, row in cqm.constraints.items():
        if row.lhs.is_soft():
            raise InputError(f"row {label!r} is soft; make it hard, or add it to the objective")
        rows.append(_row(str(label), polynomial(row.lhs), row.sense.name, row.rhs))
    labels = {k: _plain(label) for label, k in index.items() if isinstance(label, tuple)}
    return Model(tuple(variables), polynomial(cqm.objective), tuple(rows), labels=labels)


def _plain(label: Any) -> Any:
    """A label in the types that JSON holds."""
    if isinstance(label, tuple):
        return tuple(map(_plain, label))
    label = label.item() if isinstance(label, np.generic) else label
    is_finite = isinstance(label, float) and math.isfinite(label)
    return label if is_finite or isinstance(label, str | int | None) else str(label)


def _from_qiskit(program: Any) -> Model:
    def polynomial(part: Any) -> Polynomial:
        pairs = part.quadratic.to_dict().items() if hasattr(part, "quadratic") else ()
        linear = (([k], value) for k, value in part.linear.to_dict().items())
        return _polynomial([([], getattr(part, "constant", 0)), *linear, *pairs])

    return Model(
        tuple(
            Variable(
                v.name, _bound(v.lowerbound), _bound(v.upperbound), v.vartype.name != "CONTINUOUS"
            )
            for v in program.variables
        ),
        polynomial(program.objective),
        tuple(
            _row(row.name, polynomial(row), row.sense.name, row.rhs)
            for row in (*program.linear_constraints, *program.quadratic_constraints)
        ),
        "max" if program.objective.sense.name == "MAXIMIZE" else "min",
    )


def _from_mip(source: Any) -> Model:
    """Directly, since CBC's files keep five decimals, and lose the sense and the constant."""

    def polynomial(part: Any) -> Polynomial:
        return _polynomial([([], part.const), *(([v.idx], a) for v, a in part.expr.items())])

    senses = {"<": "le", ">": "ge", "=": "eq"}
    return Model(
        tuple(
            Variable(v.name, _bound(v.lb), _bound(v.ub), v.var_type != "C") for v in source.vars
        ),
        polynomial(source.objective),
        tuple(_row(c.name, polynomial(c.expr), senses[c.expr.sense], 0) for c in source.constrs),
        "max" if source.sense == "MAX" else "min",
    )


def _from_ommx(instance: Any) -> Model:
    """Directly, since its files hold neither names nor terms of high degree."""
    index = {v.id: k for k, v in enumerate(instance.decision_variables)}

    def polynomial(function: Any) -> Polynomial:
        return _polynomial(([index[k] for k in ids], a) for ids, a in function.terms.items())

    def name(part: Any, prefix: str) -> str:
        place = ",".join(map(str, part.subscripts))
        return (
            f"{part.name}[{place}]" if part.name and place else part.name or f"{prefix}{part.id}"
        )

    variables, rows = [], []
    uses = Counter(name(v, "x") for v in instance.decision_variables)
    for v in instance.decision_variables:
        own = name(v, "x") if uses[name(v, "x")] == 1 else f"{name(v, 'x')}#{v.id}"
        if v.kind not in (v.BINARY, v.INTEGER, v.CONTINUOUS):
            raise InputError(f"{own!r} is semi-continuous or semi-integer; use a binary and rows")
        fixed = v.substituted_value
        ends = (v.bound.lower, v.bound.upper) if fixed is None else (fixed, fixed)
        variables.append(Variable(own, _bound(ends[0]), _bound(ends[1]), v.kind != v.CONTINUOUS))
    for row in instance.constraints:
        sense = "eq" if row.equality == row.EQUAL_TO_ZERO else "le"
        rows.append(_row(name(row, "c"), polynomial(row.function), sense, 0))
    maximised = instance.sense == instance.MAXIMIZE
    objective = polynomial(instance.objective)
    return Model(tuple(variables), objective, tuple(rows), "max" if maximised else "min")


def _bound(value: float) -> Number | None:
    """dimod writes an integer's infinity as 2^53 - 1, and Qiskit as 1e20."""
    return None if abs(value) >= MAX_INTEGER - 1 else as_number(value, "a bound")


def _polynomial(terms: Iterable[tuple[Iterable[int], float]]) -> Polynomial:
    total: dict[Monomial, Exact] = defaultdict(int)
    for factors, value in terms:
        total[tuple(sorted(map(int, factors)))] += exact(as_number(value, "a coefficient"))
    return {monomial: simplest(value) for monomial, value in total.items() if value}


def _row(name: str, terms: Polynomial, sense: str, right: float) -> Row:
    side, sense = as_number(right, f"the right side of row {name!r}"), sense.lower()
    return Row(name, terms, None if sense == "le" else side, None if sense == "ge" else side)


_READERS: dict[str, Callable[[Any], Model]] = {
    "ConstrainedQuadraticModel": _from_dimod,
    "QuadraticProgram": _from_qiskit,
    "docplex.Model": writers.from_docplex,
    "gurobipy.Model": writers.from_gurobi,
    "linopy.Model": writers.from_linopy,
    "mip.Model": _from_mip,
    "ommx.Instance": _from_ommx,
    "pulp.LpProblem": writers.from_pulp,
    "pyomo.Model": writers.from_pyomo,
}

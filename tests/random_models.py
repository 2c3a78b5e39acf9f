"""Small random models with every feature, and brute force that shares no code with bigm."""

import itertools
import math
from fractions import Fraction

import numpy as np
from bigm.tasks.model.encode import encode
from bigm.tasks.model.program import Model, Row, Variable
from hypothesis import assume
from hypothesis import strategies as st

WHOLE = st.integers(-6, 6)
DECIMAL = st.sampled_from([0.1, 0.2, -0.3, 0.25, 1.5, -2.5, 0.7, 20, -20])


def rational(number):
    return Fraction(str(number))


def value_at(terms, point):
    return sum(rational(c) * math.prod(point[k] for k in m) for m, c in terms.items())


def box(variables):
    """Every point within the variables' bounds, which must be finite."""
    return itertools.product(
        *(
            range(math.ceil(v.lower), math.floor(v.upper) + 1)
            if v.integer
            else [rational(v.lower)]
            for v in variables
        )
    )


def holds(row, point):
    value = value_at(row.terms, point)
    return (row.lower is None or rational(row.lower) <= value) and (
        row.upper is None or value <= rational(row.upper)
    )


def feasible_points(model):
    """Each feasible point with its exact objective, in the model's own sense."""
    return {
        point: value_at(model.objective, point)
        for point in box(model.variables)
        if all(holds(row, point) for row in model.rows)
    }


def optimum(model):
    """The best objective in the model's own sense; None if the model is infeasible."""
    return (max if model.sense == "max" else min)(feasible_points(model).values(), default=None)


def all_bits(n):
    """Every bit string, one a row; bit i of row k is bit i of the number k."""
    return ((np.arange(2**n)[:, None] >> np.arange(n)) & 1).astype(np.uint8)


@st.composite
def _variable(draw, name):
    kind = draw(st.sampled_from(["binary"] * 5 + ["integer"] * 3 + ["constant"]))
    if kind == "binary":
        return Variable(name)
    if kind == "constant":
        value = draw(st.sampled_from([1, -0.5, 0]))
        return Variable(name, value, value, integer=False)
    lower = draw(st.integers(-3, 2))
    return Variable(name, lower, lower + draw(st.sampled_from([0, 1, 2, 3, 4, 5, 2.5])))


@st.composite
def _polynomial(draw, count, degree):
    numbers = draw(st.sampled_from([WHOLE, WHOLE | DECIMAL, st.sampled_from([1, 1, -1])]))
    terms = {(k,): draw(numbers) for k in range(count) if draw(st.integers(0, 4)) < 4}
    monomials = st.lists(st.integers(0, count - 1), max_size=degree).map(
        lambda m: tuple(sorted(m))
    )
    return terms | draw(st.dictionaries(monomials, numbers, max_size=degree))


@st.composite
def models(draw, feasible=True, max_degree=3):
    """Models of up to five variables. Unless ``feasible``, some have no feasible point."""
    count = draw(st.sampled_from([4, 3, 5, 2, 1]))
    variables = tuple(draw(_variable(f"x{k}")) for k in range(count))
    planted = draw(st.sampled_from(list(box(variables))))
    margins = st.sampled_from([1, 0, 2, 3, Fraction(1, 2), 5] + ([] if feasible else [-1, -2]))
    rows = []
    for k in range(draw(st.sampled_from([1, 2, 3, 0]))):
        terms = draw(_polynomial(count, min(max_degree, draw(st.sampled_from([1, 1, 1, 2, 3])))))
        value = value_at(terms, planted)
        lower, upper = float(value - draw(margins)), float(value + draw(margins))
        sides = [(None, upper), (lower, None), (lower, upper), (float(value), float(value))]
        rows.append(Row(f"c{k}", terms, *draw(st.sampled_from(sides))))
    objective = draw(_polynomial(count, max_degree))
    return Model(variables, objective, tuple(rows), draw(st.sampled_from(["min", "max"])))


@st.composite
def problems(draw, min_bits=1, max_bits=12, max_degree=3):
    """Feasible models, encoded, that are small enough to enumerate."""
    problem = encode(draw(models(max_degree=max_degree)))
    assume(min_bits <= problem.n <= max_bits)
    return problem

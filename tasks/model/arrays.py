"""The paper's form of a model: minimise x'Qx over binary x with Ax = b."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from .limits import check_bits, check_terms
from .numbers import as_number
from .program import Model, Monomial, Number, Row, Variable
from .quadratic import Quadratic


def from_arrays(Q: ArrayLike, A: ArrayLike | None = None, b: ArrayLike | None = None) -> Model:
    """The model that minimises ``x'Qx`` over binary ``x0, x1, ...`` with ``Ax = b``.

    Q need not be symmetric, and its diagonal holds the linear terms. Q and A may be SciPy sparse
    matrices. Without A and b there are no rows.
    """
    (n, width), i, j, values = _entries(Q, "Q")
    if n != width:
        raise InputError(f"Q must be square, not {n} by {width}")
    check_bits(n)
    if (A is None) != (b is None):
        raise InputError("give both A and b, or neither")
    f = Quadratic.from_terms(n, i, j, values)
    objective: dict[Monomial, Number] = {
        (i,) if i == j else (i, j): value
        for i, j, value in zip(f.i.tolist(), f.j.tolist(), f.w.tolist(), strict=True)
    }
    variables = tuple(Variable(f"x{k}") for k in range(n))
    return Model(variables, objective, () if A is None else _rows(A, b, n))


def _rows(A: ArrayLike, b: ArrayLike | None, n: int) -> tuple[Row, ...]:
    targets = [as_number(value, "each entry of b") for value in _numeric(b, "b").ravel()]
    (height, width), numbers, columns, values = _entries(A, "A")
    if not targets and not height * width:
        return ()
    if (height, width) != (len(targets), n):
        raise InputError(
            f"A must be {len(targets)} by {n}, a row for each entry of b and a column for each "
            f"of Q, not {height} by {width}"
        )
    terms: list[dict[Monomial, Number]] = [{} for _ in targets]
    for number, column, value in zip(numbers.tolist(), columns.tolist(), values, strict=True):
        terms[number][(column,)] = as_number(value, "each entry of A")
    return tuple(Row(f"c{k}", terms[k], target, target) for k, target in enumerate(targets))


def _entries(matrix: Any, name: str) -> tuple[tuple[int, ...], Any, Any, Any]:
    """A matrix's shape, and the rows, columns and values of its entries other than 0."""
    if hasattr(matrix, "tocoo") and matrix.ndim == 2:
        sparse = matrix.tocsr().tocoo(copy=True)
        sparse.sum_duplicates()
        shape, i, j, values = sparse.shape, sparse.row, sparse.col, _numeric(sparse.data, name)
    else:
        dense = np.atleast_2d(_numeric(matrix, name))
        if dense.ndim > 2:
            raise InputError(f"{name} must be a matrix, not an array of shape {dense.shape}")
        i, j = np.nonzero(dense)
        shape, values = dense.shape, dense[i, j]
    check_terms(len(values), name)
    return shape, i, j, values


def _numeric(values: Any, name: str) -> Any:
    try:
        array = np.asarray(values)
        if array.dtype.kind in "biufO" and np.isfinite(array.astype(np.float64)).all():
            return array
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} must be a rectangular array of finite real numbers")

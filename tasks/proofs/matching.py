"""Bounds on assignments, as potentials of the rows and columns.

SciPy's solver returns the assignment alone. A bound needs the potentials, and a tour of 100
cities needs ten thousand such problems.
"""

import numpy as np

from ..arrays import Floats, Ints
from ..jit import jit


@jit
def potentials(costs: Floats, u: Floats, v: Floats) -> None:
    """Fill in ``u[i] + v[j] <= costs[i, j]``, with the largest sum if the matrix is square.

    Lines of zeros on one side are left out and get 0, since the other side's are never positive.
    """
    used_rows, used_columns = np.zeros(len(u), np.bool_), np.zeros(len(v), np.bool_)
    for i in range(len(u)):
        for j in range(len(v)):
            if costs[i, j] != 0:
                used_rows[i] = used_columns[j] = True
    rows, columns = np.flatnonzero(used_rows), np.flatnonzero(used_columns)
    if len(columns) > len(u) or (len(rows) <= len(v) and len(rows) <= len(columns)):
        _hungarian(costs, rows, False, u, v)
    else:
        _hungarian(costs, columns, True, v, u)


@jit
def _hungarian(costs: Floats, lines: Ints, transposed: bool, own: Floats, other: Floats) -> None:
    count, width = len(lines), len(other)
    table = np.empty((count, width))
    for k in range(count):
        for j in range(width):
            table[k, j] = costs[j, lines[k]] if transposed else costs[lines[k], j]
    u, v = np.zeros(count), np.zeros(width + 1)
    holder, before = np.full(width + 1, -1), np.zeros(width + 1, np.int64)
    for start in range(count):
        at, holder[width] = width, start
        nearest, reached = np.full(width + 1, np.inf), np.zeros(width + 1, np.bool_)
        while holder[at] >= 0:
            reached[at], k, step, following = True, holder[at], np.inf, 0
            for j in range(width):
                if not reached[j]:
                    if table[k, j] - u[k] - v[j] < nearest[j]:
                        nearest[j], before[j] = table[k, j] - u[k] - v[j], at
                    if nearest[j] < step:
                        step, following = nearest[j], j
            for j in range(width + 1):
                if reached[j]:
                    u[holder[j]] += step
                    v[j] -= step
                else:
                    nearest[j] -= step
            at = following
        while at != width:
            holder[at], at = holder[before[at]], before[at]
    # The inequalities are made to hold here, so no proof rests on the search above.
    for j in range(width):
        other[j] = min(v[j], 0.0)
    for k in range(len(own)):
        own[k] = 0.0
    for k in range(count):
        least = np.inf
        for j in range(width):
            least = min(least, table[k, j] - other[j])
        own[lines[k]] = least


@jit
def neighbour_potentials(
    starts: Ints, rows: Ints, columns: Ints, costs: Floats, u: Floats, v: Floats
) -> None:
    """`potentials` for each cell of a grid, over its sparse costs with the cells in other lines.

    Cell b's costs are the entries from ``starts[b]``; its own row and column get 0.
    """
    height, width = u.shape[1], v.shape[1]
    table = np.zeros((height - 1, width - 1))
    own, other = np.zeros(height - 1), np.zeros(width - 1)
    for cell in range(height * width):
        i, j = divmod(cell, width)
        if starts[cell] == starts[cell + 1]:
            continue
        for e in range(starts[cell], starts[cell + 1]):
            table[rows[e] - (rows[e] > i), columns[e] - (columns[e] > j)] = costs[e]
        potentials(table, own, other)
        for e in range(starts[cell], starts[cell + 1]):
            table[rows[e] - (rows[e] > i), columns[e] - (columns[e] > j)] = 0.0
        for k in range(height - 1):
            u[cell, k + (k >= i)] = own[k]
        for k in range(width - 1):
            v[cell, k + (k >= j)] = other[k]

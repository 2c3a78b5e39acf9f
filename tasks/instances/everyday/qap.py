"""Quadratic assignment. ``x_i_k`` puts facility i at location k."""

from itertools import combinations, permutations

from ...model.limits import check_terms
from ...model.numbers import exact, simplest
from ...model.program import Model
from .parts import Answer, Values, choices, grid, linear, permutation_rows
from .stream import Matrix, Stream, lines_of


def parse(text: str) -> Model:
    stream = Stream(lines_of(text))
    beside = stream.left_on_line - 1
    size = stream.whole("the number of facilities")
    # Some collections put the best known value, or a bound as well, beside the size.
    if beside <= 2 and stream.left == beside + 2 * size**2:
        stream.numbers(beside, "the best known value")
    flows = stream.matrix(size, size, "the first matrix")
    distances = stream.matrix(size, size, "the second matrix")
    stream.finish()
    return model(flows, distances)


def model(flows: Matrix, distances: Matrix) -> Model:
    size = len(flows)
    a, b = ([[exact(value) for value in row] for row in each] for each in (flows, distances))
    linked = [(i, j) for i, j in combinations(range(size), 2) if a[i][j] or a[j][i]]
    apart = [(k, m) for k, m in permutations(range(size), 2) if b[k][m] or b[m][k]]
    check_terms(len(linked) * len(apart), f"an assignment of {size} facilities")
    objective = linear(simplest(a[i][i] * b[k][k]) for i in range(size) for k in range(size))
    for i, j in linked:
        for k, m in apart:
            if cost := a[i][j] * b[k][m] + a[j][i] * b[m][k]:
                objective[i * size + k, j * size + m] = simplest(cost)
    return Model(grid(size, size), objective, permutation_rows(size, "facility", "location"))


def answer(values: Values) -> Answer:
    return choices("assignment", values)

"""The travelling salesman. City 1 starts the tour, and ``x_i_t`` puts city i at place t."""

from ...model.numbers import exact, simplest
from ...model.program import Model
from .parts import Answer, Values, choices, grid, linear, permutation_rows
from .stream import Matrix
from .tsplib import read_distances


def parse(text: str) -> Model:
    return model(read_distances(text))


def model(distances: Matrix) -> Model:
    size = len(distances) - 1
    ends = [exact(0)] * size**2
    for i in range(size):
        ends[i * size] += exact(distances[0][i + 1])
        ends[i * size + size - 1] += exact(distances[i + 1][0])
    objective = linear(map(simplest, ends))
    for i in range(size):
        for j in range(size):
            if i != j and (length := distances[i + 1][j + 1]):
                here, there = range(i * size, (i + 1) * size), range(j * size, (j + 1) * size)
                steps = (here[:-1], there[1:]) if i < j else (there[1:], here[:-1])
                objective.update(dict.fromkeys(zip(*steps, strict=True), length))
    return Model(grid(size, size, 2), objective, permutation_rows(size, "city", "place", 2))


def answer(values: Values) -> Answer:
    cities = choices("tour", values, by_column=True).get("tour")
    return {"tour": [1, *cities]} if cities and len(set(cities)) == len(cities) else {}

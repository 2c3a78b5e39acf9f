"""The LP files that the whole-process benchmarks read. BIGM_TSP may name a TSPLIB file."""

import os
from pathlib import Path

import numpy as np
from bigm.tasks import Model, read_problem
from bigm.tasks.instances.everyday import tsp
from bigm.tasks.model.program import Row, Variable


def tour(cities: int) -> Model:
    """Random cities in the rectangle of kroA100. The model has ``(cities - 1) ** 2`` bits."""
    places = np.random.default_rng(0).uniform(0, (4000, 2000), (cities, 2))
    lengths = np.linalg.norm(places[:, None] - places, axis=2)
    return tsp.model(np.rint(lengths).astype(int).tolist())


def large_tour() -> tuple[str, Model]:
    if path := os.environ.get("BIGM_TSP"):
        return Path(path).stem, read_problem(path, "tsp")
    return "100 random cities", tour(100)


def knapsack(items: int) -> Model:
    """One row over all items, half of which fit."""
    random = np.random.default_rng(0)
    weights = random.integers(1, 100, items)
    values = weights + random.integers(1, 50, items)
    row = Row("capacity", _linear(weights), None, int(weights.sum()) // 2)
    return Model(_bits(items), _linear(values), (row,), "max")


def cover(sets: int) -> Model:
    """Each of ``sets // 5`` elements lies in four sets, so the QUBO grows as the sets do."""
    random = np.random.default_rng(0)
    rows = (
        Row(f"e{k}", {(int(i),): 1 for i in sorted(random.choice(sets, 4, False))}, 1, None)
        for k in range(sets // 5)
    )
    return Model(_bits(sets), _linear(random.integers(1, 100, sets)), tuple(rows))


def saved(model: Model, path: Path) -> Path:
    model.save(path)
    return path


def _bits(count: int) -> tuple[Variable, ...]:
    return tuple(Variable(f"x{k}") for k in range(count))


def _linear(numbers: np.ndarray) -> dict[tuple[int, ...], int]:
    return {(k,): number for k, number in enumerate(numbers.tolist())}

"""Seeded instances of the nine problems, drawn as in their best-known public collections."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, ClassVar

import numpy as np
from pydantic import Field

from ...model.limits import check_terms
from ...model.program import Model
from ..family import Family, family
from . import colouring, gap, mis, qap, qkp, tsp
from .dimacs import Graph
from .knapsack import Knapsack
from .set_files import Sets
from .tsplib import METRICS

if TYPE_CHECKING:
    from ..prices import Prices

Share = Annotated[float, Field(gt=0, le=1)]
Count = Annotated[int, Field(ge=1, le=1000)]
Size = Annotated[int, Field(ge=2, le=5000)]


class _Everyday(Family):
    """``n`` is the problem's own size. The instance's bits follow from it."""

    version = 1
    n_is_bits: ClassVar[bool] = False
    problem: ClassVar[str]

    n: Size

    def check(self, prices: Prices | None) -> None:
        check_terms(round(self._terms()), f"{self.problem} with n = {self.n}")

    def generate(self, rng: np.random.Generator, prices: Prices | None) -> Model:
        self.check(prices)
        return replace(self._draw(rng), problem=self.problem)

    def _terms(self) -> float:
        """About how many terms the QUBO has."""
        raise NotImplementedError

    def _draw(self, rng: np.random.Generator) -> Model:
        raise NotImplementedError


@family("tsp")
class Tours(_Everyday):
    """The shortest tour of ``n`` cities in a square."""

    problem = "tsp"

    def _terms(self) -> float:
        return 2 * self.n**3

    def _draw(self, rng: np.random.Generator) -> Model:
        points = rng.integers(0, 1000, (self.n, 2)).astype(np.float64)
        return tsp.model(METRICS["EUC_2D"](points).astype(np.int64).tolist())


@family("qap")
class Assignments(_Everyday):
    """Place ``n`` facilities on a grid so that their flows travel least."""

    problem = "qap"

    density: Share = 0.6

    def _terms(self) -> float:
        return self.density * self.n**4 / 2 + self.n**3

    def _draw(self, rng: np.random.Generator) -> Model:
        n = self.n
        flows = np.triu(rng.integers(1, 11, (n, n)) * (rng.random((n, n)) < self.density), 1)
        places = np.stack(np.divmod(np.arange(n), int(np.ceil(n**0.5))), axis=1)
        distances = np.abs(places[:, None] - places).sum(axis=2)
        return qap.model((flows + flows.T).tolist(), distances.tolist())


@family("gap")
class Jobs(_Everyday):
    """Give ``n`` jobs to machines of limited capacity at least cost."""

    problem = "gap"

    machines: Count = 5
    tightness: Share = 0.8

    def _terms(self) -> float:
        return self.machines * self.n * (self.machines + self.n) / 2

    def _draw(self, rng: np.random.Generator) -> Model:
        shape = (self.machines, self.n)
        costs, sizes = rng.integers(15, 26, shape), rng.integers(5, 26, shape)
        capacities = (self.tightness * sizes.sum(axis=1) / self.machines).astype(np.int64)
        # One assignment, made without regard to cost, must fit.
        loads = np.zeros(self.machines, np.int64)
        for job in sizes.T:
            machine = np.lexsort((job, (loads + job - capacities).clip(0)))[0]
            loads[machine] += job[machine]
        return gap.model(costs.tolist(), sizes.tolist(), np.maximum(capacities, loads).tolist())


@family("setcover")
class Covers(_Everyday):
    """The cheapest of ``n`` sets that cover ``n // 5`` elements."""

    problem = "setcover"

    density: Share = 0.1

    def _terms(self) -> float:
        return self.n / 10 * (self.density * self.n) ** 2

    def _draw(self, rng: np.random.Generator) -> Model:
        height = max(1, self.n // 5)
        matrix = rng.random((height, self.n)) < self.density
        matrix[rng.integers(0, height, self.n), np.arange(self.n)] |= ~matrix.any(axis=0)
        for row in matrix:
            if row.sum() < 2:
                row[rng.choice(self.n, 2, replace=False)] = True
        rows = [np.flatnonzero(row).tolist() for row in matrix]
        return Sets(rng.integers(1, 101, self.n).tolist(), rows).model(None)


@family("setpart")
class Partitions(_Everyday):
    """The cheapest of ``n`` crew rosters that fly each of about ``n ** 0.6`` legs once."""

    problem = "setpart"

    def _terms(self) -> float:
        return 8 * float(self.n**1.4)

    def _draw(self, rng: np.random.Generator) -> Model:
        height = int(self.n**0.6)
        # Whole partitions, so that every set is in one. Their sets also combine in other ways.
        sets: list[list[int]] = []
        while len(sets) < self.n:
            cuts = np.cumsum(rng.integers(1, 7, height))
            legs = np.split(rng.permutation(height), cuts[cuts < height])
            sets += [each.tolist() for each in legs]
        sets = [sets[k] for k in rng.permutation(self.n)]
        costs = [int(rng.integers(200, 2000) * len(legs) ** 0.8) for legs in sets]
        rows = [[k for k, legs in enumerate(sets) if leg in legs] for leg in range(height)]
        return Sets(costs, rows).model(1)


class _Graphs(_Everyday):
    density: Share

    def _graph(self, rng: np.random.Generator) -> Graph:
        first, second = np.triu(rng.random((self.n, self.n)) < self.density, 1).nonzero()
        return Graph(self.n, list(zip(first.tolist(), second.tolist(), strict=True)))


@family("mis")
class IndependentSets(_Graphs):
    """The largest independent set of a random graph of ``n`` nodes."""

    problem = "mis"

    density: Share = 0.1

    def _terms(self) -> float:
        return self.density * self.n**2

    def _draw(self, rng: np.random.Generator) -> Model:
        return mis.model(self._graph(rng))


@family("colouring")
class Colourings(_Graphs):
    """Colour a random graph of ``n`` nodes with the fewest colours."""

    problem = "colouring"

    density: Share = 0.3
    spare: Annotated[int, Field(ge=0, le=100)] = 1

    def _terms(self) -> float:
        return self.density * self.n**2 * (self.density * self.n / 3 + self.spare + 2)

    def _draw(self, rng: np.random.Generator) -> Model:
        graph = self._graph(rng)
        return colouring.model(graph, colouring.greedy_colours(graph) + self.spare)


@family("qkp")
class QuadraticKnapsacks(_Everyday):
    """Pack ``n`` items whose pairs also bring a profit."""

    problem = "qkp"

    density: Share = 0.5

    def _terms(self) -> float:
        return self.n**2

    def _draw(self, rng: np.random.Generator) -> Model:
        n, count = self.n, self.n * (self.n + 1) // 2
        profits = (rng.integers(1, 101, count) * (rng.random(count) < self.density)).tolist()
        weights = rng.integers(1, 51, n)
        capacity = max(int(weights.max()), int(rng.uniform(0.1, 0.9) * weights.sum()))
        return qkp.model(profits[:n], profits[n:], weights.tolist(), capacity)


@family("knapsack")
class Knapsacks(_Everyday):
    """Pack ``n`` items within several capacities; heavier items tend to be worth more."""

    problem = "knapsack"

    rows: Count = 5
    tightness: Share = 0.5

    def _terms(self) -> float:
        return self.rows * self.n**2 / 2

    def _draw(self, rng: np.random.Generator) -> Model:
        weights = rng.integers(1, 1001, (self.rows, self.n))
        profits = weights.sum(axis=0) // self.rows + rng.integers(1, 501, self.n)
        capacities = (self.tightness * weights.sum(axis=1)).astype(np.int64)
        return Knapsack(profits.tolist(), weights.tolist(), capacities.tolist()).model()

"""Sparse linearly constrained binary optimisation."""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field, PositiveInt

from ..model.limits import MAX_BITS, check_terms
from ..model.program import Model, Monomial
from .family import Family, family
from .feasibility import Equality, binary_model, feasible_draw

if TYPE_CHECKING:
    from .prices import Prices

_COUPLINGS = np.array([value for value in range(-10, 11) if value])
_ENTRIES = np.array([-2, -1, 1, 2])


@family("lcbo")
class Lcbo(Family):
    """Couplings on a nearly regular random graph, and ``n // 5`` short equalities."""

    version = 1

    n: Annotated[int, Field(ge=2, le=MAX_BITS)]
    degree: PositiveInt = 5

    @property
    def _degree(self) -> int:
        return min(self.degree, self.n - 1)

    @property
    def _row_count(self) -> int:
        return max(1, self.n // 5)

    def check(self, prices: Prices | None) -> None:
        in_rows = self._row_count * self._degree * (self._degree + 1) // 2
        terms = self.n + self.n * self._degree // 2 + in_rows
        check_terms(terms, f"lcbo with n = {self.n} and degree = {self.degree}")

    def generate(self, rng: np.random.Generator, prices: Prices | None) -> Model:
        self.check(prices)
        linear = rng.integers(-10, 11, self.n).tolist()
        objective: dict[Monomial, int] = {(k,): value for k, value in enumerate(linear) if value}
        edges = self._graph(rng)
        objective.update(zip(edges, rng.choice(_COUPLINGS, len(edges)).tolist(), strict=True))
        # A row that cannot hold by itself would void the whole draw, so redrawing it alone
        # gives the same distribution sooner.
        rows = feasible_draw(lambda: self._rows(rng, _can_hold), self.n)
        if rows is None:
            point = rng.integers(0, 2, self.n).tolist()
            rows = self._rows(
                rng, lambda row: sum(a * point[k] for k, a in row[0].items()) == row[1]
            )
        return binary_model(self.n, objective, rows)

    def _graph(self, rng: np.random.Generator) -> list[tuple[int, int]]:
        """Pair up all the vertices' free ends at random, then join what is left where possible."""
        spare = [self._degree] * self.n
        edges: set[tuple[int, int]] = set()

        def join(a: int, b: int) -> None:
            if a < b and spare[a] and spare[b] and (a, b) not in edges:
                edges.add((a, b))
                spare[a] -= 1
                spare[b] -= 1

        ends = rng.permutation(np.repeat(np.arange(self.n), self._degree)).tolist()
        for pair in zip(ends[::2], ends[1::2], strict=False):
            join(*sorted(pair))
        pairs = list(combinations((vertex for vertex in range(self.n) if spare[vertex]), 2))
        for index in rng.permutation(len(pairs)):
            join(*pairs[index])
        return sorted(edges)

    def _rows(
        self, rng: np.random.Generator, accept: Callable[[Equality], bool]
    ) -> list[Equality]:
        rows: list[Equality] = []
        while len(rows) < self._row_count:
            columns = rng.choice(self.n, self._degree, replace=False).tolist()
            values = _ENTRIES[rng.integers(0, 4, self._degree)].tolist()
            row = dict(zip(columns, values, strict=True)), int(rng.integers(-2, 2))
            if accept(row):
                rows.append(row)
        return rows


def _can_hold(row: Equality) -> bool:
    sums = {0}
    for value in row[0].values():
        sums |= {total + value for total in sums}
    return row[1] in sums

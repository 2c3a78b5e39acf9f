"""Set partitioning."""

from __future__ import annotations

import math
import warnings
from typing import TYPE_CHECKING, Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ..arrays import Floats
from ..model.limits import check_terms
from ..model.program import Model
from .family import Family, family
from .feasibility import Equality, binary_model, feasible_draw

if TYPE_CHECKING:
    from .prices import Prices

# Below this expected number of partitions, waiting for a feasible draw is hopeless.
_RARE = 1e-4


@family("spp")
class SetPartitioning(Family):
    """Choose the cheapest of ``n`` sets that cover each of ``n // 3`` elements exactly once."""

    version = 1

    n: Annotated[int, Field(ge=1, le=5000)]
    density: Annotated[float, Field(ge=1e-6, le=1)] = 0.25
    # A set for each element alone completes any disjoint sets to a partition.
    singletons: bool = False

    @property
    def _row_count(self) -> int:
        return max(1, self.n // 3)

    def check(self, prices: Prices | None) -> None:
        self._check_size()
        if not self.singletons and self._hopeless():
            warnings.warn(
                f"spp with n = {self.n} and density = {self.density} nearly always has a single "
                "feasible point; set singletons = true for instances with many",
                stacklevel=1,
            )

    def _check_size(self) -> None:
        # The squared rows, with a tenth to spare for a dense draw.
        terms = round(0.55 * self._row_count * (self.n * self.density + 1) ** 2)
        check_terms(terms, f"spp with n = {self.n} and density = {self.density}")

    def generate(self, rng: np.random.Generator, prices: Prices | None) -> Model:
        self._check_size()
        costs = rng.integers(1, 99, self.n).tolist()
        rows = None
        if self.singletons:
            rows = _equalities(self._with_singletons(rng))
        elif not self._hopeless():
            rows = feasible_draw(lambda: _equalities(self._matrix(rng)), self.n)
        if rows is None:
            rows = _equalities(self._planted(rng))
        return binary_model(self.n, {(k,): cost for k, cost in enumerate(costs)}, rows)

    def _matrix(self, rng: np.random.Generator) -> NDArray[np.bool_]:
        height = self._row_count
        # Redrawing empty columns comes to this: a first entry, and free draws below it.
        chances = (1 - self.density) ** np.arange(height)
        first = rng.choice(height, self.n, p=chances / chances.sum())
        level = np.arange(height)[:, None]
        drawn = rng.random((height, self.n)) < self.density
        matrix: NDArray[np.bool_] = (level == first) | (drawn & (level > first))
        empty = np.flatnonzero(~matrix.any(axis=1))
        matrix[empty, rng.integers(0, self.n, len(empty))] = True
        return matrix

    def _with_singletons(self, rng: np.random.Generator) -> NDArray[np.bool_]:
        matrix = self._matrix(rng)
        alone = rng.choice(self.n, self._row_count, replace=False)
        matrix[:, alone] = np.eye(self._row_count, dtype=np.bool_)
        return matrix

    def _log_partitions(self) -> Floats:
        """The logarithm of the expected number of partitions into 1, 2, ... sets."""
        height = self._row_count
        sizes = np.arange(1, height + 1)
        choices = np.cumsum(np.log((self.n + 1 - sizes) / sizes))
        miss = math.log(max(1 - self.density, 1e-300))
        return np.asarray(choices + height * (np.log(sizes * self.density) + (sizes - 1) * miss))

    def _hopeless(self) -> bool:
        # The estimate ignores the redrawn columns, so it holds only where those are rare.
        few_redrawn = (1 - self.density) ** self._row_count < 0.01
        return few_redrawn and np.logaddexp.reduce(self._log_partitions()) < math.log(_RARE)

    def _planted(self, rng: np.random.Generator) -> NDArray[np.bool_]:
        """A draw that hides a partition, of a size as likely as it is among feasible draws."""
        logs = self._log_partitions()
        chances = np.exp(logs - logs.max())
        size = 1 + int(rng.choice(len(chances), p=chances / chances.sum()))
        chosen = rng.choice(self.n, size, replace=False)
        owners = np.concatenate([chosen, rng.choice(chosen, self._row_count - size)])
        matrix = self._matrix(rng)
        matrix[:, chosen] = False
        matrix[np.arange(self._row_count), rng.permutation(owners)] = True
        return matrix


def _equalities(matrix: NDArray[np.bool_]) -> list[Equality]:
    return [(dict.fromkeys(np.flatnonzero(row).tolist(), 1), 1) for row in matrix]

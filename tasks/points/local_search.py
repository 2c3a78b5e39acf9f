"""Good feasible points of any problem, quickly, and the repair and polish of given points.

SCIP's heuristics found no tour of 17 cities in 10 s; this takes milliseconds for 100.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .. import clock
from ..arrays import Bits
from ..model.encodings import completed
from ..model.problem import Problem
from .local_search_chains import anneal_chains, new_chains
from .local_search_space import Space
from .local_search_tours import Tour, anneal_tour
from .local_search_weights import new_weights, set_price, weighted_search

# Work counts the entries that a kernel goes through. The clock is read between slices.
_SLICE = 2_000_000
_WORK_PER_BIT = 300_000
_MOST_WORK = 60_000_000
_TEMPERATURES = 20


class LocalSearch:
    """Set up once for a problem, and run any number of times."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._space = Space.of(problem)
        self._tour = Tour.recognise(self._space) if self._space.n else None

    def run(self, seed: int = 0, effort: float = 1.0, start: Bits | None = None) -> Bits | None:
        """All bits of the best feasible point found, slack bits included, or None.

        The same arguments give the same point, unless the deadline of `clock` ends the search.

        Args:
            effort: The work to spend, in which 1 is a fraction of a second.
            start: Bits to start from, feasible or not; only the core bits are read. The result
                is never worse than a feasible start.
        """
        space = self._space
        x = np.zeros(space.n, np.uint8) if start is None else start[space.free].astype(np.uint8)
        walk = _Walk(space, x, seed)
        if space.n:
            work = int(effort * min(_WORK_PER_BIT * space.n, _MOST_WORK))
            walk.search(self._tour, work)
        if walk.value == np.inf:
            return None
        core = space.fixed.copy()
        core[space.free] = walk.best
        return completed(self._problem, core)


class _Walk:
    """One run. A kernel's sums drift, so each point that it offers is valued afresh."""

    def __init__(self, space: Space, start: Bits, seed: int) -> None:
        self.space, self.best, self.value = space, start, space.value(start)
        self.random = np.random.SeedSequence(seed).generate_state(1, np.uint64) | np.uint64(1)

    def search(self, tour: Tour | None, work: int) -> None:
        space = self.space
        if self.value == np.inf:
            # Even a light search must be able to set each bit a few times.
            entries = len(space.rows.members.item) + len(space.couplers.item)
            self._weighted(work + 100 * (space.n + entries), priced=False)
        if self.value == np.inf or not (space.linear.any() or space.pairs.nnz):
            return
        if tour is not None:
            self._toured(tour, work)
            self._chained(work // 10, heat=0.05)
            return
        self._chained(work // 4, heat=0.5)
        if len(space.rows.lower):
            self._weighted(work // 2, priced=True)
        self._chained(work // 4, heat=0.25)

    def _offer(self, x: Bits) -> None:
        if (value := self.space.value(x)) < self.value:
            self.best, self.value = x.copy(), value

    def _slope(self) -> float:
        """What a flip typically does to f at the best point."""
        sizes = np.abs(self.space.state(self.best).slope)
        on = sizes[(self.best == 1) & (sizes > 0)]
        return float(on.mean() if len(on) else sizes.mean() or 1.0)

    def _weighted(self, work: int, priced: bool) -> None:
        space, best = self.space, self.best.copy()
        state = space.state(best)
        weights = new_weights(space, state)
        if priced:
            set_price(weights, 0.3 / self._slope())
        arguments = space.rows, space.couplers, weights, state, best, self.random
        # Any feasible point is worth a few milliseconds past the deadline.
        for part in _slices(work, regardless=0 if priced else 10):
            if weighted_search(*arguments, part) > 0:
                break
        self._offer(best)

    def _chained(self, work: int, heat: float) -> None:
        space, best = self.space, self.best.copy()
        state, chains = space.state(best), new_chains(space, self.value)
        price = self._slope()

        def walk(work: int, temperature: float) -> None:
            arguments = space.rows, space.couplers, chains, state, best, self.random
            for part in _slices(work):
                anneal_chains(*arguments, part, temperature, price)

        walk(work // 10, 0.0)
        rises = chains.rises[chains.rises > 1e-9 * price]
        hottest = heat * float(np.quantile(rises, 0.2)) if len(rises) else 0.0
        for temperature in hottest * np.geomspace(1, 0.1, _TEMPERATURES):
            walk(work // _TEMPERATURES, temperature)
        self._offer(best)

    def _toured(self, tour: Tour, work: int) -> None:
        symmetric = bool((tour.lengths == tour.lengths.T).all())
        # Small tours gain more from several runs than from one slow one.
        runs = max(1, min(8, work // (5000 * self.space.n)))
        for _ in range(runs):
            order = tour.order(self.best)
            for temperature in [*tour.step * np.geomspace(1, 0.05, _TEMPERATURES), 0.0]:
                for part in _slices(work // (runs * _TEMPERATURES)):
                    anneal_tour(tour.lengths, symmetric, order, self.random, part, temperature)
            self._offer(tour.point(order))


def _slices(work: int, regardless: int = 0) -> Iterator[int]:
    for number, done in enumerate(range(0, work, _SLICE)):
        if number >= regardless and not clock.left():
            return
        yield min(work - done, _SLICE)

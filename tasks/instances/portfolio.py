"""Markowitz portfolios."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from ..arrays import Ints
from ..errors import InputError
from ..model.limits import MAX_INTEGER, check_terms
from ..model.program import Model, Monomial
from .family import Family, family
from .feasibility import binary_model
from .prices import SYNTHETIC, Prices

# The objective is in basis points.
_SCALE = 1e4


@family("portfolio")
class Portfolio(Family):
    """Share ``2^bits - 1`` units among ``n / bits`` assets, weighing risk against return."""

    version = 1

    bits: Annotated[int, Field(ge=1, le=20)] = 3
    gamma: Annotated[float, Field(ge=0, le=1e12)] = 1.0
    prices: Annotated[str, Field(min_length=1)] = SYNTHETIC

    @model_validator(mode="after")
    def _whole_assets(self) -> Self:
        if self.n % self.bits:
            below = self.n - self.n % self.bits
            nearest = " or ".join(str(n) for n in (below, below + self.bits) if n)
            raise InputError(
                f"a portfolio's n = {self.n} must be a multiple of bits = {self.bits}, "
                f"such as {nearest}"
            )
        return self

    @property
    def price_source(self) -> str:
        return self.prices

    def check(self, prices: Prices | None) -> None:
        assets = self.n // self.bits
        what = f"a portfolio with n = {self.n} and bits = {self.bits}"
        check_terms(self.n * (self.n + 2), what)
        if ((assets + 1) << self.bits) ** 2 > MAX_INTEGER // 2:
            raise InputError(f"{what} is beyond double precision; use fewer bits")
        if prices is not None and assets > len(prices.assets):
            raise InputError(
                f"{what} needs {assets} assets, but the prices {prices.label!r} have "
                f"{len(prices.assets)}; lower n, raise bits, or add assets"
            )

    def generate(self, rng: np.random.Generator, prices: Prices | None) -> Model:
        if prices is None:
            raise InputError(f"a portfolio needs prices; load {self.prices!r} first")
        self.check(prices)
        drawn = rng.choice(len(prices.assets), self.n // self.bits, replace=False)
        return self.of_assets(prices, drawn.tolist())

    def of_assets(self, prices: Prices, columns: Sequence[int]) -> Model:
        """The instance for these columns of the price table."""
        table = prices.table[:, columns]
        returns = table[1:] / table[:-1] - 1
        mean = returns.mean(axis=0)
        # Month by month rather than through BLAS, whose rounding depends on the processor.
        squares = np.asarray(sum(month[:, None] * month for month in returns - mean))
        covariance = squares / (len(returns) - 1)
        units = 2 ** np.arange(self.bits)[::-1]
        budget = int(units.sum())
        shares = units / budget
        i, j, monomials = _terms(self.n)
        asset, place = np.divmod(np.arange(self.n), self.bits)
        share = shares[place]
        linear = -_SCALE * (mean[asset] * share)
        risk = _SCALE * self.gamma * (covariance[asset[i], asset[j]] * (share[i] * share[j]))
        values = np.concatenate([linear, np.where(i == j, 1, 2) * risk]).tolist()
        objective = {m: value for m, value in zip(monomials, values, strict=True) if value}
        row = dict(enumerate(units[place].tolist()))
        return binary_model(self.n, objective, [(row, budget)])


@lru_cache(maxsize=1)
def _terms(n: int) -> tuple[Ints, Ints, list[Monomial]]:
    """The pairs of bits, and the objective's monomials: each bit, and then each pair."""
    i, j = np.triu_indices(n)
    return i, j, [*((k,) for k in range(n)), *zip(i.tolist(), j.tolist(), strict=True)]

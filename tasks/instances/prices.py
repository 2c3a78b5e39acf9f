"""Monthly prices: the user's, the paper's, or synthetic ones."""

from __future__ import annotations

import hashlib
import json
import logging
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..text import read_bytes
from .price_file import read_prices

SYNTHETIC = "synthetic"
SP500 = "sp500"

SP500_URL = (
    "https://raw.githubusercontent.com/EdoardoAlessandroni/qubo_mapper/"
    "5c012f902b6b30b3ee92f6f29c11724dcc88495d/problems/stocks_info/Stocks_values_sp500.csv"
)
SP500_SHA256 = "1ea6efde4489666d401b18073ac2c9139b1acdf8505cd806955bd2e005548b70"
# Of the parsed content, so that a copy is known however it was saved.
_SP500_DIGEST = "f2e2b7511e10e70287931776a0ebf6438fdfee897243311202318042d15a2bb2"


@dataclass(frozen=True)
class Prices:
    """A row for each month, oldest first, and a column for each asset.

    Attributes:
        label: What to call these prices wherever they show.
        notices: What the user should know about how the file was read.
    """

    label: str
    assets: tuple[str, ...]
    table: Floats = field(compare=False, repr=False)
    notices: tuple[str, ...] = ()

    @cached_property
    def digest(self) -> str:
        """A hash of the numbers, which alone decide the instances."""
        shape = json.dumps(self.table.shape).encode()
        return hashlib.sha256(shape + self.table.astype("<f8").tobytes()).hexdigest()


def load_prices(source: str, base: Path) -> Prices:
    """Load ``"synthetic"``, ``"sp500"``, or a file whose path starts from ``base``."""
    if source.lower() == SYNTHETIC:
        return _synthetic()
    path = _fetch_sp500() if source.lower() == SP500 else base / Path(source).expanduser()
    if not path.exists():
        raise InputError(
            f"{path}: no such file; prices are a file's path, {SP500!r} or {SYNTHETIC!r}"
        )
    prices = Prices(path.name, *read_prices(read_bytes(path), str(path)))
    if source.lower() == SP500 or prices.digest == _SP500_DIGEST:
        return replace(prices, label=SP500)
    return prices


def _synthetic(assets: int = 500, months: int = 24, sectors: int = 10) -> Prices:
    """Returns from a market factor, a sector factor and noise, sized like the paper's stocks."""
    # NumPy keeps this generator's stream frozen, and cents hide any difference in rounding.
    random = np.random.RandomState(2307)
    market = random.normal(0, 0.055, (months - 1, 1))
    sector = random.normal(0, 0.035, (months - 1, sectors))[:, np.arange(assets) % sectors]
    noise = random.normal(0, 1, (months - 1, assets)) * random.uniform(0.04, 0.12, assets)
    returns = 0.005 + (market - market.mean()) * random.uniform(0.5, 1.7, assets) + sector + noise
    growth = np.vstack([np.ones(assets), np.cumprod(1 + returns, axis=0)])
    names = tuple(f"{SYNTHETIC}{k}" for k in range(assets))
    return Prices(SYNTHETIC, names, np.round(100 * growth, 2))


def _fetch_sp500() -> Path:
    import pooch

    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        return Path(
            pooch.retrieve(
                SP500_URL, f"sha256:{SP500_SHA256}", "sp500.csv", pooch.os_cache("bigm")
            )
        )
    except (OSError, ValueError) as error:
        cause = "it has the wrong checksum" if "hash" in str(error) else type(error).__name__
        raise InputError(
            f"cannot fetch the {SP500!r} prices from {SP500_URL} ({cause}); give a copy with "
            f"--prices FILE, or use prices = {SYNTHETIC!r}"
        ) from None
    finally:
        logger.setLevel(level)

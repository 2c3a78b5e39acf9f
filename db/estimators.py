"""The bootstrap interval of a median, and the fit of an exponential decay."""

import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_RESAMPLES = 10_000


class Decay(NamedTuple):
    a: float | None = None
    beta: float | None = None
    beta_error: float | None = None


def median_interval(sample: Floats) -> tuple[float | None, float | None]:
    """The seeded 95% percentile bootstrap.

    SciPy's would draw every resample whole, 10^10 numbers for a million rows. Only a resample's
    middle matters, and the k-th of n uniform numbers is Beta(k, n + 1 - k), so that is drawn.
    """
    n = len(sample)
    if n < 2:
        return None, None
    random, k = np.random.default_rng(0), (n + 1) // 2
    lower = random.beta(k, n + 1 - k, _RESAMPLES)
    upper = lower if n % 2 else lower + (1 - lower) * random.beta(1, n - k, _RESAMPLES)
    places = np.minimum((np.array([lower, upper]) * n).astype(np.int64), n - 1)
    medians = np.sort(sample)[places].mean(axis=0)
    low, high = np.quantile(medians, [0.025, 0.975], method="nearest")
    return float(low), float(high)


def decay(n: Floats, values: Floats) -> Decay:
    """Least squares on the values themselves, so that a median of 0 counts too."""
    from scipy.optimize import OptimizeWarning, curve_fit

    positive = values > 0
    if len(set(n[positive])) < 2:
        return Decay()
    first, scale = n.min(), values.max()
    slope, level = np.polyfit(n[positive] - first, np.log(values[positive] / scale), 1)
    with warnings.catch_warnings(action="ignore", category=OptimizeWarning):
        try:
            (a, beta), covariance = curve_fit(
                lambda x, a, beta: a * np.exp(-beta * x),
                n - first,
                values / scale,
                (np.exp(level), -slope),
            )
        except RuntimeError:
            return Decay()
    error = float(np.sqrt(covariance[1, 1])) if len(n) > 2 else np.inf
    a *= scale * np.exp(beta * first)
    return Decay(float(a), float(beta), error if np.isfinite(error) else None)

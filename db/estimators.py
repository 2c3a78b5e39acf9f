"""Quantiles, the intervals of a median and a mean, and the fit of an exponential decay."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Interval = tuple[float | None, float | None]

_RESAMPLES = 10_000
_CLUSTERED_RESAMPLES = 1000


class Decay(NamedTuple):
    a: float | None = None
    beta: float | None = None
    beta_error: float | None = None


def quantiles(sample: ArrayLike, shares: Sequence[float]) -> Floats:
    # Interpolating towards an infinite value would give NaN.
    found = np.quantile(np.clip(np.asarray(sample, float), -1e300, 1e300), shares)
    return np.where(np.abs(found) > 1e290, np.copysign(np.inf, found), found)


def mean_interval(sample: Floats, instances: ArrayLike | None = None) -> Interval:
    """Student's 95% interval. Repeats on one instance count once, by their mean."""
    from scipy.special import stdtrit

    owners = _owners(instances)
    means = sample if owners is None else np.bincount(owners, sample) / np.bincount(owners)
    if len(means) < 2 or not np.isfinite(means).all():
        return None, None
    half = float(stdtrit(len(means) - 1, 0.975) * means.std(ddof=1) / np.sqrt(len(means)))
    return float(sample.mean()) - half, float(sample.mean()) + half


def median_interval(sample: Floats, instances: ArrayLike | None = None) -> Interval:
    """The seeded 95% percentile bootstrap. Repeats on one instance are resampled together.

    SciPy's would draw every resample whole, 10^10 numbers for a million rows. Only a resample's
    middle matters, and the k-th of n uniform numbers is Beta(k, n + 1 - k), so that is drawn.
    """
    n = len(sample)
    if n < 2:
        return None, None
    if (owners := _owners(instances)) is not None:
        return _percentiles(_clustered_medians(sample, owners))
    random, k = np.random.default_rng(0), (n + 1) // 2
    lower = random.beta(k, n + 1 - k, _RESAMPLES)
    upper = lower if n % 2 else lower + (1 - lower) * random.beta(1, n - k, _RESAMPLES)
    places = np.minimum((np.array([lower, upper]) * n).astype(np.int64), n - 1)
    return _percentiles(np.sort(sample)[places].mean(axis=0))


def _owners(instances: ArrayLike | None) -> NDArray[np.intp] | None:
    """Numbers the instances, if there are several and some are repeated."""
    if instances is None:
        return None
    distinct, owners = np.unique(np.asarray(instances), return_inverse=True)
    return owners if 1 < len(distinct) < len(owners) else None


def _clustered_medians(sample: Floats, owners: NDArray[np.intp]) -> Floats:
    order, random, count = np.argsort(sample), np.random.default_rng(0), owners.max() + 1
    sample, owners = sample[order], owners[order]
    medians = np.empty(_CLUSTERED_RESAMPLES)
    for k in range(len(medians)):
        drawn = np.bincount(random.integers(count, size=count), minlength=count)[owners].cumsum()
        middle = np.searchsorted(drawn, [(drawn[-1] + 1) // 2, drawn[-1] // 2 + 1])
        medians[k] = sample[middle].mean()
    return medians


def _percentiles(medians: Floats) -> Interval:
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

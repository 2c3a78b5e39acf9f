"""Temperatures that follow what flips cost at local minima."""

from __future__ import annotations

import math
import sys

import numpy as np

from ...arrays import Floats
from .layout import Layout
from .replicas import Replicas

# The inverse temperature at which no flip goes uphill.
FROZEN = sys.float_info.max
_DESCENT_SWEEPS = 10
_FROZEN_SHARE = 0.01
# A flip is in play while its cost is from so many to so many times the temperature, and then
# counts this much. Most choices settle in the narrow window; sparse problems need the wide one.
_WINDOWS = ((5, 14, 1.0), (1.5, 20, 0.3))
_STEPS_PER_OCTAVE = 8


def costs_at_minima(layout: Layout, seed: int) -> Floats:
    """The sizes of all flips' costs, after descents from random points."""
    replicas = Replicas(layout, seed, 0)
    replicas.sweep(np.full(_DESCENT_SWEEPS, FROZEN))
    return np.abs(replicas.costs())


def fitted(costs: Floats, sweeps: int) -> Floats:
    """Inverse temperatures that linger where many flips are in play, and skip where none is."""
    if not len(costs):
        return np.full(sweeps, FROZEN)
    octaves = np.sort(np.log2(costs))
    melted, settled, _ = _WINDOWS[-1]
    first, last = math.log2(melted) - octaves[-1], math.log2(settled) - octaves[0]
    edges = np.linspace(first, last, int((last - first) * _STEPS_PER_OCTAVE))
    middles, shares = (edges[1:] + edges[:-1]) / 2, np.zeros(len(edges))
    for low, high, weight in _WINDOWS:
        loose, not_set = (octaves.searchsorted(math.log2(k) - middles) for k in (low, high))
        shares[1:] += weight * np.sqrt(not_set - loose).cumsum()
    frozen = math.ceil(sweeps * _FROZEN_SHARE)
    marks = np.linspace(0, shares[-1], sweeps - frozen, endpoint=False)
    betas = np.exp2(np.interp(marks, shares, edges).clip(max=sys.float_info.max_exp - 1))
    return np.append(betas, np.full(frozen, FROZEN))

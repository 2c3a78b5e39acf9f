"""Products of two equalities' residuals that cancel the mean coupling between their bits.

A tour with an empty place saves two distances, so with plain penalties the sampler would rather
leave holes than sort its cities. These products take that reward away.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ...arrays import Ints
from ...penalty.shape import Multiplier, Shape
from .parts import Parts

_MOST_LAYERS = 4


@dataclass(frozen=True, eq=False)
class Centring:
    """``means`` has the mean coupling between each two equations, above its diagonal."""

    parts: Parts
    means: Any

    @classmethod
    def of(cls, parts: Parts) -> Centring | None:
        """From the layer of disjoint equalities that accounts for most of f's couplings."""
        f, n = parts.posed.objective, parts.posed.n
        pair = f.i != f.j
        if not pair.any():
            return None
        couplers = sparse.csr_array((f.w[pair], (f.i[pair], f.j[pair])), shape=(n, n))
        couplers = couplers + couplers.T
        best, most = None, 0.0
        for layer in _layers(parts):
            rows = parts.residuals[layer]
            lengths, norms = np.diff(rows.indptr), (rows * rows).sum(axis=1)
            sums = sparse.triu(rows @ couplers @ rows.T, 1).tocoo()
            if not sums.nnz:
                continue
            r, s = sums.row, sums.col
            filled = ((rows != 0) * 1.0) @ (couplers != 0) @ (rows != 0).T
            # Where most couplers are absent, centring would add many.
            kept = np.asarray(filled[r, s]).ravel() >= lengths[r] * lengths[s] / 2
            means = (sums.data / (norms[r] * norms[s]))[kept]
            if (explained := means @ sums.data[kept]) > most:
                cells, size = (layer[r[kept]], layer[s[kept]]), len(parts.targets)
                best, most = sparse.csr_array((means, cells), shape=(size, size)), explained
        return None if best is None else cls(parts, best)

    def shape(self, share: float) -> Shape:
        factors = -share * self.means
        terms, constants = factors @ self.parts.residuals, -(factors @ self.parts.targets)
        bits, cuts = terms.indices.astype(np.int64), terms.indptr[1:-1]
        each = zip(
            constants.tolist(), np.split(bits, cuts), np.split(terms.data, cuts), strict=True
        )
        others = (0.0,) * len(self.parts.posed.penalties)
        return Shape(tuple(Multiplier(*multiplier) for multiplier in each), others)


def _layers(parts: Parts) -> list[Ints]:
    """The equalities, each put in the first layer where it shares no bit."""
    layers: list[list[int]] = [[] for _ in range(_MOST_LAYERS)]
    taken = np.zeros((_MOST_LAYERS, parts.posed.n), np.bool_)
    for number, row in enumerate(parts.posed.equations):
        if not (parts.side[number] or parts.span[number]):
            for layer in np.flatnonzero(~taken[:, row.bits].any(axis=1))[:1]:
                layers[layer].append(number)
                taken[layer, row.bits] = True
    return [np.array(layer) for layer in layers if len(layer) > 1]

"""Projections onto the semidefinite cone, for a matrix that changes a little at each step.

The projection has a low rank, so following its eigenvectors costs a few thin products, where a
full decomposition costs n^3. An error here costs steps, and can never make a bound untrue.
"""

import numpy as np
from scipy.linalg import blas, lapack

from ..arrays import Floats

# Vectors that are followed beyond the rank, so that it can grow.
SPARE = 4
# No more than this share of the eigenvectors is followed.
MOST_FOLLOWED = 0.25
# Keeps corrections finite where eigenvalues crowd around 0.
FLOOR = 3e-3


class Cone:
    """Both methods read a matrix's upper triangle, and give R for which R R' is its projection.

    Attributes:
        too_wide: Whether the last exact projection had more eigenvectors than are followed.
    """

    too_wide = False

    def exact(self, matrix: Floats) -> Floats:
        values, vectors, failed = lapack.dsyevd(matrix)
        if failed:
            values, vectors = np.linalg.eigh(matrix, "U")
        rank, most = int(np.count_nonzero(values > 0)), int(MOST_FOLLOWED * len(values))
        self.too_wide = rank > most + SPARE
        self._followed = vectors[:, -min(rank, most) - SPARE :]
        self._basis = vectors.astype(np.float32)
        self._depths = (np.abs(values) + FLOOR).astype(np.float32)[:, None]
        return _root(values, vectors)

    def near(self, matrix: Floats) -> Floats:
        """One Davidson step, with the last exact decomposition as its preconditioner."""
        vectors = self._followed
        images = blas.dsymm(1, matrix, vectors)
        values, turn, failed = lapack.dsygv(vectors.T @ images, vectors.T @ vectors)
        if failed:
            return self.exact(matrix)
        kept = slice(-np.count_nonzero(values > 0) - SPARE - 2, None)
        values, turn = values[kept], turn[:, kept]
        vectors = vectors @ turn
        errors = self._basis.T @ (images @ turn - vectors * values).astype(np.float32)
        errors /= self._depths + np.maximum(values, 0, dtype=np.float32)
        moves = (self._basis @ errors).astype(np.float64)
        self._followed = vectors + moves - vectors @ (vectors.T @ moves)
        return _root(values, self._followed)


def _root(values: Floats, vectors: Floats) -> Floats:
    first = min(int(values.searchsorted(0)), len(values) - 1)
    return np.asarray(vectors[:, first:] * np.sqrt(np.maximum(values[first:], 0)))

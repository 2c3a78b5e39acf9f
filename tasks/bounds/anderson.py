"""Speeds up a fixed-point iteration by mixing its last steps to cancel their residuals."""

import numpy as np
from scipy.linalg import lapack

from ..arrays import Floats

MEMORY = 10


class Anderson:
    def __init__(self, size: int) -> None:
        # These are differences, so single precision keeps their digits, in half the cache.
        self._images, self._residuals = np.zeros((2, MEMORY, size), np.float32)
        self._gram, self._overlaps = np.zeros((MEMORY, MEMORY)), np.zeros(MEMORY)
        self._damping = 1e-7 * np.eye(MEMORY)
        self.forget()

    def forget(self) -> None:
        self._count = 0
        self._last: tuple[Floats, Floats, float] | None = None

    def next(self, image: Floats, residual: Floats) -> Floats:
        last, square = self._last, float(residual @ residual)
        self._last = image, residual, square
        if last is None:
            return image
        if self._count and not square <= 4 * last[2]:
            self.forget()
            return last[0]
        slot, used = self._count % MEMORY, min(self._count + 1, MEMORY)
        self._count += 1
        self._images[slot], self._residuals[slot] = image - last[0], residual - last[1]
        history, gram = self._residuals[:used], self._gram[:used, :used]
        gram[slot] = gram[:, slot] = history @ history[slot]
        # The history's products with the residual follow from those with its change.
        overlaps = self._overlaps[:used]
        overlaps += gram[slot]
        overlaps[slot] = (square - last[2] + gram[slot, slot]) / 2
        _, shares, failed = lapack.dposv(
            gram + gram.trace() * self._damping[:used, :used], overlaps
        )
        return image if failed else image - shares.astype(np.float32) @ self._images[:used]

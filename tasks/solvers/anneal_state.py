"""A state vector that takes layers of problem and mixer."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise
from math import cos, pi, remainder, tan

import numpy as np

from ..arrays import Floats
from ..jit import spread, threads
from ..model.quadratic import Quadratic
from ..simd import LANES, aligned
from ..spectrum.table import tabulate
from .anneal_kernel import CHUNK_QUBITS, SCRATCH, rotate, sweep
from .schedule import Layer

# Below this, starting threads costs more than they save.
_THREADED_QUBITS = 20


class State:
    """The state of ``n`` qubits under one problem Hamiltonian, whose offset is left out.

    ``anneal_kernel`` describes the layout. Each reading starts afresh from ``|+>``.
    """

    def __init__(self, hamiltonian: Quadratic) -> None:
        self._n = n = hamiltonian.n
        qubits = max(n, CHUNK_QUBITS)  # A smaller state is padded.
        self._energies = tabulate(hamiltonian)
        if n < qubits:
            self._energies = np.resize(self._energies, 1 << qubits)
        self._numbers = aligned(2 << qubits)
        self._runs = self._numbers.reshape(-1, 2, LANES)

        bits = (np.arange(LANES) >> np.arange(3)[:, None]) & 1
        self._signs = (2.0 * bits - 1) * (np.arange(3) < n)[:, None]
        self._first_run = np.array([1, -1j, -1, 1j])[bits.sum(axis=0)] * 2 ** (-n / 2)
        self._first_run[1 << n :] = 0
        # The last three qubits may overlap the three before, and then leave those alone.
        fresh = np.arange(3, qubits, 3)
        lowest = np.minimum(fresh, qubits - 3)
        members = lowest[:, None] + np.arange(3)
        self._strides = 2 << lowest
        self._active = ((members >= fresh[:, None]) & (members < n)).astype(np.float64)

    def probabilities(self, layers: Iterable[Layer]) -> Floats:
        """The probabilities after the layers. They overwrite the energies, so call this last."""
        squares = self._squares(layers)
        np.add(squares[:, 0], squares[:, 1], out=self._energies.reshape(-1, LANES))
        return self._energies[: 1 << self._n]

    def energy(self, layers: Iterable[Layer]) -> float:
        """The mean energy after the layers."""
        squares = self._squares(layers)
        squares *= self._energies.reshape(-1, 1, LANES)
        return float(squares.sum())

    def _squares(self, layers: Iterable[Layer]) -> Floats:
        self._start()
        for layer in layers:
            angle = remainder(layer.mixer / (2 * max(self._n, 1)), pi)
            if abs(angle) > pi / 4:  # Halved, so that the tangent stays below 1.
                self._apply(layer.problem, angle / 2)
                self._apply(0.0, angle / 2)
            else:
                self._apply(layer.problem, angle)
        np.square(self._runs, out=self._runs)
        return self._runs

    def _start(self) -> None:
        """Set ``|+>``: each further one in x multiplies the stored amplitude by -i."""
        runs = self._runs
        runs[0] = self._first_run.real, self._first_run.imag
        for bit in range(self._n - 3):
            np.multiply(runs[: 1 << bit, ::-1], [[1.0], [-1.0]], out=runs[1 << bit : 2 << bit])

    def _apply(self, problem: float, angle: float) -> None:
        numbers, size, tangent = self._numbers, len(self._numbers), tan(angle)
        within, part = len(self._strides), size
        count = threads() if self._n >= _THREADED_QUBITS else 1
        # Each thread sweeps whole parts. The groups that cut across parts are shared out after.
        while size // part < count and within > 2:
            within -= 1
            part = 8 * int(self._strides[within - 1])
        turns, scale = problem / (2 * pi), cos(angle) ** self._n
        mixer = (tangent, self._signs, self._strides[:within], self._active)

        def sweep_part(start: int) -> None:
            stop, scratch = start + part, aligned(SCRATCH)
            sweep(numbers, self._energies, start, stop, turns, scale, *mixer, scratch)

        spread(sweep_part, range(0, size, part))
        for group in range(within, len(self._strides)):
            self._rotate(group, tangent, count)

    def _rotate(self, group: int, tangent: float, count: int) -> None:
        vectors = len(self._numbers) // (8 * LANES)
        cuts = [vectors * share // count * LANES for share in range(count + 1)]
        stride, (t, u, w) = self._strides[group], self._active[group] * tangent
        spread(lambda cut: rotate(self._numbers, *cut, stride, t, u, w), list(pairwise(cuts)))

"""The Trotterised anneal, simulated exactly."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from ..errors import InputError
from ..model.quadratic import Quadratic
from .schedule import Scheduled, hamiltonian
from .scoring import score_state
from .solver import Run, Solver, Target, solver

if TYPE_CHECKING:
    from .anneal_state import State

MAX_QUBITS = 30


class Simulated(Solver):
    """A solver that holds a whole state vector."""

    max_bits: ClassVar[int | None] = MAX_QUBITS
    backend: ClassVar[str] = "statevector"

    def memory(self, n: int) -> int:
        # 16 bytes an amplitude and 8 for its energy. Scoring needs less, once the state is freed.
        return 24 << n

    def _state(self, problem_hamiltonian: Quadratic) -> State:
        from .anneal_state import State

        if problem_hamiltonian.n > MAX_QUBITS:
            raise InputError(
                f"a state vector takes at most {MAX_QUBITS} bits, not {problem_hamiltonian.n}; "
                'use kind = "sa"'
            )
        return State(problem_hamiltonian)


@solver("anneal")
class Anneal(Scheduled, Simulated):
    """The Trotterised anneal, simulated exactly."""

    version: ClassVar[int] = 1

    def run(self, target: Target, seed: int) -> Run:
        energy = hamiltonian(target)
        layers = self.layers(energy.couplers)
        return score_state(
            target,
            self._state(energy).probabilities(layers),
            self.shots,
            seed,
            self.backend,
            shot_duration=self.time,
            two_qubit_gates=len(layers) * energy.couplers,
        )

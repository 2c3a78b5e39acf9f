"""The anneal's circuit on any Qibo backend, ideal or noisy."""

from __future__ import annotations

from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field, field_validator

from ..errors import InputError
from ..options import suggest
from .circuit import GateBased
from .noise import NOISE_MODELS, Noise, with_noise
from .scoring import score, score_state
from .solver import Run, Target, solver

MAX_QUBITS = 30
Rate = Annotated[float, Field(ge=0, le=1)]


@solver("qibo")
class QiboAnneal(GateBased):
    """The anneal's circuit on a Qibo backend, ideal or noisy.

    Attributes:
        backend: As for ``qibo.set_backend``, and so is ``platform``.
        noise: A model whose rates apply unless ``one_qubit_error`` or ``two_qubit_error`` is set.
    """

    version: ClassVar[int] = 1
    max_bits: ClassVar[int | None] = MAX_QUBITS

    backend: str = "numpy"
    platform: str | None = None
    noise: str | None = None
    one_qubit_error: Rate | None = None
    two_qubit_error: Rate | None = None

    @field_validator("noise")
    @classmethod
    def _known_model(cls, name: str | None) -> str | None:
        if name not in (None, "ideal", *NOISE_MODELS):
            choices = ["ideal", *NOISE_MODELS]
            raise ValueError(f"unknown noise model {name!r}; {suggest(name, choices)}")
        return name

    @property
    def rates(self) -> Noise | None:
        one, two = NOISE_MODELS.get(self.noise or "ideal", (0.0, 0.0))
        rates = Noise(
            one if self.one_qubit_error is None else self.one_qubit_error,
            two if self.two_qubit_error is None else self.two_qubit_error,
        )
        return rates if any(rates) else None

    def memory(self, n: int) -> int:
        # A gate's input, its output and a transposed copy, at 16 bytes an entry, and some room.
        return 64 << (2 * n if self.rates else n)

    def run(self, target: Target, seed: int) -> Run:
        import qibo

        n, rates = target.problem.n, self.rates
        if n > (limit := MAX_QUBITS // 2 if rates else MAX_QUBITS):
            kind = "a noisy" if rates else "an ideal"
            raise InputError(f"{kind} Qibo run takes at most {limit} bits, not {n}")
        circuit = self.circuit(target)
        program = with_noise(circuit.to_qibo(), rates) if rates else circuit.to_qibo()
        program.add(qibo.gates.M(*range(n)))
        backend = self._load_backend()
        result = backend.execute_circuit(program, nshots=self.shots)

        label = ":".join(filter(None, ["qibo", self.backend, self.platform]))
        details = {"shot_duration": self.time, "two_qubit_gates": circuit.two_qubit_gates}
        if not hasattr(result, "state"):  # A device gives only shots.
            return score(target, result.frequencies(), label, **details)
        state = np.asarray(backend.to_numpy(result.state()))
        chances = np.abs(np.diagonal(state)) if rates else np.abs(state) ** 2
        # In Qibo's states qubit 0 is the most significant bit.
        chances = chances.astype(np.float64).reshape([2] * n).T.ravel()
        return score_state(target, chances, self.shots, seed, label, **details)

    def _load_backend(self) -> Any:
        from qibo.backends import construct_backend

        try:
            platform = {"platform": self.platform} if self.platform else {}
            return construct_backend(self.backend, **platform)
        except (AttributeError, ImportError, TypeError, ValueError) as error:
            raise InputError(
                f"Qibo cannot load the backend {self.backend!r} ({error}); "
                'install it, or use backend = "numpy"'
            ) from None

"""A job for IonQ before it is sent, and what comes back."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

from .circuit import Circuit
from .ionq_gates import GateSet, count_gates, translate

SIMULATOR = "simulator"


class Size(NamedTuple):
    """What a job's price depends on."""

    backend: str
    qubits: int
    shots: int
    one_qubit_gates: int
    two_qubit_gates: int
    debiasing: bool

    @classmethod
    def of(cls, payload: Mapping[str, Any]) -> Size:
        program = payload["input"]
        return cls(
            payload["backend"],
            program["qubits"],
            payload["shots"],
            *count_gates(program["circuit"]),
            payload["settings"]["error_mitigation"]["debiasing"],
        )

    @property
    def paid(self) -> bool:
        return self.backend != SIMULATOR

    @property
    def price_class(self) -> str | None:
        """Names the paid jobs whose bills say what this one will cost. It is stored."""
        depth = self.two_qubit_gates.bit_length()
        named = f"{self.backend} {self.qubits} {self.shots} {depth} {self.debiasing}"
        return named if self.paid else None


@dataclass(frozen=True, eq=False)
class Job:
    """A circuit and how to run it.

    Attributes:
        circuit: Without the problem layers after the last mixer, which change no probability.
        fingerprint: A hash of all that decides the result. It leaves out which native gates spell
            the circuit, so that a change in a backend's list does not pay for it again.
    """

    circuit: Circuit
    backend: str
    shots: int
    gateset: Literal["auto", "qis"]
    noise: str
    debiasing: bool
    fingerprint: str

    @classmethod
    def of(cls, circuit: Circuit, repeat: int = 0, **how: Any) -> Job:
        # Stored jobs are found by this hash. Any change to it makes users pay for them again.
        gates = translate(circuit.gates(), circuit.n, "qis")
        repeats = [repeat] if repeat else []
        text = json.dumps([circuit.n, gates, how, *repeats], sort_keys=True)
        layers = list(circuit.layers)
        while layers and not layers[-1][1]:
            layers.pop()
        fingerprint = hashlib.sha256(text.encode()).hexdigest()
        return cls(replace(circuit, layers=tuple(layers)), fingerprint=fingerprint, **how)

    def payload(self, native_gates: Collection[str]) -> dict[str, Any]:
        """The body of the request, for a backend that lists these native gates."""
        gateset = self._choose_gates({name.lower() for name in native_gates})
        payload = {
            "type": "ionq.circuit.v1",
            "backend": self.backend,
            "shots": self.shots,
            "settings": {"error_mitigation": {"debiasing": self.debiasing}},
            "input": {
                "gateset": "qis" if gateset == "qis" else "native",
                "qubits": self.circuit.n,
                "circuit": translate(self.circuit.gates(), self.circuit.n, gateset),
            },
        }
        if self.noise != "ideal":
            payload["noise"] = {"model": self.noise, "seed": int(self.fingerprint[:7], 16) + 1}
        return payload

    def _choose_gates(self, native: set[str]) -> GateSet:
        if self.gateset == "qis":
            return "qis"
        # A noise model imitates a device, so it gets that device's gate or none.
        wanted: tuple[GateSet, ...] = ("zz", "ms")
        if self.noise != "ideal":
            wanted = ("zz",) if self.noise.startswith("forte") else ("ms",)
        return next((gate for gate in wanted if gate in native), "qis")


@dataclass(frozen=True)
class Reply:
    """A completed job's result, as the service gave it.

    Attributes:
        stand_in: Whether it came from the stand-in server.
        shots: How many the service says that it ran, if it does.
    """

    job_id: str
    format: str
    body: Any
    two_qubit_gates: int
    stand_in: bool = False
    shots: int | None = None

"""Samples of a QUBO as values of the model's variables."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike

from ..model.points import evaluate
from ..model.rounding import value_up
from .files import load_qubo
from .samples import Count, count_samples
from .value import Qubo


@dataclass(frozen=True)
class Solution:
    """One distinct sample.

    Attributes:
        bits: The sample, bit 0 first.
        count: How often it occurred, or its probability.
        objective: The model's objective at ``values``, in the model's own sense.
        broken: The names of the rows and bounds that ``values`` breaks.
        energy: The QUBO's value. It also pays for wrong slack and product bits, on which
            nothing else here depends.
    """

    bits: str
    count: Count
    values: dict[str, int | float]
    objective: float
    broken: tuple[str, ...]
    energy: float

    @property
    def feasible(self) -> bool:
        return not self.broken


def decode(
    qubo: Qubo | str | PathLike[str], samples: object, *, reverse: bool = False
) -> list[Solution]:
    """The distinct samples as solutions: feasible ones first, and the best of those first.

    Args:
        qubo: A QUBO, or its JSON file.
        samples: One sample, several, a mapping from bit strings to counts, or a dimod
            SampleSet. A sample is a bit string, a sequence of bits or of spins, or a mapping
            from the names of the bits to either.
        reverse: Whether bit 0 comes last in strings and sequences, as in Qiskit's counts.
    """
    qubo = qubo if isinstance(qubo, Qubo) else load_qubo(qubo)
    return decode_counts(qubo, count_samples(samples, qubo.bit_names, reverse))


def decode_counts(qubo: Qubo, counts: Mapping[str, Count]) -> list[Solution]:
    sign = -1 if qubo.model.sense == "max" else 1
    solutions = [_solution(qubo, bits, count) for bits, count in counts.items()]
    return sorted(
        solutions, key=lambda s: (not s.feasible, sign * s.objective * s.feasible, s.energy)
    )


def _solution(qubo: Qubo, bits: str, count: Count) -> Solution:
    x = [int(bit) for bit in bits]
    values = [e.offset + sum(weight * x[bit] for bit, weight in e.bits) for e in qubo.expansions]
    objective, broken = evaluate(qubo.model, values)
    named = {v.name: value for v, value in zip(qubo.model.variables, values, strict=True)}
    return Solution(bits, count, named, float(objective), tuple(broken), value_up(qubo.energy, x))

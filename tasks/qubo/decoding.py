"""Samples of a QUBO as values of the model's variables."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any

from ..model.formulas import stated_values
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
        values: By name, or by label where that was a tuple.
        objective: The model's objective at ``values``, in the model's own sense.
        broken: The names of the rows and bounds that ``values`` breaks.
        energy: The QUBO's value. It also pays for wrong slack and product bits, on which
            nothing else here depends.
    """

    bits: str
    count: Count
    values: dict[Any, int | float]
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
    solutions = [solution_of(qubo, bits, count) for bits, count in counts.items()]
    return sorted(
        solutions, key=lambda s: (not s.feasible, sign * s.objective * s.feasible, s.energy)
    )


def solution_of(qubo: Qubo, bits: str, count: Count) -> Solution:
    model, x = qubo.model, [int(bit) for bit in bits]
    point = [e.offset + sum(weight * x[bit] for bit, weight in e.bits) for e in qubo.expansions]
    objective, broken = evaluate(model, point)
    values = stated_values(model, point) if model.formulas else point
    named: dict[Any, int | float] = dict(
        zip((v.name for v in model.variables), values, strict=True)
    )
    if model.labels:
        named = _Labelled(named, model.labels)
    return Solution(bits, count, named, float(objective), tuple(broken), value_up(qubo.energy, x))


class _Labelled(dict[Any, int | float]):
    """Values under the caller's tuples. A tuple's text, which is its name, finds it too."""

    def __init__(self, named: Mapping[str, int | float], labels: Mapping[int, Any]) -> None:
        self._keys = {name: labels.get(k, name) for k, name in enumerate(named)}
        super().__init__(zip(self._keys.values(), named.values(), strict=True))

    def __getitem__(self, key: Any) -> int | float:
        return super().__getitem__(self._keys.get(key, key))

    def __contains__(self, key: Any) -> bool:
        return super().__contains__(self._keys.get(key, key))

    def get(self, key: Any, default: Any = None) -> Any:
        return super().get(self._keys.get(key, key), default)

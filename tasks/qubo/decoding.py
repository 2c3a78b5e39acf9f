"""Samples of a QUBO as values of the model's variables."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any

from ..instances.everyday.problems import answer_of
from ..model.formulas import stated_values
from ..model.points import evaluate
from ..model.rounding import value_up
from ..model.term_arrays import TermArrays, degree
from .files import load_qubo
from .samples import Count, Tally, count_samples
from .value import Qubo

# How many of the commonest samples are tried in reverse order.
_MOST_REVERSED = 500
_LONG_OBJECTIVE = 1000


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
        answer: For an everyday problem, its tour, assignment, set or colours.
    """

    bits: str
    count: Count
    values: dict[Any, int | float]
    objective: float
    broken: tuple[str, ...]
    energy: float
    answer: dict[str, list[int]] = field(default_factory=dict)

    @property
    def feasible(self) -> bool:
        return not self.broken


def decode(
    qubo: Qubo | str | PathLike[str], samples: object, *, reverse: bool = False
) -> list[Solution]:
    """The distinct samples as solutions: feasible ones first, and the best of those first.

    Args:
        qubo: A QUBO, or its JSON file.
        samples: One sample, several, or their counts; a dimod SampleSet; a DataFrame; or Qiskit's
            Counts, BitArray or quasi-distribution. A sample is a bit string, a sequence of bits
            or of spins, or a mapping from the names of the bits to either.
        reverse: Whether bit 0 comes last in strings and sequences. Qiskit's own objects are
            always read in Qiskit's order.
    """
    qubo = qubo if isinstance(qubo, Qubo) else load_qubo(qubo)
    counts = count_samples(samples, qubo.bit_names, reverse)
    solutions = decode_counts(qubo, counts)
    if doubt := order_doubt(qubo, counts, solutions, reverse, "reverse=True"):
        warnings.warn(doubt, stacklevel=2)
    return solutions


def decode_counts(qubo: Qubo, counts: Mapping[str, Count]) -> list[Solution]:
    sign, objective = -1 if qubo.model.sense == "max" else 1, qubo.model.objective
    if len(counts) > 1 and len(objective) > _LONG_OBJECTIVE and degree(objective) <= 2:
        # In arrays, a sample costs only the terms that it turns on.
        qubo = replace(qubo, model=replace(qubo.model, objective=TermArrays.of(objective)))
    solutions = [solution_of(qubo, bits, count) for bits, count in counts.items()]
    return sorted(
        solutions, key=lambda s: (not s.feasible, sign * s.objective * s.feasible, s.energy)
    )


def order_doubt(
    qubo: Qubo, counts: Tally, solutions: list[Solution], reverse: bool, option: str
) -> str | None:
    """A warning, if the samples do not state their order and fit the other one far better."""
    if counts.assumed is None:
        return None
    common = sorted(solutions, key=lambda solution: -solution.count)[:_MOST_REVERSED]
    total = sum(solution.count for solution in common)
    given = sum(solution.count for solution in common if solution.feasible) / total
    if given >= 1 / 2:
        return None
    rows = replace(qubo.model, objective={})
    other = sum(s.count for s in common if not evaluate(rows, _point(qubo, s.bits[::-1]))[1])
    other /= total
    if other <= 2 * given or other < given + 0.1:
        return None
    fix = f"drop {option}" if reverse else f"add {option} if bit 0 comes last, as in Qiskit"
    if counts.assumed == "lowest":
        fix = "give bit strings if bit 0 is not the lowest bit of these numbers"
    return f"{given:.0%} of the samples are feasible, but {other:.0%} in reverse order; {fix}"


def _point(qubo: Qubo, bits: str) -> list[int | float]:
    return [
        e.offset + sum(weight for bit, weight in e.bits if bits[bit] == "1")
        for e in qubo.expansions
    ]


def solution_of(qubo: Qubo, bits: str, count: Count) -> Solution:
    model, point = qubo.model, _point(qubo, bits)
    objective, broken = evaluate(model, point)
    values = stated_values(model, point) if model.formulas else point
    named: dict[Any, int | float] = dict(
        zip((v.name for v in model.variables), values, strict=True)
    )
    answer = answer_of(model, named)
    if model.labels:
        named = _Labelled(named, model.labels)
    energy = value_up(qubo.energy, [bit == "1" for bit in bits])
    return Solution(bits, count, named, float(objective), tuple(broken), energy, answer)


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

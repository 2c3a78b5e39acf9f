"""A conversion's figures, beside those that Qiskit's weight gives."""

from collections import Counter

import numpy as np

from ..model.quadratic import Quadratic
from ..penalty.terms import largest_coefficient
from ..penalty.values import Formulation
from .conversion import Conversion

# Up to here, the gaps take a moment to enumerate.
_GAP_BITS = 24
# Up to here, so does a second QUBO to add up.
_COMPARED_TERMS = 1_000_000


def summary(conversion: Conversion) -> dict[str, object]:
    problem, qubo, penalty = conversion.problem, conversion.qubo, conversion.qubo.penalty
    usual = Formulation("", problem.written_norm + 1, 1.0, penalty.upper_bound, None)
    gaps: list[float | None] = [None, None]
    if max(problem.n, len(qubo.bits)) <= _GAP_BITS:
        from ..spectrum.scan import spectra

        gaps = [spectrum.gap for spectrum in spectra(problem, [conversion.formulation, usual])]
    theirs = usual.qubo(problem) if problem.term_count <= _COMPARED_TERMS else None
    origins = Counter(bit.origin for bit in qubo.bits)
    return {
        "recipe": penalty.fallback or penalty.recipe,
        "guaranteed": penalty.guaranteed,
        "proof": penalty.proof,
        "tolerance": penalty.tolerance,
        "sense": problem.model.sense,
        "bits": len(qubo.bits),
        "variable_bits": origins["variable"],
        "slack_bits": origins["slack"],
        "product_bits": origins["product"],
        "couplers": qubo.energy.couplers,
        "upper_bound": penalty.upper_bound,
        "upper_bound_source": conversion.incumbent.source,
        "lower_bound": penalty.lower_bound,
        "delta": penalty.delta,
        "weight": penalty.weight,
        "largest_term": _largest_term(qubo.energy),
        "largest_coefficient": conversion.formulation.largest_coefficient,
        "gap": gaps[0],
        "qiskit_weight": usual.weight,
        "qiskit_largest_term": theirs and _largest_term(theirs),
        "qiskit_largest_coefficient": theirs and largest_coefficient(theirs),
        "qiskit_gap": gaps[1],
    }


def _largest_term(energy: Quadratic) -> float:
    return float(np.abs(energy.w).max(initial=0))

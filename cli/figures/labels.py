"""Columns and numbers as a figure's reader sees them."""

from ...db.settings import as_number, bare
from ..aligning import show

_LABELS = {
    "n": "Number of bits",
    "n_constraints": "Number of constraints",
    "weight": "Penalty weight M",
    "delta": "Margin \u03b4",
    "upper_bound": "Upper bound U",
    "lower_bound": "Lower bound L",
    "e0": "Lowest energy",
    "e1": "Second lowest energy",
    "e_max": "Highest energy",
    "gap": "Spectral gap",
    "gap_constrained": "Ceiling of the gap",
    "width": "Width of the spectrum",
    "exact": "Share found exact",
    "guaranteed": "Share proven exact",
    "timed_out": "Share that met a time limit",
    "time": "Annealing time",
    "dt": "Time step",
    "p_optimal": "Chance of an optimum",
    "p_feasible": "Chance of a feasible point",
    "approx_ratio": "Approximation ratio",
    "approx_ratio_random": "Approximation ratio at random",
    "two_qubit_gates": "Two-qubit gates",
    "excess": "Excess over the best known",
    "qubo_seconds": "Seconds to make the QUBO",
    "qubo_bits": "Bits of the QUBO",
}


def label(column: str) -> str:
    words = bare(column).replace("_", " ")
    return _LABELS.get(column) or words[:1].upper() + words[1:]


def setting(name: str, value: object) -> str:
    """Such as ``time 20``."""
    return f"{bare(name).replace('_', ' ')} {written(value)}"


def written(value: object) -> str:
    return show(value).removesuffix(".0") if as_number(value) is not None else show(value)


def literal(text: str) -> str:
    """Matplotlib would read what is between two dollar signs as mathematics."""
    return text.replace("$", r"\$")

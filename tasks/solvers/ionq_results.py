"""IonQ's result formats, read into bit strings with bit 0 first."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

PROBABILITIES_V1 = "ionq.result.probabilities.json.v1"
PROBABILITIES_V2 = "ionq.result.probabilities.json.v2"
HISTOGRAM_V1 = "ionq.result.histogram.json.v1"
HISTOGRAM_V2 = "ionq.result.histogram.json.v2"
PROBABILITIES = (PROBABILITIES_V2, PROBABILITIES_V1)
HISTOGRAMS = (HISTOGRAM_V2, HISTOGRAM_V1)

REGISTER_KEYS = {PROBABILITIES_V2: "probabilities", HISTOGRAM_V2: "histogram"}


def read_weights(format: str, body: Any, n: int) -> dict[str, float]:
    """The probability or count of each outcome. Raises ValueError on anything else."""
    try:
        if format in REGISTER_KEYS:
            outcomes = body[REGISTER_KEYS[format]]["registers"]["output_all"]
            weights = {key: float(value) for key, value in outcomes.items()}
        else:
            # In decimal keys qubit 0 is the least significant bit; in bit strings it is first.
            weights = {f"{int(key):0{n}b}"[::-1]: float(value) for key, value in body.items()}
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise ValueError(f"the result is not in the format {format}") from error
    for state, weight in weights.items():
        if len(state) != n or state.strip("01"):
            raise ValueError(f"the result holds {state!r}, which is no state of {n} qubits")
        if not 0 <= weight < math.inf:
            raise ValueError(f"the result gives {state} the weight {weight}")
    if not any(weights.values()):
        raise ValueError("the result is empty")
    return {state: weight for state, weight in sorted(weights.items()) if weight}


def apportion(weights: Mapping[str, float], shots: int) -> dict[str, int]:
    """Whole counts that sum to ``shots``, by largest remainder."""
    total = math.fsum(weights.values())
    shares = {state: weight / total * shots for state, weight in weights.items()}
    counts = {state: math.floor(share) for state, share in shares.items()}
    by_remainder = sorted(shares, key=lambda state: counts[state] - shares[state])
    for state in by_remainder[: shots - sum(counts.values())]:
        counts[state] += 1
    return {state: count for state, count in counts.items() if count}

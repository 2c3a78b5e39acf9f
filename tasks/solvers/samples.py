"""A QUBO as dimod's samplers take it, and whatever a sampler returns as counts."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..model.quadratic import Quadratic


def to_bqm(qubo: Quadratic) -> Any:
    """Without the offset, and with the variables 0 to n - 1."""
    import dimod

    pairs = qubo.i != qubo.j
    linear = np.zeros(qubo.n)
    linear[qubo.i[~pairs]] = qubo.w[~pairs]
    return dimod.BinaryQuadraticModel.from_numpy_vectors(
        linear, (qubo.i[pairs], qubo.j[pairs], qubo.w[pairs]), 0.0, dimod.BINARY
    )


def as_counts(samples: Any, n: int) -> dict[str, int]:
    """Shots by bit string, from the same, from rows of bits, or from a dimod SampleSet."""
    if isinstance(samples, Mapping):
        return dict(samples)
    if hasattr(samples, "record"):
        samples = samples.change_vartype("BINARY", inplace=False)
        order = [samples.variables.index(bit) for bit in range(n)]
        rows, shots = samples.record.sample[:, order], samples.record.num_occurrences
    else:
        rows = np.atleast_2d(np.asarray(samples))
        shots = np.ones(len(rows), dtype=int)
    if rows.shape[1:] != (n,) or not np.isin(rows, (0, 1)).all():
        raise ValueError(
            f"a solver must return rows of {n} bits, each 0 or 1, not {samples!r:.80}"
        )
    counts: Counter[str] = Counter()
    for row, count in zip(rows.astype(np.uint8) + np.uint8(ord("0")), shots.tolist(), strict=True):
        counts[row.tobytes().decode()] += count
    return dict(counts)

"""Choosing a completed job's result among the formats that the service offers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

from ...tasks.solvers.ionq_results import HISTOGRAMS, PROBABILITIES, PROBABILITIES_V1, read_weights
from .errors import ForbiddenError, RejectedError, RequestError, UnavailableError
from .service import Service

_WHOLE = 1e-3
# With nothing better on offer, this much of a result is taken for all of it less leaked shots.
_LEAST_SHARE = 0.9


class Result(NamedTuple):
    """Attributes:
    share: How much of all shots, or of all probability, it holds.
    """

    format: str
    body: Any
    weights: Mapping[str, float]
    share: float


def download(
    service: Service, description: Mapping[str, Any], job_id: str, qubits: int, shots: int
) -> Result:
    """Counts where they are whole, else probabilities. Raises ValueError if nothing is usable."""
    partial_results: list[Result] = []
    faults: list[Exception] = []
    for format, fetch in _sources(service, description, job_id):
        try:
            result = _read(format, fetch(), qubits, shots)
        except (ValueError, RejectedError, ForbiddenError, UnavailableError) as error:
            faults.append(error)
            continue
        if result.share >= 1 - (0 if format in HISTOGRAMS else _WHOLE):
            # A device drops the shots in which an ion leaked. Such counts fit the probabilities.
            return next((each for each in partial_results if _fits(each, result)), result)
        partial_results.append(result)
        faults.append(ValueError(f"the result holds only {result.share:.0%} of the outcomes"))
    if passing := [fault for fault in faults if isinstance(fault, UnavailableError)]:
        raise passing[-1]
    best = max(partial_results, key=lambda result: result.share, default=None)
    if best and best.share >= _LEAST_SHARE:
        return best
    raise next((fault for fault in faults if not isinstance(fault, RequestError)), faults[-1])


def _sources(
    service: Service, description: Mapping[str, Any], job_id: str
) -> Iterator[tuple[str, Callable[[], Any]]]:
    offered = description.get("results")
    for format in (*HISTOGRAMS, *PROBABILITIES) if isinstance(offered, dict) else ():
        artifact = (offered or {}).get(format)
        if isinstance(artifact, dict) and artifact.get("id"):
            yield format, partial(service.artifact, job_id, artifact["id"])
    yield PROBABILITIES_V1, partial(service.probabilities, job_id)


def _read(format: str, body: Any, qubits: int, shots: int) -> Result:
    weights = read_weights(format, body, qubits)
    total = math.fsum(weights.values())
    if format not in HISTOGRAMS:
        if total > 1 / _LEAST_SHARE:
            raise ValueError(f"the result's probabilities sum to {total:g}")
        return Result(format, body, weights, total)
    if total > shots or any(count % 1 for count in weights.values()):
        raise ValueError(f"the result's histogram is no count of {shots} shots")
    return Result(format, body, weights, total / shots)


def _fits(counts: Result, whole: Result) -> bool:
    if counts.format not in HISTOGRAMS or counts.share < _LEAST_SHARE:
        return False
    shots, total = sum(counts.weights.values()), sum(whole.weights.values())
    return all(
        abs(counts.weights.get(state, 0) - whole.weights.get(state, 0) / total * shots) < 0.5
        for state in {*counts.weights, *whole.weights}
    )

"""The sampler that a user names: one of our solvers, or any dimod sampler."""

from collections.abc import Mapping
from typing import Any, Protocol, runtime_checkable

from pydantic import ValidationError

from ..errors import InputError
from ..model.quadratic import Quadratic
from ..options import suggest
from .dimod_sampler import Dimod, load_sampler
from .samples import as_counts, to_bqm
from .solver import SOLVERS, Solver


@runtime_checkable
class DimodSampler(Protocol):
    def sample(self, bqm: Any, /, **parameters: Any) -> Any: ...


class _Ready(Solver):
    """A dimod sampler that the caller has built."""

    sampler: Any
    parameters: dict[str, Any]

    @property
    def backend_name(self) -> str:
        return type(self.sampler).__name__

    def sample(self, qubo: Quadratic, seed: int) -> dict[str, int]:
        seeded = {"seed": seed % (2**31 - 1)} if _takes(self.sampler, "seed") else {}
        return as_counts(self.sampler.sample(to_bqm(qubo), **seeded | self.parameters), qubo.n)


def sampler_of(sampler: str | DimodSampler, settings: Mapping[str, Any], reads: int) -> Solver:
    """A solver that draws ``reads`` samples a call, unless its settings say otherwise.

    Args:
        sampler: A kind of solver, a dimod sampler's ``module:Class``, or such a sampler itself.
        settings: A solver's own settings, or the parameters of a dimod sampler's ``sample``.
    """
    if isinstance(sampler, type):
        raise InputError(f"the sampler {sampler.__name__} is a class; call it to make a sampler")
    if not isinstance(sampler, str):
        return _Ready(sampler=sampler, parameters=_with_reads(sampler, settings, reads))
    kind: type[Solver]
    given: dict[str, Any]
    if ":" in sampler:
        parameters = _with_reads(_built(sampler), settings, reads)
        kind, given = Dimod, {"sampler": sampler, "parameters": parameters}
    else:
        kind = SOLVERS[sampler]
        given = ({"shots": reads} if "shots" in kind.model_fields else {}) | dict(settings)
    if kind.on_ionq:
        raise InputError(f"{sampler} jobs are sent by campaigns alone, which keep their ledger")
    for key in given.keys() - kind.model_fields.keys():
        advice = suggest(key, list(kind.model_fields))
        raise InputError(f"the sampler {sampler} has no setting {key!r}; {advice}")
    try:
        solver = kind.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f", setting {key}" for key in first["loc"][:1])
        raise InputError(f"the sampler {sampler}{place}: {first['msg']}") from None
    solver.check()
    return solver


def _built(place: str) -> DimodSampler:
    try:
        sampler: DimodSampler = load_sampler(place)()
    except TypeError as error:
        raise InputError(
            f"the sampler {place} needs arguments ({error}); name the sampler dimod, and give "
            "sampler, arguments and composites as its settings"
        ) from None
    return sampler


def _with_reads(sampler: DimodSampler, settings: Mapping[str, Any], reads: int) -> dict[str, Any]:
    return ({"num_reads": reads} if _takes(sampler, "num_reads") else {}) | dict(settings)


def _takes(sampler: DimodSampler, parameter: str) -> bool:
    return parameter in (getattr(sampler, "parameters", None) or ())

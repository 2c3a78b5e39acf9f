"""From a model to its best points, by way of a sampler."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral

from ... import clock
from ...errors import InputError
from ...model.encode import encode
from ...model.encodings import with_rows_held
from ...model.problem import Problem
from ...model.program import Model
from ...preparation.prepare import noting, prepare
from ...recipes.recipe import RECIPES
from ...recipes.request import check_request
from ...recipes.tuned.sampling import SamplingSettings
from ...solvers.samplers import DimodSampler
from ..conversion import read_source
from .outcome import Outcome
from .stages import Progress, Stages

# What is kept back for decoding and printing, besides a share of the time.
_SECONDS_PER_TERM = 4e-7
# Adding up more terms than this takes seconds, which sampling can use better.
_MOST_WRITTEN_TERMS = 1_000_000


def solve(
    model: object,
    *,
    recipe: str | None = None,
    solver: str | DimodSampler = "fast-sa",
    time_limit: float = 60.0,
    seed: int = 0,
    polish: bool = True,
    top: int = 5,
    settings: Mapping[str, object] | None = None,
    solver_settings: Mapping[str, object] | None = None,
    problem: str | None = None,
    exact_digits: bool = False,
    steps: Mapping[str, object] | None = None,
    progress: Progress | None = None,
    started: float | None = None,
) -> Outcome:
    """Convert a model, sample its QUBO, and return the best points. Ctrl-C returns those so far.

    ``model``, ``settings``, ``problem``, ``exact_digits`` and ``steps`` are as for `convert`.

    Args:
        recipe: By default ``tuned``, whose calls to the sampler yield points too.
        solver: A kind of solver, a dimod sampler's ``module:Class``, or such a sampler itself.
        time_limit: Seconds for all of it.
        polish: Whether to repair and improve the best samples by local search.
        top: How many points to return.
        solver_settings: The solver's settings, or the parameters of a dimod sampler's ``sample``.
        progress: Is given a line of text about once a second.
        started: When the time limit began, by `clock.now`, if not at this call.

    Raises:
        InfeasibleError: If the model is proven to have no feasible point.
        InputError: If the model, or an argument, cannot be used.
    """
    started = clock.now() if started is None else started
    for name, value, least in (("seed", seed, 0), ("top", top, 1)):
        if not isinstance(value, Integral) or value < least:
            raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    given = dict(settings or {})
    sampling: dict[str, object] = {
        key: given.pop(key) for key in ("reads", "calls") if key in given
    }
    sampling |= {"sampler": solver, "sampler_settings": dict(solver_settings or {})}
    sampler = check_request("tuned", "auto", time_limit, None, sampling).settings
    assert isinstance(sampler, SamplingSettings)
    name = recipe or ("fixed" if "weight" in given else "tuned")
    if issubclass(RECIPES[name].settings, SamplingSettings):
        if twice := given.keys() & sampling.keys():
            raise InputError(f"{min(twice)} is no setting here; name the solver and its settings")
        given |= sampling
    request = check_request(name, "auto", time_limit, None, given)

    prepared = prepare(read_source(model, problem), exact_digits, steps)
    with noting(prepared):
        encoded = _encoded(prepared, name == "tuned" and sampler.sampler == "fast-sa")
        terms = len(encoded.objective.w) if encoded.unexpanded else encoded.term_count
        end = started + 0.95 * request.shared.time_limit - _SECONDS_PER_TERM * terms
        stages = Stages(encoded, int(seed), end, progress or (lambda line: None))
        return stages.run(request, sampler, polish, top)


def _encoded(model: Model, by_rows: bool) -> Problem:
    """``by_rows`` says whether the recipe and the sampler can both do without the QUBO's terms."""
    problem = encode(model, unexpanded=by_rows)
    if by_rows and problem.term_count <= _MOST_WRITTEN_TERMS:
        return with_rows_held(replace(problem, unexpanded=False), problem.encoding)
    return problem

"""From a model to its QUBO, within one time limit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Literal

from .. import clock
from ..bounds.sdp import lower_bound
from ..errors import InputError, OutOfTimeError
from ..formats.foreign import as_model
from ..model.encode import encode
from ..model.problem import Problem
from ..model.program import Model
from ..penalty.values import Formulation, Incumbent
from ..points.incumbent import Care, find_incumbent
from ..preparation.prepare import noting, prepare
from ..recipes.recipe import Ingredients
from ..recipes.request import Request, check_request
from .point_files import named_point, read_point
from .value import Qubo

Point = Mapping[str, float] | str | PathLike[str]

# Work that is worth nothing until it is done may pass the limit by this much.
_GRACE_SECONDS = 0.8
# What is kept back from the searches, for adding up each of the QUBO's terms and proving them.
# On a quick machine, a quarter of this is the least that they take.
_SECONDS_PER_TERM = 8e-7


@dataclass(frozen=True)
class Conversion:
    problem: Problem
    incumbent: Incumbent
    formulation: Formulation
    qubo: Qubo


def convert(
    model: object,
    *,
    recipe: str | None = None,
    delta: float | Literal["auto"] = "auto",
    time_limit: float = 60.0,
    weight: float | None = None,
    point: Point | None = None,
    settings: Mapping[str, object] | None = None,
    problem: str | None = None,
    exact_digits: bool = False,
    steps: Mapping[str, float] | None = None,
    seed: int = 0,
) -> Qubo:
    """Turn a bounded integer program into a QUBO.

    Args:
        model: The path of an LP or MPS file, a Model, a ModelBuilder, or a model of dimod,
            Qiskit, docplex, gurobipy, Pyomo, PuLP, linopy, python-mip or OMMX.
        recipe: How to choose the penalty. By default ``fixed`` if a weight is given, else
            ``auto``.
        delta: How far above the optimum every infeasible energy must lie. ``"auto"`` follows
            the scale of the objective.
        time_limit: Seconds for the whole conversion. Running out costs tightness alone.
        weight: The weight of the ``fixed`` recipe.
        point: A feasible point, as values by name or a file of them, to use instead of searching
            for one. Variables that it leaves out are 0.
        settings: The recipe's own settings, by the names that a campaign file gives them.
        problem: Such as ``"tsp"``, if the model is a file in that problem's own format.
        exact_digits: Take every number as written, instead of reading 0.666666666667 as 2/3.
        steps: Grids for continuous variables, such as ``{"t": 0.01}``; ``*`` in a name stands
            for any text.
        seed: For the searches, and for a recipe that samples.

    Raises:
        InfeasibleError: If the model is proven to have no feasible point.
        InputError: If the model, or an argument, cannot be used.
    """
    request = check_request(recipe, delta, time_limit, weight, settings or {})
    started = clock.now()
    read = read_source(model, problem)
    return run_conversion(read, request, point, started, exact_digits, steps, seed).qubo


def read_source(source: object, problem: str | None) -> Model:
    if problem is None:
        return as_model(source)
    if not isinstance(source, str | PathLike):
        raise InputError(f"problem = {problem!r} says how to read a file; give the file's path")
    from ..instances.everyday.problems import read_problem

    return read_problem(str(source), problem)


def run_conversion(
    model: object,
    request: Request,
    point: Point | None,
    started: float,
    exact_digits: bool = False,
    steps: Mapping[str, object] | None = None,
    seed: int = 0,
) -> Conversion:
    """``started`` is when the time limit began, by `clock.now`.

    Reading the model shortens the searches, down to half of the limit, but never ends the work.
    """
    read, limit = as_model(model), request.shared.time_limit
    end = max(started + limit, clock.now() + limit / 2)
    with clock.within(limit + _GRACE_SECONDS):
        prepared = prepare(read, exact_digits, steps)
        with noting(prepared):
            return convert_problem(encode(prepared), request, point, end - limit / 20, seed)


def convert_problem(
    problem: Problem, request: Request, point: Point | None, end: float, seed: int = 0
) -> Conversion:
    """``end`` is when it should be done, by `clock.now`."""
    recipe, options = request.recipe, request.shared
    if recipe.max_bits is not None and problem.n > recipe.max_bits:
        raise InputError(
            f"the {recipe.name} recipe takes at most {recipe.max_bits} bits, and this model "
            f"needs {problem.n}; use sdp"
        )
    closing = _SECONDS_PER_TERM * problem.term_count
    with clock.within(clock.left() - closing / 4):
        clock.check(f"preparing to add up {problem.term_count:,} terms")
    end -= closing

    def share(part: float) -> float:
        """What a stage leaves goes to those after it."""
        return part * max(end - clock.now(), min(options.time_limit, 1) / 10)

    # A weight from a rule needs no bound, but with one `verify` can prove it beyond enumeration.
    bounded = recipe.needs_bound or not (recipe.proven or recipe.timed)
    later = (bounded and problem.objective.couplers > 0) + 2 * recipe.timed
    if point is None:
        seconds = share(1 / (1.25 + later) if recipe.needs_point else 1 / 4)
        care: Care = "best" if recipe.needs_point else "any"
        try:
            with clock.within(seconds if options.incumbent == "greedy" else share(1) + 0.3):
                incumbent = find_incumbent(problem, options.incumbent, seconds, seed, care=care)
        except OutOfTimeError:
            incumbent = find_incumbent(problem, "solver", share(1 / 2), seed, care=care)
    elif isinstance(point, Mapping):
        incumbent = named_point(problem, point)
    else:
        incumbent = read_point(problem, point)
    bound = None
    if bounded:
        seconds = share(1 / 3 if recipe.timed else 1 if recipe.needs_bound else 1 / 10)
        bound = lower_bound(problem.objective, options.sdp, seconds)
    given = Ingredients(problem, request.settings, incumbent, bound, seed, share(1))
    formulation = recipe.formulate(given)
    qubo = Qubo.assemble(problem, incumbent, formulation, bound)
    return Conversion(problem, incumbent, formulation, qubo)

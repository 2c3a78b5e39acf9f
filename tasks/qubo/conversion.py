"""From a model to its QUBO, within one time limit."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Literal

import numpy as np

from ..bounds.sdp import lower_bound
from ..errors import InputError
from ..formats.foreign import as_model
from ..model.encode import encode
from ..model.problem import Problem
from ..penalty.values import Formulation, Incumbent
from ..points.incumbent import find_incumbent
from ..recipes.default import default_recipe
from ..recipes.plain import qiskit
from ..recipes.recipe import Ingredients
from ..recipes.request import Request, check_request
from .point_files import named_point, read_point
from .value import Qubo

Point = Mapping[str, float] | str | PathLike[str]

# Up to here, the gaps take a moment to enumerate.
_GAP_BITS = 24


@dataclass(frozen=True)
class Conversion:
    problem: Problem
    incumbent: Incumbent
    formulation: Formulation
    qubo: Qubo

    def summary(self) -> dict[str, object]:
        """The figures of this QUBO, and those that the ``qiskit`` recipe would give."""
        problem, penalty = self.problem, self.qubo.penalty
        usual = qiskit.formulate(Ingredients(problem, qiskit.settings(), self.incumbent, None))
        gaps: list[float | None] = [None, None]
        if problem.n <= _GAP_BITS:
            from ..spectrum.scan import spectra

            gaps = [spectrum.gap for spectrum in spectra(problem, [self.formulation, usual])]
        origins = Counter(bit.origin for bit in problem.bits)
        return {
            "recipe": penalty.fallback or penalty.recipe,
            "guaranteed": penalty.guaranteed,
            "sense": problem.model.sense,
            "bits": problem.n,
            "variable_bits": origins["variable"],
            "slack_bits": origins["slack"],
            "product_bits": origins["product"],
            "couplers": self.qubo.energy.couplers,
            "upper_bound": penalty.upper_bound,
            "upper_bound_source": self.incumbent.source,
            "lower_bound": penalty.lower_bound,
            "delta": penalty.delta,
            "weight": penalty.weight,
            "largest_term": float(np.abs(self.qubo.energy.w).max(initial=0)),
            "gap": gaps[0],
            "qiskit_weight": usual.weight,
            "qiskit_largest_term": float(np.abs(usual.qubo(problem).w).max(initial=0)),
            "qiskit_gap": gaps[1],
        }


def convert(
    model: object,
    *,
    recipe: str | None = None,
    delta: float | Literal["auto"] = "auto",
    time_limit: float = 60.0,
    weight: float | None = None,
    point: Point | None = None,
    settings: Mapping[str, object] | None = None,
) -> Qubo:
    """Turn a bounded integer program into a QUBO.

    Args:
        model: The path of an LP or MPS file, a Model, a ModelBuilder, a dimod
            ConstrainedQuadraticModel or a Qiskit QuadraticProgram.
        recipe: How to choose the penalty. By default ``fixed`` if a weight is given, else
            ``shaped`` where the model is small enough for it, else ``sdp``.
        delta: How far above the optimum every infeasible energy must lie. ``"auto"`` follows
            the scale of the objective.
        time_limit: Seconds for the whole conversion. Running out costs tightness alone.
        weight: The weight of the ``fixed`` recipe.
        point: A feasible point, as values by name or a file of them, to use instead of searching
            for one. Variables that it leaves out are 0.
        settings: The recipe's own settings, by the names that a campaign file gives them.

    Raises:
        InfeasibleError: If the model is proven to have no feasible point.
        InputError: If the model, or an argument, cannot be used.
    """
    request = check_request(recipe, delta, time_limit, weight, settings or {})
    return run_conversion(model, request, point, time.monotonic()).qubo


def run_conversion(
    model: object, request: Request, point: Point | None, started: float
) -> Conversion:
    """``started`` is when the time limit began, by ``time.monotonic``."""
    problem, options = encode(as_model(model)), request.shared
    # What follows the searches grows with the model, as reading it did.
    deadline = started + 0.9 * options.time_limit - 2 * (time.monotonic() - started)

    def share(part: float) -> float:
        return part * max(deadline - time.monotonic(), options.time_limit / 10)

    recipe = request.recipe or default_recipe(problem)
    if recipe.max_bits is not None and problem.n > recipe.max_bits:
        raise InputError(
            f"the {recipe.name} recipe takes at most {recipe.max_bits} bits, and this model "
            f"needs {problem.n}; use sdp"
        )
    if point is None:
        seconds = share(1 / 2 if recipe.needs_point else 1 / 8)
        incumbent = find_incumbent(problem, options.incumbent, seconds)
    elif isinstance(point, Mapping):
        incumbent = named_point(problem, point)
    else:
        incumbent = read_point(problem, point)
    bound = None
    # A weight from a rule needs no bound, but with one `verify` can prove it beyond enumeration.
    if recipe.needs_bound or not (recipe.proven or recipe.timed):
        bound = lower_bound(problem.objective, options.sdp, share(1 / 4 if recipe.timed else 1))
    given = Ingredients(problem, request.settings, incumbent, bound, time_limit=share(1))
    formulation = recipe.formulate(given)
    qubo = Qubo.assemble(problem, incumbent, formulation, bound)
    return Conversion(problem, incumbent, formulation, qubo)

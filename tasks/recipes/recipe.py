"""What a recipe is, and the decorator that makes one."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Generic, Literal, TypeVar

from pydantic import PositiveFloat

from ..errors import InputError
from ..model.problem import Problem
from ..options import Options, first_line, mixed
from ..penalty.values import Bound, Formulation, Incumbent
from ..proofs.judge import judged
from ..registry import Registry
from .margin import resolve_delta

S_co = TypeVar("S_co", bound=Options, covariant=True)
Weights = float | Mapping[str, float]


class SharedOptions(Options):
    """How the feasible point and the bound are found, which all recipes share."""

    incumbent: Literal["auto", "exact", "solver", "greedy"] = "auto"
    sdp: Literal["admm", "cvxpy"] = "admm"
    time_limit: PositiveFloat = 60.0


class RecipeSettings(Options):
    """The base of a recipe's own settings. They are part of its results' keys."""

    delta: PositiveFloat | Literal["auto"] = "auto"


@dataclass(frozen=True)
class Ingredients(Generic[S_co]):
    """What a recipe may use. ``bound`` is the bound on f, given to recipes that ask for it."""

    problem: Problem
    settings: S_co
    incumbent: Incumbent
    bound: Bound | None
    seed: int = 0
    time_limit: float = 60.0

    @property
    def delta(self) -> float:
        return resolve_delta(self.problem, getattr(self.settings, "delta", "auto"))


Choose = Callable[[Ingredients[Any]], Formulation | Weights]


@dataclass(frozen=True)
class Recipe:
    """A way to choose the penalty. `recipe` explains the traits."""

    name: str
    choose: Choose
    settings: type[Options]
    version: int
    help: str
    proven: bool
    comparable: bool
    needs_bound: bool
    needs_point: bool
    timed: bool
    baseline: bool
    max_bits: int | None

    def formulate(self, given: Ingredients[Options]) -> Formulation:
        """Given another recipe's settings, it takes those that the two have in common."""
        if not isinstance(given.settings, self.settings):
            common = {k: v for k, v in given.settings if k in self.settings.model_fields}
            given = replace(given, settings=self.settings.model_validate(common))
        ours, model = RECIPES.is_built_in(self.name), given.problem.model
        # A plug-in that works on an array in place must not change what it is judged on.
        chosen = self.choose(given if ours else deepcopy(given, {id(model): model}))
        if ours and isinstance(chosen, Formulation):
            return chosen
        return self._judged(given, chosen)

    def _judged(self, given: Ingredients[Options], chosen: object) -> Formulation:
        weights: Weights
        if isinstance(chosen, Mapping):
            weights = {name: self._weight(value) for name, value in chosen.items()}
        else:
            weights = self._weight(chosen)
        return judged(given.problem, given.incumbent, given.bound, self.name, given.delta, weights)

    def _weight(self, value: object) -> float:
        if not (isinstance(value, Real) and 0 <= float(value) < math.inf):
            raise InputError(
                f"the recipe {self.name!r} must return a weight of at least 0, or a dict of them"
                f" by row name, not {value!r:.80}"
            )
        return float(value)


RECIPES = Registry[Recipe]("recipe", __package__)


def recipe(
    name: str,
    *,
    settings: type[Options] = RecipeSettings,
    version: int = 1,
    proven: bool = False,
    comparable: bool = True,
    needs_bound: bool = True,
    needs_point: bool = True,
    timed: bool = False,
    baseline: bool = False,
    max_bits: int | None = None,
) -> Callable[[Choose], Recipe]:
    """Make a recipe of a function from `Ingredients` to a weight, or to weights by row name.

    The first line of the function's docstring is the recipe's help.

    Args:
        settings: The class of ``given.settings``.
        version: Raised whenever the recipe's results change, which voids the stored ones.
        proven: Whether it sets out to prove its QUBOs exact. A plug-in's word is not taken.
        comparable: Whether its weight is the M of ``f + M v``, to be compared with others.
        needs_bound: Whether it is given the bound on f.
        needs_point: Whether its choice depends on the feasible point.
        timed: Whether it spends time of its own, up to ``given.time_limit``.
        baseline: Whether figures compare the others with it.
        max_bits: The largest problem that it takes.
    """
    RECIPES.check_name(name)
    ours = RECIPES.is_built_in(name)

    def register(choose: Choose) -> Recipe:
        made = Recipe(
            name=name,
            choose=choose,
            settings=settings if ours else mixed(settings, RecipeSettings),
            version=version,
            help=first_line(choose),
            proven=proven and ours,
            comparable=comparable,
            needs_bound=needs_bound,
            needs_point=needs_point,
            timed=timed,
            baseline=baseline,
            max_bits=max_bits,
        )
        return RECIPES.add(name, made, choose, settings)

    return register

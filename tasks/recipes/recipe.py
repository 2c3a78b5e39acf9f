"""What a recipe is, and the list of them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from pydantic import PositiveFloat, PositiveInt

from ..model.problem import Problem
from ..options import Options, Registry
from ..penalty.values import Bound, Formulation, Incumbent


class PenaltyOptions(Options):
    """The keys of a campaign's ``[penalty]`` table, besides ``recipes``."""

    delta: PositiveFloat | Literal["auto"] = "auto"
    incumbent: Literal["auto", "exact", "solver", "greedy"] = "auto"
    sdp: Literal["admm", "cvxpy"] = "admm"
    time_limit: PositiveFloat = 60.0
    weight: PositiveFloat | None = None
    search_solver: Literal["sa", "anneal"] = "sa"
    search_shots: PositiveInt = 20


@dataclass(frozen=True)
class Ingredients:
    """What a recipe may use. ``bound`` is the bound on f, given to recipes that ask for it."""

    problem: Problem
    options: PenaltyOptions
    incumbent: Incumbent
    bound: Bound | None
    seed: int = 0


@dataclass(frozen=True)
class Recipe:
    """A way to choose the penalty.

    Attributes:
        version: Raised whenever the recipe's results change, which voids the stored ones.
        settings: The options that it reads. They are part of its results' keys.
        max_bits: The largest problem that it takes.
    """

    formulate: Callable[[Ingredients], Formulation]
    version: int
    needs_bound: bool = False
    settings: tuple[str, ...] = ("delta",)
    max_bits: int | None = None


RECIPES = Registry[Recipe](
    "recipe",
    __package__,
    {
        "l1": ".plain:L1",
        "qiskit": ".plain:QISKIT",
        "sdp": ".plain:SDP",
        "optimal": ".plain:OPTIMAL",
        "fixed": ".plain:FIXED",
        "shaped": ".shaped:SHAPED",
        "shaped-dense": ".shaped:SHAPED_DENSE",
        "search": ".search:SEARCH",
    },
)

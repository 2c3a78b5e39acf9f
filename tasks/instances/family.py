"""What a family is, and the list of them."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

import numpy as np
from pydantic import PositiveInt

from ..model.program import Model
from ..options import Options, Registry

if TYPE_CHECKING:
    from .prices import Prices


class Family(Options):
    """One point of an ``[[instances]]`` grid. Its fields are part of its instances' keys."""

    # Raised whenever the same seed gives another instance, which voids the stored ones.
    version: ClassVar[int]

    n: PositiveInt

    def check(self, prices: Prices | None) -> None:
        """Raise InputError if no instance can be made, before any work starts."""

    def generate(self, rng: np.random.Generator, prices: Prices | None) -> Model:
        """Draw one feasible model of exactly ``n`` bits.

        ``prices`` is what the family's ``prices`` field names, if it has one.
        """
        raise NotImplementedError


FAMILIES = Registry[type[Family]](
    "family",
    __package__,
    {
        "lcbo": ".lcbo:Lcbo",
        "spp": ".spp:SetPartitioning",
        "portfolio": ".portfolio:Portfolio",
    },
)

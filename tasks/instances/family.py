"""What a family is, and the decorator that makes one."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, ClassVar, TypeVar

import numpy as np
from pydantic import PositiveInt

from ..model.program import Model
from ..options import Options
from ..registry import Registry

if TYPE_CHECKING:
    from .prices import Prices

F = TypeVar("F", bound="Family")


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


FAMILIES = Registry[type[Family]]("family", __package__)


def family(name: str) -> Callable[[type[F]], type[F]]:
    """Register a subclass of `Family`."""

    def register(kind: type[F]) -> type[F]:
        FAMILIES.add(name, kind, kind.__module__)
        return kind

    return register

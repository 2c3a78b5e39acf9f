"""What a family is, and the decorator that makes one."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import numpy as np
from pydantic import PositiveInt

from ..model.program import Model
from ..options import Options, mixed
from ..registry import Registry

if TYPE_CHECKING:
    from .prices import Prices

T = TypeVar("T")


class Generated(Options):
    """One point of an ``[[instances]]`` grid. Its fields are part of its instances' keys."""

    # Raised whenever the same seed gives another instance, which voids the stored ones.
    version: ClassVar[int] = 1
    # Otherwise each instance's bits are counted once it is drawn.
    n_is_bits: ClassVar[bool] = False

    @property
    def price_source(self) -> str | None:
        """The prices that `check` and `generate` are to be given."""
        return None

    def check(self, prices: Prices | None) -> None:
        """Raise InputError if no instance can be made, before any work starts."""

    def generate(self, rng: np.random.Generator, prices: Prices | None) -> Model:
        """Draw one feasible model."""
        raise NotImplementedError


class Family(Generated):
    """A family with a size, which counts its bits unless it says otherwise."""

    n_is_bits: ClassVar[bool] = True

    n: PositiveInt


FAMILIES = Registry[type[Generated]]("family", __package__)


def family(name: str, *, settings: type[Options] = Options, version: int = 1) -> Callable[[T], T]:
    """Register a subclass of `Family`, or a function ``(settings, rng)`` that returns a model.

    The other arguments describe the function as a subclass would itself.
    """
    FAMILIES.check_name(name)

    def register(definition: Any) -> Any:
        def generate(self: Generated, rng: np.random.Generator, prices: Prices | None) -> Model:
            from ..formats.foreign import as_model

            return as_model(definition(self, rng))

        kind = definition
        if not isinstance(definition, type):
            doc = definition.__doc__
            kind = mixed(settings, Generated, generate=generate, version=version, __doc__=doc)
        FAMILIES.add(name, kind, definition, settings)
        return definition

    return register

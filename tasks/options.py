"""What families, recipes and solvers share: checked settings and a registry."""

from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from importlib import import_module
from typing import Generic, TypeVar, cast

from pydantic import BaseModel, ConfigDict

from .errors import InputError

T = TypeVar("T")


class Options(BaseModel):
    """Frozen settings whose fields are keys of the campaign file."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def suggest(word: object, choices: list[str]) -> str:
    """The end of a message about an unknown word: its nearest spelling and all choices."""
    text = str(word).lower()
    # In a short word, two swapped letters would count as no match at all.
    swapped = [choice for choice in choices if sorted(choice) == sorted(text)]
    nearest = swapped or get_close_matches(text, choices, n=1, cutoff=0.5)
    hint = f"did you mean {nearest[0]!r}? " if nearest else ""
    return f"{hint}Choose from: {', '.join(choices)}"


class Registry(Generic[T]):
    """Names of plug-ins, each given as ``".module:attribute"`` and imported on first use."""

    def __init__(self, noun: str, package: str | None, places: Mapping[str, str]) -> None:
        self._noun = noun
        self._package = package
        self._places = places

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __getitem__(self, name: str) -> T:
        if name not in self._places:
            raise InputError(f"unknown {self._noun} {name!r}; {suggest(name, list(self))}")
        module, attribute = self._places[name].split(":")
        return cast(T, getattr(import_module(module, self._package), attribute))

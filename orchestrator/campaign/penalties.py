"""The recipes of a block, each with its settings: from ``[penalty]``, and the block's own keys."""

from collections.abc import Iterator
from itertools import product
from typing import Any

from pydantic import Field

from ...tasks.errors import InputError, at
from ...tasks.options import Options
from ...tasks.recipes.recipe import RECIPES, RecipeSettings, SharedOptions
from .grids import grid
from .spec import Algorithm, Choice
from .validation import BadValue, Table, build, check_free, check_keys, folded, only

# A place in the file, and a key there.
Setting = tuple[str, str]
_ALL = "all"


class _Recipes(Options):
    recipes: list[str] = Field(default=["qiskit", "sdp"], min_length=1)


class Penalties:
    """Later settings win: ``[penalty]``, its table for one recipe, a block, and its table."""

    def __init__(self, place: str, table: Table) -> None:
        self._place, self._table = place, table
        self._written: dict[Setting, None] = {}
        self._read: set[Setting] = set()
        self._algorithms: dict[str, Algorithm] = {}
        with at(place):
            self._names = self._named(table, _Recipes().recipes)

    def choices(self, place: str, table: Table, other_keys: list[str]) -> tuple[Choice, ...]:
        """``table`` is the block less the keys that it uses itself, which are ``other_keys``."""
        with at(place):
            named = self._named(table, self._names)
        names = _spelt_out(named)
        layers = [
            *self._layers(self._place, self._table, names, []),
            *self._layers(place, table, names, other_keys),
        ]
        return tuple(c for n in names for c in self._choices(place, n, layers, n not in named))

    def unread(self) -> list[str]:
        return [
            f"{place}: no recipe in use reads {key}, so it changes nothing."
            for place, key in self._written
            if (place, key) not in self._read
        ]

    def _named(self, table: Table, default: list[str]) -> list[str]:
        listed = folded(only(table, "recipes"))
        names = list(dict.fromkeys(build(_Recipes, listed).recipes)) if listed else default
        for name in (name for name in _spelt_out(names) if name not in self._algorithms):
            check_free(name, RECIPES[name].settings, ["recipes", *SharedOptions.model_fields])
            self._algorithms[name] = Algorithm.of(RECIPES, name)
        return names

    def _layers(
        self, place: str, table: Table, names: list[str], other_keys: list[str]
    ) -> Iterator[tuple[str, str | None, Table]]:
        """Each table of settings, with its place and the one recipe that it is for, if any."""
        own = {k: v for k, v in table.items() if isinstance(v, dict) and k.lower() in RECIPES}
        general = {k: v for k, v in table.items() if k not in own and k.lower() != "recipes"}
        kinds: list[type[Options]] = [SharedOptions, RecipeSettings]
        kinds += [RECIPES[name].settings for name in names]
        with at(place):
            general = folded(general, *kinds)
            if not set(general) <= set(_keys(kinds)):
                kinds += [RECIPES[name].settings for name in RECIPES]
                known = [*other_keys, "recipes", *_keys(kinds)]
                check_keys(folded(general, *kinds), known)
        self._written |= dict.fromkeys((place, key) for key in general)
        yield place, None, general
        for written, settings in own.items():
            inner, kinds = (
                f"{place}, {written}",
                [SharedOptions, RECIPES[written.lower()].settings],
            )
            with at(inner):
                settings = folded(settings, *kinds)
                check_keys(settings, _keys(kinds))
            self._written |= dict.fromkeys((inner, key) for key in settings)
            yield inner, written.lower(), settings

    def _choices(
        self, place: str, name: str, layers: list[tuple[str, str | None, Table]], optional: bool
    ) -> Iterator[Choice]:
        recipe = RECIPES[name]
        values: dict[str, Any] = {}
        places: dict[str, str] = {}
        for origin, _, table in (layer for layer in layers if layer[1] in (None, name)):
            values |= table
            places |= dict.fromkeys(table, origin)
        fields = recipe.settings.model_fields
        lacking = [key for key in fields if fields[key].is_required() and key not in values]
        if lacking and optional:
            return
        read = set(_keys([SharedOptions, recipe.settings]))
        read -= set() if recipe.needs_bound else {"sdp"}
        self._read |= {(places[key], key) for key in read & set(places)}
        try:
            for key in lacking:
                raise InputError(
                    f"the recipe {name!r} needs a {key}; add {key} = ... to [penalty]"
                )
            # The second is checked even where the recipe reads none of it.
            shared, _, own = (
                [build(kind, point) for point in grid(kind, values)]
                for kind in (SharedOptions, RecipeSettings, recipe.settings)
            )
        except InputError as error:
            origin = places.get(error.key, place) if isinstance(error, BadValue) else place
            raise InputError(f"{origin}: {error}") from None
        for settings, options in product(own, shared):
            assert isinstance(options, SharedOptions)
            yield Choice(self._algorithms[name], settings, options, optional)


def _spelt_out(names: list[str]) -> list[str]:
    every = list(RECIPES) if _ALL in names else []
    return list(dict.fromkeys(name for name in [*names, *every] if name != _ALL))


def _keys(kinds: list[type[Options]]) -> list[str]:
    return [key for kind in kinds for key in kind.model_fields]

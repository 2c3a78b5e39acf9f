"""Methods: the algorithms behind results, with the keys and seeds that derive from them."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ...tasks.bounds import sdp as bounds
from ...tasks.options import Options
from ...tasks.plugin_files import Plugin
from ...tasks.points import incumbent
from ...tasks.recipes.recipe import RECIPES, Recipe
from ...tasks.solvers.solver import Solver
from ...tasks.spectrum import scan
from ..campaign.spec import Algorithm, Choice

TRAITS = ("proven", "comparable", "needs_point")


def digest(*parts: object) -> str:
    """A key for JSON values, whatever the order of their dictionaries."""
    text = json.dumps(parts, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def seed_from(*keys: str) -> int:
    return int(digest(*keys), 16) >> 1


def changed_settings(options: Options, names: set[str] | None = None) -> dict[str, Any]:
    """Defaults stay out of keys, so that a release can add an option and void nothing."""
    return options.model_dump(mode="json", include=names, exclude_defaults=True)


@dataclass(frozen=True, eq=False)
class Method:
    """An algorithm with its settings and inputs. With an instance's key, it names one result.

    Attributes:
        kind: instance, incumbent, bound, formulation, spectrum or run.
        settings: The names of the options that the result depends on; None for all.
        inputs: The methods whose results it takes, by kind.
        context: Whatever else the result depends on.
        repeat: Numbers the independent runs of one solver, from 0.
    """

    kind: str
    name: str
    version: int
    options: Any = None
    settings: set[str] | None = None
    inputs: Mapping[str, Method] = field(default_factory=dict)
    context: Mapping[str, Any] = field(default_factory=dict)
    repeat: int = 0
    plugin: Plugin | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A plug-in's settings travel as plain values: its code runs only within its own step."""
        plain = {"options": self.options.model_dump(mode="json")} if self.plugin else {}
        return {"key": self.key} | vars(self) | plain

    @property
    def recipe(self) -> Recipe:
        recipe: Recipe = self.plugin.entry if self.plugin else RECIPES[self.name]
        return recipe

    def local_options(self) -> Any:
        """The options, as a worker gets them back."""
        if not (self.plugin and isinstance(self.options, dict)):
            return self.options
        kind = self.recipe.settings if self.kind == "formulation" else self.plugin.entry
        return kind.model_validate(self.options)

    @cached_property
    def parameters(self) -> dict[str, Any]:
        own = changed_settings(self.options, self.settings) if self.options else {}
        return own | dict(self.context)

    @cached_property
    def key(self) -> str:
        inputs = {kind: method.key for kind, method in self.inputs.items()}
        later = [self.repeat] if self.repeat else []
        return digest(self.kind, self.name, self.version, self.parameters, inputs, *later)

    def lineage(self) -> Iterator[Method]:
        """All that it rests on, inputs first, and then itself."""
        for method in self.inputs.values():
            yield from method.lineage()
        yield self

    def row(self) -> dict[str, Any]:
        shown = self.options.model_dump(mode="json", include=self.settings) if self.options else {}
        recipe = self.recipe if self.kind == "formulation" else None
        return {
            "key": self.key,
            "kind": self.kind,
            "name": self.name,
            "version": self.version,
            "parameters": json.dumps(shown | dict(self.context), sort_keys=True),
            **{
                k: shown[k] if type(shown.get(k)) in (int, float) else None for k in ("time", "dt")
            },
            "repeat": self.repeat if self.kind == "run" else None,
            **{trait: getattr(recipe, trait, None) for trait in TRAITS},
        } | {
            f"{kind}_key": self.inputs[kind].key if kind in self.inputs else None
            for kind in ("incumbent", "bound", "formulation")
        }


INSTANCE = Method("instance", "instance", 1)


def formulation_method(choice: Choice) -> Method:
    kind, options = choice.recipe, choice.shared
    recipe = RECIPES[kind.name]
    timed = set() if options.incumbent in ("exact", "greedy") else {"time_limit"}
    inputs = {
        "incumbent": Method("incumbent", options.incumbent, incumbent.VERSION, options, timed)
    }
    if recipe.needs_bound:
        inputs["bound"] = Method("bound", options.sdp, bounds.VERSION, options, {"time_limit"})
    # The bound's key holds the time limit already.
    own_time = recipe.timed and not recipe.needs_bound
    context = changed_settings(options, {"time_limit"}) if own_time else {}
    return Method(
        "formulation",
        kind.name,
        kind.version,
        choice.settings,
        None,
        inputs,
        context,
        plugin=kind.plugin,
    )


def spectrum_method(formulation: Method) -> Method:
    return Method("spectrum", "scan", scan.VERSION, inputs={"formulation": formulation})


def run_method(
    kind: Algorithm, solver: Solver, formulation: Method, context: Mapping[str, str], repeat: int
) -> Method:
    inputs = {"incumbent": formulation.inputs["incumbent"], "formulation": formulation}
    return Method(
        "run", kind.name, kind.version, solver, None, inputs, context, repeat, kind.plugin
    )

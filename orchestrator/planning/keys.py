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
from ...tasks.points import incumbent
from ...tasks.recipes.recipe import RECIPES, SharedOptions
from ...tasks.solvers.solver import Solver
from ...tasks.spectrum import scan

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
        recipe = RECIPES[self.name] if self.kind == "formulation" else None
        return {
            "key": self.key,
            "kind": self.kind,
            "name": self.name,
            "version": self.version,
            "parameters": json.dumps(shown | dict(self.context), sort_keys=True),
            "time": shown.get("time"),
            "dt": shown.get("dt"),
            "repeat": self.repeat if self.kind == "run" else None,
            **{trait: getattr(recipe, trait, None) for trait in TRAITS},
        } | {
            f"{kind}_key": self.inputs[kind].key if kind in self.inputs else None
            for kind in ("incumbent", "bound", "formulation")
        }


INSTANCE = Method("instance", "instance", 1)


def formulation_method(recipe_name: str, settings: Options, options: SharedOptions) -> Method:
    recipe = RECIPES[recipe_name]
    timed = set() if options.incumbent in ("exact", "greedy") else {"time_limit"}
    inputs = {
        "incumbent": Method("incumbent", options.incumbent, incumbent.VERSION, options, timed)
    }
    if recipe.needs_bound:
        inputs["bound"] = Method("bound", options.sdp, bounds.VERSION, options, {"time_limit"})
    # The bound's key holds the time limit already.
    own_time = recipe.timed and not recipe.needs_bound
    context = changed_settings(options, {"time_limit"}) if own_time else {}
    return Method("formulation", recipe_name, recipe.version, settings, None, inputs, context)


def spectrum_method(formulation: Method) -> Method:
    return Method("spectrum", "scan", scan.VERSION, inputs={"formulation": formulation})


def run_method(
    kind: str, solver: Solver, formulation: Method, context: Mapping[str, str]
) -> Method:
    inputs = {"incumbent": formulation.inputs["incumbent"], "formulation": formulation}
    return Method("run", kind, solver.version, solver, None, inputs, context)

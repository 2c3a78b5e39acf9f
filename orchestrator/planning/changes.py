"""What one plan of a campaign adds to another, and drops from it, in words."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable

from ...db.database import Record
from ...db.plans import Outline

_MOST_NAMED = 6
_MOST_FILES = 3


def describe_change(name: str, before: Outline, after: Outline) -> str | None:
    """None for a new campaign, and for a plan that is the same."""
    if not before.steps:
        return None
    added, dropped = _lacking(after, before), _lacking(before, after)
    parts = [
        f"{verb} {_listed(f'{item} {when}' if item in others else item for item in items)}"
        for verb, items, others, when in (
            ("adds", added, dropped, "(as defined now)"),
            ("drops", dropped, added, "(as defined before)"),
        )
        if items
    ]
    kept = " No result is deleted." if dropped else ""
    return f"The plan of {name} changes: this run {'; it '.join(parts)}.{kept}" if parts else None


def _lacking(plan: Outline, other: Outline) -> list[str]:
    """What the plan has, and the other lacks."""
    return [*_instances(plan, other), *_files(plan, other), *_methods(plan, other)]


def _counts(plan: Outline) -> dict[str, int]:
    counts: Counter[str] = Counter()
    for step in plan.steps:
        counts[step["cell_key"]] = max(counts[step["cell_key"]], step["planned"])
    return counts


def _instances(plan: Outline, other: Outline) -> list[str]:
    def series(step: Record) -> tuple[object, ...]:
        return step["family"], step["seed"], step["parameters"]

    drawn = [step for step in plan.steps if step["seed"] is not None]
    # A series of mixed sizes is counted whole, in its cell with no size.
    mixed = {series(step) for step in drawn if step["n"] is None}
    labels = {
        s["cell_key"]: s["family"] for s in drawn if s["n"] is None or series(s) not in mixed
    }
    ours, theirs = _counts(plan), _counts(other)
    more: Counter[str] = Counter()
    for cell, label in labels.items():
        more[label] += max(0, ours[cell] - theirs[cell])
    return [f"{n:,} {label} instance{'s' * (n > 1)}" for label, n in sorted(more.items()) if n]


def _files(plan: Outline, other: Outline) -> list[str]:
    by_label = defaultdict(list)
    for label, source, _ in sorted(plan.files - other.files):
        by_label[label].append(source)
    return [
        phrase
        for label, names in by_label.items()
        for phrase in (
            [f"{name} in {label}" for name in names]
            if len(names) <= _MOST_FILES
            else [f"{len(names):,} models in {label}"]
        )
    ]


def _methods(plan: Outline, other: Outline) -> list[str]:
    """Only in the cells that both have: the others' methods come and go with their instances."""
    ours, theirs = _counts(plan), _counts(other)
    held = {(s["cell_key"], s["method_key"], s["selection"]): s for s in other.steps}
    before, now = _settings(other), _settings(plan)
    varied = {
        k: _varied(now[k] | before[k]) if before[k] and before[k] != now[k] else [] for k in now
    }
    phrases: dict[str, None] = {}
    for step in (step for step in plan.steps if theirs[step["cell_key"]] and step["recipe"]):
        cell, is_run = step["cell_key"], step["goal_kind"] == "run"
        same = held.get((cell, step["method_key"], step["selection"]))
        settings = json.loads(step["settings"])
        shown = [
            f"{key} = {json.dumps(settings.get(key))}" for key in varied[is_run, step["name"]]
        ]
        title = step["name"] + (f" ({', '.join(shown)})" if shown else "")
        if same and step["planned"] > same["planned"] and ours[cell] == theirs[cell]:
            phrases[f"some instances for {title}"] = None
        elif same and (step["goal_kind"], same["goal_kind"]) == ("spectrum", "formulation"):
            phrases[f"the gaps at n = {step['n']}"] = None
        elif not same and not is_run:
            phrases[f"the recipe {title}"] = None
        elif not same and (cell, step["formulation_key"], "all") in held:
            phrases[f"{'repeats' if step['repeat'] else 'runs'} of {title}"] = None
    return sorted(phrases)


def _settings(plan: Outline) -> defaultdict[tuple[bool, str], set[str]]:
    """Those in use for each recipe, and for each solver."""
    found = defaultdict(set)
    for step in plan.steps:
        found[step["goal_kind"] == "run", step["name"]].add(step["settings"])
    return found


def _varied(texts: set[str]) -> list[str]:
    """The keys whose values differ among these settings."""
    tables = list(map(json.loads, texts))
    keys = sorted({key for table in tables for key in table})
    return [key for key in keys if any(table.get(key) != tables[0].get(key) for table in tables)]


def _listed(phrases: Iterable[str]) -> str:
    items = list(phrases)
    if len(items) > _MOST_NAMED:
        items[_MOST_NAMED - 1 :] = [f"{len(items) - _MOST_NAMED + 1} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))

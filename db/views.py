"""The public views' columns, and users' filters on them."""

import operator
import re
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    ColumnElement,
    Double,
    FromClause,
    Select,
    Text,
    column,
    or_,
    select,
    table,
)

from .database import Database
from .errors import DatabaseError
from .progress import campaign_names

_INSTANCE = (
    "campaign instance_id family source n:i position:i seed:i degree:i density:f bits:i gamma:f"
    " prices parameters cell_id recipe"
)
_QUBO = (
    "in_plan:b recipe_parameters comparable:b largest_coefficient:f tolerance:f qubo_bits:i proof"
    " qubo_seconds:f best_known:f best_known_source"
)
_RESULTS = (
    f"{_INSTANCE} n_constraints:i sense delta:f weight:f upper_bound:f lower_bound:f incumbent"
    " incumbent_optimal:b optimum:f runner_up:f worst:f e0:f e1:f e_max:f gap:f gap_constrained:f"
    " margin:f exact:b guaranteed:b width:f couplers:i timed_out:b fallback note solver_calls:i"
    f" solver_calls_from_l1:i formulation_id seconds:f host {_QUBO}"
)
_RUNS = (
    f"{_INSTANCE} delta:f weight:f solver solver_parameters time:f dt:f selection backend shots:i"
    " p_optimal:f p_feasible:f approx_ratio:f approx_ratio_random:f best_value:f"
    " time_to_solution:f two_qubit_gates:i job_id timed_out:b formulation_id run_id seconds:f host"
    f" {_QUBO} guaranteed:b repeat:i excess:f time_to_target:f seconds_to_target:f kept_qubo:b"
)
_TYPES: dict[str, Any] = {"": Text, "i": BigInteger, "f": Double, "b": Boolean}

VIEWS = {
    name: table(name, *(column(c.partition(":")[0], _TYPES[c.partition(":")[2]]) for c in spec))
    for name, spec in {"results": _RESULTS.split(), "runs": _RUNS.split()}.items()
}

_FILTER = re.compile(r"\s*(\w+)\s*(<=|>=|!=|<>|==|=|<|>)\s*(.*?)\s*", re.DOTALL)
_ORDER: dict[str, Any] = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_TRUTH = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}


def view_for(names: Sequence[str], view: str | None = None) -> str:
    """The view that is named, or else the first that has all of the columns."""
    if view is not None and view not in VIEWS:
        raise DatabaseError(f"unknown view {view!r}; choose results or runs")
    candidates = [view] if view else list(VIEWS)
    for candidate in candidates:
        if all(name in VIEWS[candidate].c for name in names):
            return candidate
    known = sorted({name for candidate in candidates for name in VIEWS[candidate].c.keys()})  # noqa: SIM118
    for name in (name for name in names if name not in known):
        nearest = get_close_matches(name.lower(), known, n=1, cutoff=0.5)
        hint = f"did you mean {nearest[0]!r}? " if nearest else ""
        raise DatabaseError(f"unknown column {name!r}; {hint}Choose from: {', '.join(known)}")
    raise DatabaseError(f"no one view has all of {', '.join(names)}; join them with `bigm sql`")


def select_rows(
    database: Database, view: str, campaigns: Sequence[str], where: Sequence[str]
) -> Select[Any]:
    """The query for a view's rows in these campaigns that pass the filters."""
    source = VIEWS[view_for([filtered_column(text) for text in where], view)]
    return select(source).where(
        source.c.campaign.in_(campaign_names(database, *campaigns)),
        *(condition(source, text) for text in where),
    )


def filtered_column(text: str) -> str:
    return _parts(text)[0]


def condition(source: FromClause, text: str) -> ColumnElement[bool]:
    """A filter such as ``n>=12``, ``recipe=sdp,shaped`` or ``gap!=null``, with bound values."""
    name, sign, written = _parts(text)
    target = source.c[name]
    if sign in _ORDER:
        compared: ColumnElement[bool] = _ORDER[sign](target, _value(target, written, text))
        return compared
    words = [word.strip() for word in written.split(",")]
    # A label or a path may itself hold a comma.
    words += [written] if target.type.python_type is str else []
    values = [_value(target, word, text) for word in words if word.lower() != "null"]
    nulls = len(values) < len(words)
    if sign in ("=", "=="):
        return or_(target.in_(values), target.is_(None)) if nulls else target.in_(values)
    others = target.not_in(values)
    return target.is_not(None) & others if nulls else or_(target.is_(None), others)


def _parts(text: str) -> tuple[str, str, str]:
    match = _FILTER.fullmatch(text)
    if match is None:
        raise DatabaseError(f"cannot read the filter {text!r}; write n>=12 or recipe=sdp,shaped")
    return match[1].lower(), match[2], match[3]


def _value(target: ColumnElement[Any], word: str, text: str) -> object:
    kind = target.type.python_type
    if re.fullmatch(r"""'[^']*'|"[^"]*\"""", word):
        word = word[1:-1]
    try:
        value = _TRUTH[word.lower()] if kind is bool else kind(word)
    except (KeyError, ValueError):
        wanted = {bool: "true or false", int: "a whole number"}.get(kind, "a number")
        raise DatabaseError(f"in the filter {text!r}, {word!r} must be {wanted}") from None
    if kind is int and not -(2**63) <= value < 2**63:
        raise DatabaseError(f"in the filter {text!r}, the number is too large; the limit is 2^63")
    if value != value or "\0" in word:
        raise DatabaseError(f"in the filter {text!r}, {word!r} matches nothing; write null")
    return value

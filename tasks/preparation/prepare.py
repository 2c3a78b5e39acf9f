"""The one way from whatever a caller holds to a model that `encode` takes."""

import re
from collections.abc import Mapping
from functools import lru_cache

from ..errors import InputError, OutOfTimeError
from ..formats.files import parse_model
from ..formats.foreign import as_model
from ..model.domains import declared
from ..model.encode import check_model, encode
from ..model.integer_row import IntegerRow
from ..model.program import IndicatorRow, Model
from ..text import decode
from .continuous import without_continuous
from .digits import LONG, recover_numbers
from .indicators import with_conditions, without_conditions
from .short_rows import with_short_rows
from .wording import noting

__all__ = ["is_reread", "noting", "prepare", "prepare_file"]

# Finds every decimal with that many digits, and some whole numbers too.
_LONG_DECIMAL = re.compile(rf"[0-9.]{{{LONG + 1}}}|[0-9]{{{LONG}}}[eE]")


def prepare(
    source: object, exact_digits: bool = False, steps: Mapping[str, object] | None = None
) -> Model:
    """A model of integers with short numbers. Its ``notes`` say what was changed.

    Args:
        source: A path, a Model, a ModelBuilder or another library's model.
        exact_digits: Whether to take every number as it is written, even 0.666666666667.
        steps: Grids for continuous variables, by name; ``*`` in a name stands for any text.
    """
    model = as_model(source)
    check_model(model)
    model = with_conditions(model)
    if not exact_digits:
        model = recover_numbers(model)
    model = without_continuous(model, steps or {})
    with noting(model):
        return with_short_rows(without_conditions(model), exact_digits)


def prepare_file(content: bytes, name: str) -> Model:
    """The model of a campaign's file. One whose rows mean what they say is left as written."""
    written = parse_model(content, name)
    prepared = prepare(written)
    return written if _stands(written, prepared) else prepared


@lru_cache(maxsize=1)
def is_reread(content: bytes) -> bool:
    """Whether the file's digits, taken as written, give other rows than `prepare_file` does.

    Results that rest on those digits are then void, and all others stand.
    """
    try:
        if not _LONG_DECIMAL.search(decode(content, "")):
            return False
        written = parse_model(content, "")
        return not _stands(written, prepare(written))
    except OutOfTimeError:
        raise
    except InputError:
        return False


def _stands(written: Model, prepared: Model) -> bool:
    """Whether the model as written is right, and needs no rewriting to fit into doubles."""
    if _same_points(written, prepared):
        return True
    if prepared.formulas or any(isinstance(row, IndicatorRow) for row in written.rows):
        return False
    try:
        fits = not encode(written).encoding
        return fits and _same_points(prepare(written, exact_digits=True), prepared)
    except OutOfTimeError:
        raise
    except InputError:
        return False


def _same_points(written: Model, prepared: Model) -> bool:
    if written.formulas != prepared.formulas or len(written.rows) != len(prepared.rows):
        return False
    fixed = {k for k, variable in enumerate(written.variables) if not variable.integer}
    return all(
        a == b or (a.integer and declared(a) == declared(b))
        for a, b in zip(written.variables, prepared.variables, strict=True)
    ) and all(
        a == b
        or (fixed.isdisjoint(set().union(*a.terms)) and IntegerRow.of(a) == IntegerRow.of(b))
        for a, b in zip(written.rows, prepared.rows, strict=True)
    )

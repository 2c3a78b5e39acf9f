"""JSON, and what Python and NumPy print."""

import ast
import json
import re
import warnings
from typing import Any

from ..errors import InputError

_WRAPPER = re.compile(r"\b(Counter|OrderedDict|dict_items|array|tensor|np\.\w+)\(")
_ARRAY_DETAIL = re.compile(r",\s*(dtype=[\w.'<>|]+|shape=\([\d, ]*\))")
# An item of a printed array, which no comma follows.
_ITEM = re.compile(r"""('[^']*'|"[^"]*"|[\w.+-]++|\])(\s+(?=[\w.+\-\['"]))?""")


def parse_literal(text: str) -> object:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        reason = str(error)
    check_unabridged(text)
    printed = _WRAPPER.sub("(", _ARRAY_DETAIL.sub("", text.strip()))
    printed = _ITEM.sub(lambda item: item[1] + (", " if item[2] else ""), printed)
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.literal_eval(printed)
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        pass
    try:
        lines = filter(str.strip, text.splitlines())
        return [json.loads(line, object_pairs_hook=_without_repeats) for line in lines]
    except (ValueError, RecursionError):
        raise InputError(f"this is not valid JSON: {reason}") from None


def check_unabridged(text: str) -> None:
    if gap := re.search(r"(?<![^\s,\[])\.\.\.?(?![^\s,\]])", text):
        raise InputError(
            f"line {text.count(chr(10), 0, gap.start()) + 1}: printing left values out at "
            f"{gap[0]!r}; save them all, as with numpy.savetxt or to_csv"
        )


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"the key {key!r} is given twice; keep one")
        found[key] = value
    return found

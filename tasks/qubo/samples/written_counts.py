"""Counts as spreadsheets write them, where 1.700 may be 1700 or 1.7."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from ...errors import InputError
from .tally import Entry

_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
# Groups that no decimal looks like: several of them, or with a mark that is never a point.
_SURELY_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([.,])\d{3}(?:\1\d{3})+|(?:[\s'\u2019_]\d{3})+)")
_DECIMAL = re.compile(r"[-+]?\d*([.,])\d+(?:[eE][-+]?\d+)?\s*%?")


def with_plain_counts(
    entries: Sequence[Entry], whole: bool | None, other_cells: Iterable[str] = ()
) -> list[Entry]:
    """The entries with counts that `float` reads.

    Args:
        whole: Whether the heading promises whole numbers; None if there is no heading.
        other_cells: The rest of the table, which may show its decimal mark.
    """
    texts = [str(entry.count) for entry in entries]
    doubtful = [entry for entry in entries if _GROUPED.fullmatch(str(entry.count))]
    grouping = bool(doubtful) and _groups_digits(doubtful[0], texts, whole, other_cells)
    return [
        replace(entry, count=_plain(text, grouping))
        for entry, text in zip(entries, texts, strict=True)
    ]


def _groups_digits(
    first: Entry, texts: list[str], whole: bool | None, other_cells: Iterable[str]
) -> bool:
    mark = first.count[-4]
    if mark in _decimal_marks(texts):
        return False
    marks = _decimal_marks(other_cells)
    grouped = [text for text in texts if _GROUPED.fullmatch(text)]
    # A format that writes 5 as 5.000 does so in every row.
    uniform = len(grouped) == len(texts)
    all_zeros = all(text.endswith("000") for text in grouped)
    if grouped == [f"1{mark}000"] and not whole and {*texts} <= {*grouped, "0"}:
        return False
    if mark in marks:
        if uniform and all_zeros:
            return False
    elif marks or not uniform or (not all_zeros and whole) or (mark == "," and whole is not False):
        return True
    raise InputError(
        f"{first.place}: the count {first.count!r} may be {first.count.replace(mark, '')} or "
        f"{float(first.count.replace(',', '.')):g}; write counts without a thousands separator "
        "or three decimals"
    )


def _decimal_marks(cells: Iterable[str]) -> set[str]:
    return {
        m[1]
        for c in cells
        if (m := _DECIMAL.fullmatch(c)) and not _GROUPED.fullmatch(c.lstrip("-"))
    }


def _plain(text: str, grouping: bool) -> str:
    if _SURELY_GROUPED.fullmatch(text) or (grouping and _GROUPED.fullmatch(text)):
        return re.sub(r"\D", "", text)
    if percent := re.fullmatch(r"(\d+(?:[.,]\d+)?)\s*%", text):
        return percent[1].replace(",", ".") + "e-2"
    return text.replace(",", ".") if _DECIMAL.fullmatch(text) else text

"""The dates of a price file, in their many spellings."""

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta

from ..errors import InputError

_TIME = re.compile(r"(?:T|[\s,]+)\d{1,2}:\d\d.*")
_MONTH_NAME = re.compile(r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*", re.IGNORECASE)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+", re.IGNORECASE)
_SHAPE = re.compile(
    r"\d{1,4}([-/. ]) ?\d{1,2}\1 ?\d{1,4}\.?|\d{4}[-/]\d\d?|\d\d?[-/]\d{4}|(19|20)\d{4}(\d\d)?"
    r"|(\d{1,4}\.?[-/ ]?)?[A-Za-z]{3,9}\.?[-/ ]?\d{1,4}(,? \d{4}|[-/]\d{2,4})?|\d{4}[-/ ][A-Za-z]+"
)
_FORMATS = (
    *("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d"),
    *("%d %b %Y", "%b %d %Y", "%Y %b %d", "%d %b %y", "%b %d %y"),
    *("%Y %m", "%m %Y", "%b %Y", "%Y %b", "%b %y", "%Y%m", "%Y%m%d"),
)
# Spreadsheets count days from here.
_SERIAL_START = date(1899, 12, 30)


def looks_like_date(cell: str) -> bool:
    text = _bare(cell)
    named = re.search("[A-Za-z]", text)
    return bool(_SHAPE.fullmatch(text)) and (not named or bool(_MONTH_NAME.search(text)))


def is_serial_date(cell: str) -> bool:
    return bool(re.fullmatch(r"[1-6]\d{4}([.,]0+)?", cell))


def parse_dates(cells: Sequence[str], lines: Sequence[int], name: str) -> list[date]:
    """Read all cells in one spelling. Where several fit, the one that gives monthly rows wins."""
    if all(map(is_serial_date, cells)):
        return [_SERIAL_START + timedelta(int(cell[:5])) for cell in cells]
    texts = [
        " ".join(re.findall(r"\d+|[^\W\d]+", _MONTH_NAME.sub(r"\1", _bare(cell))))
        for cell in cells
    ]
    attempts = [_read_while_possible(texts, spelling) for spelling in _FORMATS]
    readings = list(
        {tuple(dates): dates for dates in attempts if len(dates) == len(cells)}.values()
    )
    if not readings:
        bad = max(map(len, attempts))
        raise InputError(
            f"{name}, line {lines[bad]}: {cells[bad]!r} is not a date"
            f"{' like those above it' if bad else ''}; write dates as 2024-01-31"
        )
    readings = [dates for dates in readings if is_monthly(dates)] or readings
    if len({tuple(month_ends(dates)) for dates in readings}) > 1:
        first, second = readings[:2]
        at = next(k for k in range(len(cells)) if first[k] != second[k])
        raise InputError(
            f"{name}, line {lines[at]}: {cells[at]!r} could be {first[at]} or {second[at]}; "
            "write dates as 2024-01-31"
        )
    return readings[0]


def month_ends(dates: Sequence[date]) -> list[int]:
    """The place of each month's last date, oldest month first."""
    in_order = sorted(range(len(dates)), key=dates.__getitem__)
    return list({_month(dates[place]): place for place in in_order}.values())


def is_monthly(dates: Sequence[date]) -> bool:
    """Whether there is one date in each month from the first to the last."""
    months = sorted(map(_month, dates))
    return months == list(range(months[0], months[0] + len(months)))


def _month(day: date) -> int:
    return 12 * day.year + day.month


def _bare(cell: str) -> str:
    return _WEEKDAY.sub("", _TIME.sub("", cell[:60]))


def _read_while_possible(texts: Sequence[str], spelling: str) -> list[date]:
    dates = []
    for text in texts:
        try:
            dates.append(datetime.strptime(text, spelling).date())
        except ValueError:
            break
    return dates

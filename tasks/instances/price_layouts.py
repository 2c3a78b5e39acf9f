"""Which cells of a price file are prices, and of which asset."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise

from ..errors import InputError
from .price_lines import ANY_NUMBER, LAYOUT, MISSING, Line

# The headings of an asset's price, the best first. An adjusted price allows for splits.
_ADJUSTED = ("adjclose", "adjustedclose", "closeadj", "adjusted", "adjprice")
_CLOSING = (
    *("close", "closelast", "closeprice", "closingprice", "last", "lastprice", "pxlast", "price"),
    *("prc", "schluss", "schlusskurs", "zuletzt", "kurs", "zamkniecie", "cierre", "último"),
    *("clôture", "dernier", "chiusura", "ultimo"),
)
_OTHER_QUOTES = (
    *("open", "high", "low", "openprice", "highprice", "lowprice", "bid", "ask", "vwap"),
    *("adjopen", "adjhigh", "adjlow", "prevclose", "pxopen", "pxhigh", "pxlow", "erster"),
    *("eröffnung", "eröffn", "hoch", "tief", "otwarcie", "najwyzszy", "najnizszy", "apertura"),
    *("máximo", "mínimo", "ouverture", "plushaut", "plusbas", "massimo", "minimo"),
)
_NOT_PRICES = (
    *("volume", "vol", "adjvolume", "pxvolume", "openint", "dividends", "stocksplits", "change"),
    *("capitalgains", "turnover", "marketcap", "volumen", "umsatz", "stücke", "wolumen"),
)
_FIELDS = {*_ADJUSTED, *_CLOSING, *_OTHER_QUOTES, *_NOT_PRICES}
# Shares and funds that trade under the name of a field.
_REAL_TICKERS = {"LOW", "OPEN", "HIGH", "BID", "PRC", "VOL", "ASK"}
_TICKER_WORDS = ("ticker", "symbol", "tic", "asset", "stock", "isin", "code", "permno", "name")
_COUNTER = re.compile(r"unnamed\d*|index|level0|id|no|nr|row|x|1|year|quarter|month|week|day|")


def word(cell: str) -> str:
    """A heading without its case, its marks and its numbering, as in '4. close' or '<CLOSE>'."""
    return re.sub(r"^\d\. |[\W_]", "", cell.lower())


def wide_table(
    above: list[Line], below: list[Line], date_column: int, name: str
) -> tuple[Line, list[Line], list[str]]:
    """A header with a cell for each asset, the rows under it, and notices.

    A column that holds no asset's prices is left blank, in the header and in the rows.
    """
    if not above:
        raise InputError(f"{name}: the assets have no names; expected {LAYOUT}")
    if (pairs := _stacked_header(above, date_column)) is not None:
        _check_no_prices(above[above.index(pairs[0]) + 1 :], date_column, name)
        return _one_field(*pairs, below, date_column, name)
    header = _header(above, date_column, name)
    columns = _named(header, date_column)
    rows = [line for line in below if line.cells != header.cells and line.cell(date_column)]
    counters = [k for k in columns if _counts_rows(header.cells[k], k < date_column, rows, k)]
    ticker = _ticker_column(header, columns, rows, date_column)
    columns = [k for k in columns if k not in counters and k != ticker]
    if ticker is not None:
        return _gathered(header, below, date_column, ticker, columns, name)
    split = {k: parts for k in columns if (parts := _field_and_asset(header.cells[k]))}
    if len({field for field, _ in split.values()}) > 1 and 2 * len(split) > len(columns):
        return _one_field(header, split, below, date_column, name)
    fields = [k for k in columns if word(header.cells[k]) in _FIELDS]
    sure = [k for k in fields if header.cells[k] not in _REAL_TICKERS]
    mostly = 2 * len(fields) > len(columns)
    if len(sure) > 1 or (mostly and len(fields) > (1 if sure else 2)):
        raise _one_asset(header, name)
    dropped = counters + [k for k in sure if word(header.cells[k]) in _NOT_PRICES]
    names = {k: header.cells[k] for k in columns if k not in dropped}
    if not names:
        raise InputError(
            f"{name}, line {header.number}: no column holds prices; expected {LAYOUT}"
        )
    notices = [f"dropped for holding no price: {', '.join(map(header.cell, dropped))}"]
    return *_only(header, names, dropped, below, date_column, name), notices if dropped else []


def _named(line: Line, date_column: int) -> list[int]:
    return [k for k, cell in enumerate(line.cells) if cell and k != date_column]


def _header(above: list[Line], date_column: int, name: str) -> Line:
    """The fullest of the rows above the prices, and the lowest of those."""
    header = max(
        reversed(above),
        key=lambda line: sum(_has_value(line, k) for k in _named(line, date_column)),
    )
    corner = header.cell(date_column)
    if not _named(header, date_column) or (
        re.search(r"\d", corner) and "unnamed" not in word(corner)
    ):
        raise InputError(
            f"{name}, line {header.number}: {header.cells[0]!r} starts neither a header nor a "
            "dated row"
        )
    _check_no_prices(above[above.index(header) + 1 :], date_column, name)
    return header


def _check_no_prices(lines: Iterable[Line], date_column: int, name: str) -> None:
    for line in lines:
        if any(re.fullmatch(ANY_NUMBER, line.cells[k]) for k in _named(line, date_column)):
            raise InputError(
                f"{name}, line {line.number}: {line.cell(date_column)!r} is not a date; "
                "write dates as 2024-01-31"
            )


def _one_asset(header: Line, name: str) -> InputError:
    return InputError(
        f"{name}, line {header.number}: these are the quotes of one asset; expected {LAYOUT}"
    )


def _counts_rows(heading: str, before_dates: bool, rows: Sequence[Line], column: int) -> bool:
    """Whether a column holds row numbers, or a part of the date."""
    cells = [row.cell(column) for row in rows]
    if not cells or not all(re.fullmatch(r"\d{1,9}([.,]0)?", cell) for cell in cells):
        return False
    numbers = [int(re.split("[.,]", cell)[0]) for cell in cells]
    steps = {b - a for a, b in pairwise(numbers)}
    # X is a ticker, and so is a number in Tokyo.
    doubtful = heading.isdigit() or heading in ("X", "DAY", "ID")
    known = _COUNTER.fullmatch(word(heading)) is not None
    in_order = steps in ({1}, {-1})
    return (known and not doubtful) or (in_order and (known or before_dates))


def _stacked_header(
    above: list[Line], date_column: int
) -> tuple[Line, dict[int, tuple[str, str]]] | None:
    """The field and asset of each column, where a row of fields adjoins a row of tickers."""
    for upper, lower in pairwise(above):
        columns = _named(lower, date_column)
        if not columns or not upper.cell(columns[0]):
            continue
        # A spreadsheet merges the upper cells that repeat.
        cells = [upper.cell(k) for k in columns]
        filled: Iterable[str] = accumulate(cells, lambda last, cell: cell or last)
        pairs = list(zip(filled, map(lower.cell, columns), strict=True))
        is_title = len(_named(upper, date_column)) == 1
        for ordered in (pairs, [pair[::-1] for pair in pairs]):
            fields, assets = (sum(_is_field(pair[k]) for pair in ordered) for k in (0, 1))
            has_tickers = any(word(field) in _TICKER_WORDS for field, _ in ordered)
            if 2 * assets <= len(pairs) < 2 * fields and not has_tickers:
                if is_title and ordered is pairs:
                    break
                return lower, dict(zip(columns, ordered, strict=True))
    return None


def _is_field(cell: str) -> bool:
    return word(cell) in _FIELDS and cell not in ("LOW", "OPEN")


def _field_and_asset(heading: str) -> tuple[str, str] | None:
    """From a heading such as Close_AAA, AAA.Close or ('Close', 'AAA')."""
    text = re.sub(r"""[()'"]""", "", heading)
    cuts = [(text[: gap.start()], text[gap.end() :]) for gap in re.finditer(r"[\s_.,:|-]+", text)]
    pairs = [pair for cut in cuts for pair in (cut, cut[::-1]) if word(pair[0]) in _FIELDS]
    if word(text) in _FIELDS:
        return None
    # Of LOW_Close, the field is the part that is not a ticker.
    ranked = sorted(pairs, key=lambda pair: (pair[0] in _REAL_TICKERS, -len(word(pair[0]))))
    return next((pair for pair in ranked if pair[1]), None)


def _price_field(fields: Iterable[str]) -> str | None:
    by_word = {word(field): field for field in fields}
    return next((by_word[known] for known in (*_ADJUSTED, *_CLOSING) if known in by_word), None)


def _one_field(
    header: Line, parts: dict[int, tuple[str, str]], below: list[Line], date_column: int, name: str
) -> tuple[Line, list[Line], list[str]]:
    fields = list(dict.fromkeys(field for field, _ in parts.values()))
    chosen = _price_field(fields) or (fields[0] if len(fields) == 1 else None)
    if chosen is None or word(chosen) in _NOT_PRICES:
        raise _no_price(header, fields, name)
    # yfinance adds an empty Adj Close for a ticker that it failed to fetch.
    filled = {f for k, (f, _) in parts.items() if any(_has_value(line, k) for line in below)}
    chosen = _price_field(filled) or chosen
    names = {k: asset for k, (field, asset) in parts.items() if word(field) == word(chosen)}
    if len(names) == 1 and len(fields) > 1:
        raise _one_asset(header, name)
    dropped = [k for k in _named(header, date_column) if k not in names]
    notices = [f"took the prices under {chosen}"] if len(fields) > 1 else []
    return *_only(header, names, dropped, below, date_column, name), notices


def _has_value(line: Line, column: int) -> bool:
    return line.cell(column).lower() not in MISSING


def _no_price(header: Line, fields: Iterable[str], name: str) -> InputError:
    return InputError(
        f"{name}, line {header.number}: cannot tell which of {', '.join(fields)} is the price; "
        "name it Close"
    )


def _only(
    header: Line,
    names: dict[int, str],
    dropped: list[int],
    below: list[Line],
    date_column: int,
    name: str,
) -> tuple[Line, list[Line]]:
    asset, count = Counter(names.values()).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"{name}, line {header.number}: {count} columns are named {asset!r}; keep one for "
            "each asset"
        )
    blank = set(dropped)

    def blanked(line: Line) -> Line:
        return Line(line.number, ["" if k in blank else c for k, c in enumerate(line.cells)])

    cells = [names.get(k, cell) for k, cell in enumerate(blanked(header).cells)]
    repeated = [Line(line.number, cells) if line.cells == header.cells else line for line in below]
    return Line(header.number, cells), list(map(blanked, repeated))


def _ticker_column(
    header: Line, columns: list[int], rows: Sequence[Line], date_column: int
) -> int | None:
    """The column that names each row's asset, if the file has a row for each date and asset."""
    words = {word(header.cells[k]): k for k in reversed(columns)}
    known = [words[heading] for heading in _TICKER_WORDS if heading in words]
    dates = [row.cell(date_column) for row in rows]
    repeats = 2 * len(set(dates)) <= len(dates) + 1
    has_fields = not _FIELDS.isdisjoint(words)
    texts = [
        k
        for k in columns
        if all(_has_value(row, k) and not re.fullmatch(ANY_NUMBER, row.cell(k)) for row in rows)
    ]
    if not repeats:
        return next((k for k in known if k in texts and has_fields), None)
    return next((k for k in (*known, *texts) if len({row.cell(k) for row in rows}) > 1), None)


def _gathered(
    header: Line, below: list[Line], date_column: int, ticker: int, columns: list[int], name: str
) -> tuple[Line, list[Line], list[str]]:
    """A row for each date, from a row for each date and asset."""
    rows = [
        line for line in below if line.cells != header.cells and sum(map(bool, line.cells)) > 1
    ]
    numeric = {
        header.cells[k]: k
        for k in columns
        if any(re.fullmatch(ANY_NUMBER, row.cell(k)) for row in rows)
    }
    chosen = _price_field(numeric) or (next(iter(numeric)) if len(numeric) == 1 else None)
    if chosen is None or word(chosen) in _NOT_PRICES:
        raise _no_price(header, map(header.cell, columns), name)
    price = numeric[chosen]
    tickers = dict.fromkeys(row.cell(ticker) for row in rows)
    assets = {asset: k for k, asset in enumerate(tickers, date_column + 1)}
    by_date: dict[str, dict[int, Line]] = {}
    for row in rows:
        asset, day = row.cell(ticker), row.cell(date_column)
        if not asset or any(row.cells[len(header.cells) :]):
            raise InputError(
                f"{name}, line {row.number}: expected the header's {len(header.cells)} cells, "
                "with an asset's name; put quotes around numbers that hold a comma"
            )
        first = by_date.setdefault(day, {}).setdefault(assets[asset], row)
        if first.cell(price) != row.cell(price):
            raise InputError(
                f"{name}, line {row.number}: {asset} has another price for {day} on line "
                f"{first.number}; keep one"
            )
    if len(assets) == 1:
        raise _one_asset(header, name)
    before = [""] * date_column
    wide = [
        Line(
            min(row.number for row in found.values()),
            [*before, day, *(found[k].cell(price) if k in found else "" for k in assets.values())],
            {k: row.number for k, row in found.items()},
        )
        for day, found in by_date.items()
    ]
    notices = [f"took the prices under {chosen}"] if len(numeric) > 1 else []
    return Line(header.number, [*before, header.cell(date_column), *assets]), wide, notices

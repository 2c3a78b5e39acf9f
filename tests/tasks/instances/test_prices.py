import hashlib
import io
import random
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pandas as pd
import pytest
from bigm.tasks.errors import InputError
from bigm.tasks.instances import prices

CLEAN = "Date,AAA,BÉB\n2020-01-31,10.5,1200.25\n2020-02-29,11.25,1100.5\n2020-03-31,9.75,1300.75\n"
TABLE = [[10.5, 1200.25], [11.25, 1100.5], [9.75, 1300.75]]
HEADER, *ROWS = CLEAN.splitlines()


def load(folder, content):
    (folder / "p.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return prices.load_prices("p.csv", folder)


def dated(*dates):
    return "\n".join([HEADER, *(date + row[10:] for date, row in zip(dates, ROWS, strict=True))])


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n").encode("latin-1"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        CLEAN.replace("1200.25", '"1,200.25"').replace("Date", "DATE"),
        "\n".join([HEADER, *ROWS[::-1]]),
        CLEAN.replace("\n", ",checked\n"),
        "Closing prices\n\n" + CLEAN.replace("\n", "\n,,\n"),
        dated("31.01.2020", "29.02.2020", "31.03.2020"),
        dated("01/01/2020", "02/01/2020", "03/01/2020"),
        dated("01/01/2020", "01/02/2020", "01/03/2020"),
        dated("Jan 2020", "Feb 2020", "Mar 2020"),
    ],
)
def test_a_file_reads_the_same_however_it_is_saved(tmp_path, content):
    found = load(tmp_path, content)
    assert (found.assets, found.table.tolist()) == (("AAA", "BÉB"), TABLE)


def workbook(**sheets):
    content = io.BytesIO()
    with pd.ExcelWriter(content) as book:
        for title, frame in sheets.items():
            frame.to_excel(book, sheet_name=title)
    return content.getvalue()


WIDE = pd.read_csv(io.StringIO(CLEAN), index_col="Date", parse_dates=True)
QUOTES = pd.concat(
    {"Open": WIDE + 1, "Close": WIDE * 2, "Adj Close": WIDE, "Volume": WIDE // 1},
    axis=1,
    names=["Price", "Ticker"],
)
LONG = QUOTES.stack().reset_index()
LAYOUTS = {
    "fields over tickers": QUOTES.to_csv(),
    "tickers over fields": QUOTES.swaplevel(axis=1).sort_index(axis=1).to_csv(),
    "one field": QUOTES[["Adj Close"]].swaplevel(axis=1).to_csv(),
    "joined": QUOTES.set_axis([f"{t}_{f}" for f, t in QUOTES], axis=1).to_csv(),
    "tuples": QUOTES.set_axis(list(map(str, QUOTES)), axis=1).to_csv(),
    "long": LONG.to_csv(),
    "long by ticker": LONG.sort_values("Ticker").iloc[:, ::-1].to_csv(sep=";", decimal=","),
    "long under a title": "Quotes,daily\n" + LONG.to_csv(index=False),
    "dates as a column": QUOTES.reset_index().to_csv(),
    "melted": WIDE.reset_index().melt("Date").to_csv(index=False),
    "row numbers": WIDE.reset_index().set_axis([3, 7, 8]).reset_index().to_csv(),
    "a year": WIDE.assign(Year=2020, Volume=[5, 9, 7]).to_csv(),
    "unnamed dates": CLEAN.replace("Date", "Unnamed: 0"),
    "workbook": workbook(notes=pd.DataFrame(["from a site"]), prices=WIDE),
    "merged cells": workbook(prices=QUOTES),
    "long workbook": workbook(prices=LONG),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_layouts_of_pandas(tmp_path, layout):
    found = load(tmp_path, LAYOUTS[layout])
    assert (found.assets, found.table.tolist()) == (("AAA", "BÉB"), TABLE)


def test_tickers_that_look_like_fields_or_row_numbers_stay(tmp_path):
    rows = [f"2020-0{k}-01,{k}.5,{k}.25,{k + 9},{k * k}" for k in (1, 2, 3)]
    found = load(tmp_path, "\n".join(["Date,LOW,OPEN,A,X", *rows]))
    assert found.assets == ("LOW", "OPEN", "A", "X")


def test_an_asset_with_holes_is_dropped_with_a_notice(tmp_path):
    found = load(tmp_path, CLEAN.replace("11.25", ""))
    assert found.assets == ("BÉB",) and "AAA" in found.notices[0]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (CLEAN.replace("11.25", "l1.25"), "line 3, column 'AAA'"),
        (CLEAN.replace("11.25", "-3"), "above 0"),
        (CLEAN.replace("02-29", "01-31"), "also on line 2"),
        (dated("01/03/2020", "05/02/2020", "03/06/2020"), "could be"),
        ("Date;A\n2020-01-31;1,200\n2020-02-29;1,300\n2020-03-31;1,100", "could be"),
        ("", "no row with a date"),
        (QUOTES.xs("AAA", axis=1, level=1).to_csv(), "one asset"),
        (QUOTES.loc[:, (slice(None), "AAA")].to_csv(), "one asset"),
        (LONG[LONG.Ticker == "AAA"].to_csv(), "one asset"),
        (CLEAN.replace("AAA,BÉB", "Schlusskurs,Volumen"), "one asset"),
        (LONG.drop(columns=["Close", "Adj Close"]).to_csv(), "which of Open, Volume"),
        (LONG.to_csv().replace("11.25", "l1.25"), "line 4, column 'AAA'"),
        (workbook(prices=WIDE, volumes=WIDE // 1), "'prices', 'volumes'"),
        (workbook(prices=WIDE)[:-30], "cannot read the workbook"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "workbook",
)
def test_what_is_wrong_or_ambiguous_gets_a_message(tmp_path, content, said):
    with pytest.raises(InputError, match=said):
        load(tmp_path, content)


def test_fuzzing_gives_prices_or_a_message(tmp_path):
    dice, read = random.Random(0), 0
    for _ in range(600):
        letters = list(CLEAN)
        for _ in range(dice.randint(1, 4)):
            letters[dice.randrange(len(letters))] = dice.choice(["", *',;"\n.-e9 $/'])
        try:
            assert (load(tmp_path, "".join(letters)).table > 0).all()
            read += 1
        except InputError:
            continue
    assert read > 20


def test_sp500_is_fetched_once_and_checked(tmp_path, monkeypatch):
    (tmp_path / "served.csv").write_text(CLEAN)
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setattr("pooch.os_cache", lambda name: tmp_path / "cache")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(
            prices, "SP500_URL", f"http://127.0.0.1:{server.server_port}/served.csv"
        )
        with pytest.raises(InputError, match=r"wrong checksum.*--prices"):
            prices.load_prices("sp500", tmp_path)
        monkeypatch.setattr(prices, "SP500_SHA256", hashlib.sha256(CLEAN.encode()).hexdigest())
        assert prices.load_prices("sp500", tmp_path).table.tolist() == TABLE
        server.shutdown()
    assert prices.load_prices("sp500", tmp_path).label == "sp500"

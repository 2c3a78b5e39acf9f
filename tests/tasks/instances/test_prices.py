import hashlib
import random
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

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
    ],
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

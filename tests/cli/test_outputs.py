"""Exports, figures and the report."""

import csv
import html
import json
import os
import re
import shutil
import subprocess

import pandas as pd
import pytest
from bigm.cli.figures import KINDS
from campaigns import ANNEAL, campaign, run
from commands import bigm, query
from needs import need
from qiskit import qasm2
from small_qubo import MODEL

HOSTILE = "=<img src=x onerror=document.title='run'>$\\\\frac$"


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    (folder / "m.lp").write_text(MODEL)
    (folder / "bad.lp").write_text("<script>document.title='run'</script>")
    more = f'label = "{HOSTILE}"\n[[instances]]\nfiles = "*.lp"\n{ANNEAL}# </pre><script>'
    recipes = '["qiskit", "sdp", "shaped"]'
    run(campaign(folder, recipes=recipes, more=more), folder / "x.db", status=1)
    return folder / "x.db"


def test_views_export_whole_and_formulas_stay_text(db, tmp_path):
    run(campaign(tmp_path, more=f'label = "=1+1"\n{ANNEAL}'), db)
    for view, value in (("results", "upper_bound"), ("runs", "p_optimal")):
        expected = sorted(row[value] for row in query(db, f"SELECT * FROM {view} WHERE n = 5"))
        for name in ("t.csv", "t.parquet"):
            assert (
                bigm("export", view, "--db", db, "--where", "n=5", "-o", tmp_path / name).status
                == 0
            )
        rows = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
        table = pd.read_parquet(tmp_path / "t.parquet")
        assert sorted(float(row[value]) for row in rows) == sorted(table[value]) == expected
        assert (rows[0]["family"], table.family[0]) == ("'=1+1", "=1+1")


def test_stored_instances_qubos_and_circuits(stored, tmp_path):
    def export(*arguments):
        return bigm("export", *arguments[:-1], "-o", tmp_path / arguments[-1], "--db", stored)

    assert export("instance", "m.lp", "i.lp").status == 0
    for model in (tmp_path / "i.lp", stored.parent / "m.lp"):
        assert (
            bigm("convert", model, "--recipe", "l1", "-o", tmp_path / f"{model.stem}.json").status
            == 0
        )
    exported, given = (json.loads((tmp_path / f"{name}.json").read_text()) for name in "im")
    assert all(exported[key] == given[key] for key in ("sense", "bits", "offset", "terms"))
    for row in query(stored, "SELECT * FROM results WHERE position = 0"):
        assert export("qubo", row["instance_id"], "--recipe", row["recipe"], "q.json").status == 0
        assert bigm("verify", tmp_path / "q.json").status == 0
        assert json.loads((tmp_path / "q.json").read_text())["penalty"]["weight"] == row["weight"]
    assert export("circuit", "m.lp", "--recipe", "sdp", "c.qasm").status == 0
    [row] = query(stored, "SELECT * FROM runs WHERE source = 'm.lp' AND recipe = 'sdp'")
    assert qasm2.load(tmp_path / "c.qasm").num_nonlocal_gates() == row["two_qubit_gates"]
    for arguments, said in {
        ("qubo", "m.lp", "x.json"): "--recipe",
        ("qubo", "nothing", "x.json"): "no stored instances",
        ("instance", "bad.lp", "x.lp"): "not stored",
        ("results", "x.xlsx"): ".csv, .parquet",
    }.items():
        assert said in export(*arguments).err
    assert not list(tmp_path.glob("x.*"))


def test_every_kind_of_figure(db, stored, tmp_path):
    assert bigm("db", "copy", stored, db).status == 0
    finished = bigm("plot", "--db", db, "-o", tmp_path / "all", "--image", "svg")
    assert {path.stem for path in (tmp_path / "all").iterdir()} == set(KINDS), finished.err
    for name in ("gap-ratio", "p-optimal", "instances"):
        drawing = (tmp_path / f"all/{name}.svg").read_text()
        assert "#0072b2" in drawing and "#009e73" in drawing


def test_one_figure_and_bad_requests(stored, tmp_path):
    def plot(*options):
        return bigm("plot", "--db", stored, *options)

    for name, start in (("a.png", b"\x89PNG"), ("a.pdf", b"%PDF")):
        assert plot("--kind", "histogram", "--instance", "m.lp", "-o", tmp_path / name).status == 0
        assert (tmp_path / name).read_bytes().startswith(start)
    assert "did you mean 'weight'" in plot("--kind", "wieght").err
    assert "two recipes" in plot("--kind", "gap-ratio", "--recipes", "sdp", "-o", tmp_path).err
    assert "nothing to draw" in plot("--where", "n>99", "-o", tmp_path).err


def test_the_report_in_a_browser(stored, tmp_path):
    assert bigm("report", "c", "--db", stored, "-o", tmp_path / "r.html").status == 0
    page = (tmp_path / "r.html").read_text()
    assert not re.search(r"<script|<img src=x|(src|href)=\"(?!data:)", page)

    browser = need(shutil.which("chromium") or shutil.which("chromium-browser"), "Chromium")
    # A page around it reports what the browser made of it.
    (tmp_path / "outer.html").write_text(
        '<iframe src="r.html" onload="const d = this.contentDocument; document.body.textContent ='
        " JSON.stringify([d.title, [...d.images].map(i => i.naturalWidth), d.body.textContent])"
        '"></iframe>'
    )
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--allow-file-access-from-files",
        "--dump-dom",
    ]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path}/profile"]
    flags += ["--no-sandbox"] if os.geteuid() == 0 else []
    command = [browser, *flags, (tmp_path / "outer.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    title, widths, text = json.loads(html.unescape(re.search("<body>(.*)</body>", dom, re.S)[1]))
    assert title == "bigm: c"
    assert len(widths) == len(KINDS) and min(widths) > 500
    for words in (
        "27 of 27 QUBOs exact",
        "onerror=",
        "bad.lp, line 1",
        "# </pre><script>",
        "numba",
    ):
        assert words in text

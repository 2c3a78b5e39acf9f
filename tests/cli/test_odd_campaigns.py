"""Statistics, figures and the report on databases with little, or unusual, content."""

import re

import pytest
from bigm.cli.figures import plot
from bigm.db.views import VIEWS
from bigm.tasks import InputError
from campaigns import ANNEAL, campaign, run
from commands import bigm

FIXED = "Minimize\n x\nSubject To\n x = 1\nBinary\n x\nEnd"
FLAT = "Minimize\n 0 x\nSubject To\n x + y <= 2\nBinary\n x y\nEnd"
FILES = '[[instances]]\nfiles = "{}"\n'
SA = '[[solvers]]\nkind = "sa"\nshots = 2\nsweeps = 5\n'
ODD = {
    "only failures": FILES.format("bad.lp"),
    "no bits": FILES.format("fixed.lp").replace("]]", "]]\nrecipes = 'sdp'") + ANNEAL,
    "flat": FILES.format("flat.lp") + ANNEAL + SA,
    "no gaps": f'[[instances]]\nfamily = "portfolio"\nn = 36\nincumbent = "greedy"\n{SA}',
    "no weight": '[[instances]]\nfamily = "lcbo"\nn = 4\nrecipes = ["optimal", "shaped"]',
    "mixed": f'{FILES.format("*.lp")}[[instances]]\nfamily = "spp"\nn = [4, 8]\n{ANNEAL}{SA}',
}


@pytest.mark.parametrize("name", ODD)
def test_everything_that_reads_copes(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {"bad.lp": "?", "fixed.lp": FIXED.replace("= 1", ">= 1"), "flat.lp": FLAT}
    for file, text in (files | {"c.toml": ODD[name]}).items():
        (tmp_path / file).write_text(text)
    run("c.toml", "bigm.db", status=int(name in ("only failures", "mixed")))
    for command in ("status", "stats", "stats --fit", "report", "export runs -o r.parquet"):
        assert bigm(*command.split()).status == 0
    assert "Findings" in (tmp_path / "report.html").read_text()
    assert bigm("stats", "--ratio", "sdp/qiskit").status in (0, 2)


@pytest.mark.parametrize("step", [5, pytest.param(1, marks=pytest.mark.long)])
@pytest.mark.parametrize("view", VIEWS)
def test_any_column_groups_filters_and_is_summarised(db, tmp_path, view, step):
    run(campaign(tmp_path, count=2, more=ANNEAL), db)
    for name in VIEWS[view].c.keys()[::step]:
        for mode in ([], ["--ratio", "sdp/qiskit"], ["--fit"]):
            asked = ["stats", "--db", db, "--view", view, *mode, "--format", "json"]
            other = "delta" if name == "weight" else "weight"
            rows = bigm(*asked, "--by", name, "--value", other).rows
            assert sum(row.get("pairs", 0) * 2 + row.get("count", 0) for row in rows) == 8, name
        finished = bigm(*asked[:5], "--value", name, "--where", f"{name}!=null")
        assert finished.status == 0 or "choose" in finished.err


@pytest.mark.long
def test_any_column_is_drawn(tmp_path):
    run(campaign(tmp_path, count=2, more=ANNEAL), db := tmp_path / "x.db")
    for name in dict.fromkeys(column.name for view in VIEWS.values() for column in view.c):
        for asked in ({"x": name}, {"y": name}, {"by": name}):
            try:
                assert plot(db, **{"x": "n", "y": "p_feasible"} | asked)._repr_png_()
            except InputError as error:
                assert re.search("no rows have|no measured number|different columns", str(error))

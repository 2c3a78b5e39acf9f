"""Statistics, figures and the report on databases with little, or unusual, content."""

import pytest
from bigm.db.views import VIEWS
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


@pytest.mark.parametrize("view", VIEWS)
def test_any_column_groups_filters_and_is_summarised(db, tmp_path, view):
    run(campaign(tmp_path, count=2, more=ANNEAL), db)
    for name in VIEWS[view].c.keys():  # noqa: SIM118
        for mode in ([], ["--ratio", "sdp/qiskit"], ["--fit"]):
            asked = ["stats", "--db", db, "--view", view, *mode, "--format", "json"]
            other = "delta" if name == "weight" else "weight"
            rows = bigm(*asked, "--by", name, "--value", other).rows
            assert sum(row.get("pairs", 0) * 2 + row.get("count", 0) for row in rows) == 8, name
        finished = bigm(*asked[:5], "--value", name, "--where", f"{name}!=null")
        assert finished.status == 0 or "choose" in finished.err

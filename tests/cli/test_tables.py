"""Tables in a terminal, in Markdown and in LaTeX."""

import re

import pytest
from bigm.cli.aligning import aligned, sections, show
from bigm.cli.markup import latex, markdown
from campaigns import ANNEAL, campaign, run
from commands import bigm
from hypothesis import given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt

TEXT = st.text("ab_*`|\\<>&[]()!~$#%^{}-; \n\u00e9", min_size=1).map(
    lambda text: f"{text.strip()}b"
)


@settings(max_examples=300)
@given(st.lists(TEXT, min_size=2, max_size=2))
def test_a_markdown_reader_finds_the_same_text(row):
    parser = MarkdownIt("commonmark").enable(["table", "strikethrough"])
    cells = [t.children for t in parser.parse("\n".join(markdown(row, [row]))) if t.children]
    assert {token.type for cell in cells for token in cell} == {"text"}
    assert ["".join(token.content for token in cell) for cell in cells] == [*map(show, row)] * 2


def test_latex():
    rows = [["[a] 5% & $x_1^2$ \\input{b} --c", -1.5e-7], [None, -2]]
    assert list(latex(["p_optimal", "#"], rows)) == [
        r"\begin{tabular}{lr}",
        r"\hline",
        r"p\_optimal & \# \\",
        r"\hline",
        r"{[}a{]} 5\% \& \$x\_1\textasciicircum{}2\$ \textbackslash{}input\{b\} -{}-c"
        r" & $-1.5 \times 10^{-7}$ \\",
        r"-- & $-2$ \\",
        r"\hline",
        r"\end{tabular}",
    ]


@given(st.integers(40, 120), st.integers(1, 20))
def test_a_folded_table_fits_and_loses_no_cell(width, columns):
    names = ["kind", "name", *(f"column{k}" for k in range(columns))]
    rows = [
        [f"k{r % 2}", f"n{r}", *(7000 + 100 * r + k for k in range(columns))] for r in range(4)
    ]
    for lines in (aligned(names, rows, width), sections(names, rows, width, names[:2])):
        text = "\n".join(lines)
        assert max(map(len, text.splitlines())) <= width
        assert sorted(map(int, re.findall(r"7\d{3}", text))) == [v for r in rows for v in r[2:]]


def test_sentences_wrap_inside_their_column():
    rows = [["a", "some words " * 9, 1], ["b", "few words", 2]]
    lines = list(aligned(["name", "help", "count"], rows, 50))
    assert max(map(len, lines)) <= 50 and lines[0].split() == ["name", "help", "count"]
    assert " ".join(lines).count("some") == 9


@pytest.mark.parametrize("options", ["", "--view runs", "--ratio sdp/qiskit", "--fit"])
def test_statistics_fit_eighty_columns(options, tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    more = f'label = "a label of some length"\ndegree = [2, 3]\n{ANNEAL}{ANNEAL}dt = 2'
    run(campaign(tmp_path, n="[6, 8]", count=2, more=more), tmp_path / "x.db")
    out = bigm("stats", *options.split(), "--db", tmp_path / "x.db").out
    assert max(map(len, out.splitlines())) <= 80 and "a label of some length" in out

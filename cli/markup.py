"""Tables as Markdown and LaTeX, in which any text stays text."""

import re
from collections.abc import Iterator, Sequence

from .aligning import Rows, numeric_columns, show

# An underscore inside a word is no emphasis, and the columns' names are full of them.
_MARKDOWN = re.compile(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])")
_HTML = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
_LATEX = str.maketrans(
    {c: f"\\{c}" for c in "{}$&#_%"}
    # After the end of a row, these would be read as its options.
    | {c: f"{{{c}}}" for c in "[]*"}
    | {
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
    }
)


def markdown(columns: Sequence[str], rows: Rows) -> Iterator[str]:
    def line(values: Sequence[object]) -> str:
        cells = (_MARKDOWN.sub(r"\\\g<0>", show(value)).translate(_HTML) for value in values)
        return f"| {' | '.join(cells)} |"

    yield line(columns)
    yield line(["---:" if right else "---" for right in numeric_columns(columns, rows)])
    yield from map(line, rows)


def latex(columns: Sequence[str], rows: Rows) -> Iterator[str]:
    """A tabular that needs no package."""

    def line(values: Sequence[object]) -> str:
        return " & ".join(map(_latex_cell, values)) + r" \\"

    sides = "".join("r" if right else "l" for right in numeric_columns(columns, rows))
    yield from (rf"\begin{{tabular}}{{{sides}}}", r"\hline", line(columns), r"\hline")
    yield from map(line, rows)
    yield from (r"\hline", r"\end{tabular}")


def _latex_cell(value: object) -> str:
    if value is None:
        return "--"
    if not isinstance(value, int | float) or isinstance(value, bool):
        return re.sub("-(?=-)", "-{}", show(value).translate(_LATEX))
    digits, _, power = show(value).partition("e")
    if power:
        return rf"${digits} \times 10^{{{int(power)}}}$"
    return f"${digits}$" if value < 0 else digits

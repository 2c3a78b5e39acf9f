"""Samples in a file: JSON, printed Python, a table under a header, or one on each line."""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence

from ...errors import InputError
from ..literals import check_unabridged, parse_literal
from .columns import Columns
from .objects import check_counter, object_entries
from .tally import Entry
from .written_counts import with_plain_counts

# Where a line stands, and its text.
_Line = tuple[str, str]

_STRUCTURED = re.compile(
    r"\s*(\{|\[\s*[\[{('\"]|\[[^\]]*\]\s*$|(Counter|OrderedDict|dict_items|array|tensor)\()"
)
_NOT_WORDS = re.compile(r"0x[0-9a-f]+|\b0b[01]+|\de[-+]?\d|true|false", re.IGNORECASE)
# A spreadsheet's errors, such as #REF!, are not comments.
_COMMENT = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/A\b)")
_FIELD = re.compile(r"""[^\s,;:"'\[\]()]+""")
_COUNTED = re.compile(r"""["'(]*(0[xb]\w+|\d+)["']?\s*[\s,;:]\s*"?([-+.\d][^";)]*?)["),;\s]*""")
# What dimod and pandas print under a table.
_FOOTER = re.compile(r"\[(?:'\w+', )?(\d+) rows\b.*\]")


def text_entries(text: str, names: Sequence[str]) -> Iterable[Entry]:
    text = text.strip("\ufeff \t")
    if _STRUCTURED.match(text):
        samples = parse_literal(text)
        if text.lstrip().startswith("Counter") and isinstance(samples, Mapping):
            check_counter(samples)
        return object_entries(samples, names)
    lines = [
        (f"line {number}", line.strip(" "))
        for number, line in enumerate(text.splitlines(), 1)
        if line.strip(' \t,;"')
    ]
    if any("..." in line for _, line in _uncommented(lines)):
        check_unabridged(text)
    for position, (_, line) in enumerate(lines):
        is_comment = _COMMENT.match(line)
        has_words = re.search(r"[^\W\d_]", _NOT_WORDS.sub("", line))
        # A header of the numbers 0, 1, 2 is told from a sample by its 2.
        if not (has_words or is_comment or re.match(r"\W*0\W+1\W+2\b", line)):
            break
        for delimiter in ",;\t ":
            header = _cells(line.lstrip("# ") if is_comment else line, delimiter)
            columns = Columns.of(header, names)
            # numpy.savetxt writes its header as a comment.
            if columns and (not is_comment or (columns.by_name and not columns.strange)):
                return _table(header, columns, _uncommented(lines[position + 1 :]), delimiter)
    return _bare(_uncommented(lines), len(names))


def _uncommented(lines: list[_Line]) -> list[_Line]:
    return [line for line in lines if not _COMMENT.match(line[1])]


def _bare(lines: list[_Line], n: int) -> list[Entry]:
    entries = []
    for place, line in lines:
        fields, counted = _FIELD.findall(line), _COUNTED.fullmatch(line.strip())
        spaced = len(fields) > 1 and sum(map(len, fields)) == n and not "".join(fields).strip("01")
        if spaced and len(fields) < n and len(fields[-1]) > 1:
            # Qiskit puts a space between registers.
            entries.append(Entry(place, "".join(fields)))
        elif counted and (len(counted[1]) > 1 or n == 1 or (len(fields) == 2 and n > 2)):
            entries.append(Entry(place, counted[1], counted[2]))
        elif len(fields) == 2 and len(fields[0]) == n > 2:
            entries.append(Entry(place, *fields))
        else:
            lone = len(fields) == 1 and not re.search(r"[-+.]", fields[0])
            entries.append(Entry(place, fields[0] if lone else fields))
    # numpy.savetxt writes a single sample as a column.
    if len(entries) == n > 1 and all(len(e.sample) == 1 and e.count == 1 for e in entries):
        return [Entry("the column", [entry.sample[0] for entry in entries])]
    return with_plain_counts(entries, None)


def _table(header: list[str], columns: Columns, lines: list[_Line], delimiter: str) -> list[Entry]:
    columns.check_known()
    if lines and (footer := _FOOTER.fullmatch(lines[-1][1])):
        place, _ = lines.pop()
        if int(footer[1]) != len(lines):
            raise InputError(f"{place}: only {len(lines)} of {footer[1]} rows were printed")
    # A printed table has no heading over its row numbers, which are unlike bits in all differing.
    firsts = {line.split()[0] for _, line in lines}
    numbered = delimiter == " " and len(firsts) == len(lines) and all(map(str.isdigit, firsts))
    numbered = numbered and (columns.count is not None or len(lines) > 2)
    entries, others = [], []
    for place, line in lines:
        cells = _cells(line, delimiter)
        if numbered and len(cells) == len(header) + 1:
            del cells[0]
        if len(cells) < len(header) or any(cells[len(header) :]):
            raise InputError(f"{place}: {len(cells)} cells under a header of {len(header)}")
        entries.append(columns.entry(place, cells))
        others += [cell for k, cell in enumerate(cells) if k != columns.count and len(cell) > 2]
    return with_plain_counts(entries, columns.whole_counts, others)


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise InputError(f"this is not CSV: {error}") from None
    return [cell.strip().removeprefix("'") for cell in cells]

"""Samples of a QUBO, from the forms in which solvers return them and people save them."""

from __future__ import annotations

import ast
import csv
import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

from ..errors import InputError

Count = int | float
# Where a sample stands, for messages; the sample; its count.
Entry = tuple[str, Any, Any]

_BITS = {"0": "0", "1": "1", "-1": "0", "+1": "1", "0.0": "0", "1.0": "1", "-1.0": "0"}
_BITS |= {"false": "0", "true": "1"}
_STRING_COLUMNS = {"bits", "bitstring", "bitstrings", "sample", "state", "outcome"}
_COUNT_COLUMNS = ("numoccurrences", "count", "counts", "shots", "frequency", "probability")
_OTHER_COLUMNS = {"", "energy", "objective", "index", "id", "shot"}


def count_samples(samples: object, names: Sequence[str], reverse: bool) -> dict[str, Count]:
    """How often each bit string, bit 0 first, occurs among samples held in Python."""
    return _tally(_entries(samples, names), names, reverse)


def parse_samples(text: str, names: Sequence[str], reverse: bool) -> dict[str, Count]:
    """The same for the text of a file: JSON, a printed dict or list, lines or CSV."""
    text = text.strip("\ufeff \t")
    structured = re.match(r"\s*(\{|\[\s*[\[{'\"]|\[[^\]]*\]\s*$|Counter\()", text)
    entries = _entries(parse_literal(text), names) if structured else _lines(text, names)
    return _tally(entries, names, reverse)


def _tally(entries: Iterable[Entry], names: Sequence[str], reverse: bool) -> dict[str, Count]:
    counts: dict[str, Count] = {}
    for place, sample, count in entries:
        try:
            bits = _bit_string(sample, names, reverse)
            counts[bits] = counts.get(bits, 0) + _count(count)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    if not any(counts.values()):
        raise InputError("there are no samples")
    return {bits: count for bits, count in counts.items() if count}


def parse_literal(text: str) -> object:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except (json.JSONDecodeError, RecursionError) as error:
        reason = str(error)
    # What Python prints: single quotes, and perhaps NumPy's and Counter's wrappers.
    printed = re.sub(r"\b(Counter|np\.\w+)\(", "(", text.strip())
    try:
        return ast.literal_eval(printed)
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        raise InputError(f"this is not valid JSON: {reason}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"the key {key!r} is given twice; keep one")
        found[key] = value
    return found


def _entries(samples: Any, names: Sequence[str]) -> Iterator[Entry]:
    if isinstance(samples, Mapping) and samples.get("type") == "SampleSet":
        samples = _sample_set(samples)
    if hasattr(samples, "record") and hasattr(samples, "variables"):
        for k, row in enumerate(samples.record, 1):
            named = dict(zip(samples.variables, row.sample.tolist(), strict=True))
            yield f"sample {k}", named, row.num_occurrences
    elif isinstance(samples, Mapping) and isinstance(samples.get("counts"), Mapping):
        yield from _entries(samples["counts"], names)
    elif isinstance(samples, Mapping) and not any(name in samples for name in names):
        yield from ((f"key {key!r}", key, count) for key, count in samples.items())
    elif isinstance(samples, str | Mapping):
        yield "the sample", samples, 1
    elif isinstance(samples, Iterable):
        items = list(samples)
        if items and not any(isinstance(item, Iterable) for item in items):
            items = [items]
        yield from ((f"sample {k}", item, 1) for k, item in enumerate(items, 1))
    else:
        raise InputError(f"expected bit strings, counts or a SampleSet, not {samples!r}")


def _sample_set(data: Mapping[str, Any]) -> object:
    import dimod

    try:
        return dimod.SampleSet.from_serializable(data)
    except (KeyError, TypeError, ValueError, IndexError) as error:
        raise InputError(f"dimod cannot read this SampleSet: {error!r}") from None


def _lines(text: str, names: Sequence[str]) -> Iterator[Entry]:
    lines = [
        (f"line {number}", line.strip(" "))
        for number, line in enumerate(text.splitlines(), 1)
        if line.strip(' \t,;"') and not line.lstrip().startswith("#")
    ]
    for position, (_, line) in enumerate(lines):
        if not re.search(r"[^\W\d_]", re.sub(r"(?i)0x[0-9a-f]+|\de[-+]?\d|true|false", "", line)):
            break
        for delimiter in ",;\t ":
            header = _cells(line, delimiter)
            if {*names} <= {*header} or _STRING_COLUMNS & {*map(_heading, header)}:
                yield from _table(header, lines[position + 1 :], delimiter, names)
                return
    for place, line in lines:
        fields = re.findall(r"""[^\s,;:"'\[\]()]+""", line)
        if len(fields) == 2 and (len(fields[0]) > 1 or len(names) == 1):
            yield place, fields[0], fields[1]
        else:
            yield place, fields[0] if len(fields) == 1 else fields, 1


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"this is not CSV: {error}") from None
    return [cell.strip().removeprefix("'") for cell in cells]


def _heading(cell: str) -> str:
    return re.sub(r"[\s_-]", "", cell.lower())


def _table(
    header: list[str], lines: list[tuple[str, str]], delimiter: str, names: Sequence[str]
) -> Iterator[Entry]:
    """Rows under a header that names either every bit or a column of bit strings."""
    others = {_heading(cell) for cell in header if cell not in names}
    named = {*names} <= {*header} and not others & _STRING_COLUMNS
    headings = ["" if named and cell in names else _heading(cell) for cell in header]
    strings = [k for k, heading in enumerate(headings) if heading in _STRING_COLUMNS]
    counts = [headings.index(heading) for heading in _COUNT_COLUMNS if heading in headings]
    unknown = [heading for heading in headings if heading not in _STRING_COLUMNS | _OTHER_COLUMNS]
    if unknown and not counts:
        column = header[headings.index(unknown[0])]
        raise InputError(f"name the column {column!r} count if it holds counts, else remove it")
    for place, line in lines:
        cells = _cells(line, delimiter)
        if len(cells) < len(header) or any(cells[len(header) :]):
            raise InputError(f"{place}: {len(cells)} cells under a header of {len(header)}")
        sample = dict(zip(header, cells, strict=False)) if named else cells[strings[0]]
        count = cells[counts[0]] if counts else "1"
        yield place, sample, count


def _bit_string(sample: Any, names: Sequence[str], reverse: bool) -> str:
    if isinstance(sample, Mapping):
        missing = [name for name in names if name not in sample]
        if missing:
            raise InputError(f"no value for the bit {missing[0]!r}; is this the right QUBO?")
        return _joined(sample[name] for name in names)
    if isinstance(sample, str) and re.fullmatch("0[xX][0-9a-fA-F]+", sample):
        # Qiskit's raw counts, in which bit 0 is the lowest.
        bits = f"{int(sample, 16):0{len(names)}b}"[::-1]
    elif isinstance(sample, Iterable):
        bits = _joined("".join(sample.split()) if isinstance(sample, str) else sample, sample)
        bits = bits[::-1] if reverse else bits
    else:
        raise InputError(f"expected a bit string in quotes or a list of bits, not {sample!r}")
    if len(bits) != len(names):
        cause = " A spreadsheet may have dropped leading zeros." if len(bits) < len(names) else ""
        raise InputError(f"{len(bits)} bits, but the QUBO has {len(names)}.{cause}")
    return bits


def _joined(values: Iterable[object], source: object = None) -> str:
    words = [str(value).lower() for value in values]
    for word in words:
        if word not in _BITS:
            shown = source if isinstance(source, str) else word
            raise InputError(f"{shown[:40]!r} is not made of bits; expected 0 and 1")
    if {"-1", "-1.0"} & {*words} and {"0", "0.0"} & {*words}:
        raise InputError("both 0 and -1 occur; give bits (0, 1) or spins (-1, 1)")
    return "".join(_BITS[word] for word in words)


def _count(value: object) -> Count:
    try:
        number = float(value) if isinstance(value, str | Real) else math.nan
    except (ValueError, OverflowError):
        number = math.nan
    if not 0 <= number < math.inf:
        raise InputError(f"the count {value!r} is not a number of at least 0, like 17 or 0.25")
    return int(number) if number.is_integer() else number

"""Samples that are held in Python, or were read from JSON."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

from ...errors import InputError
from .columns import Columns, missing_bit
from .tally import Entry


def object_entries(samples: Any, names: Sequence[str]) -> Iterator[Entry]:
    """Libraries are told by their classes' names, since importing them is slow and optional."""
    kinds = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(samples).__mro__}
    if any(library == "qiskit" for library, _ in kinds):
        return _qiskit(samples)
    if {("pandas", "DataFrame"), ("pandas", "Series")} & kinds:
        return _pandas(samples, names)
    if hasattr(samples, "record") and hasattr(samples, "variables"):
        return _sample_set(samples, names)
    if "sample" in (getattr(getattr(samples, "dtype", None), "names", None) or ()):
        raise InputError("a SampleSet's record does not name its columns; give the SampleSet")
    if hasattr(samples, "_asdict"):
        samples = samples._asdict()
    if isinstance(samples, Mapping):
        return _mapping(samples, names)
    if isinstance(samples, str):
        return iter([Entry("the sample", samples)])
    if isinstance(samples, Iterable):
        items = list(samples)
        # Qiskit gives a list of counts, one for each circuit.
        if len(items) == 1 and isinstance(items[0], Mapping) and items[0]:
            return object_entries(items[0], names)
        return _items(items, names)
    raise InputError(f"expected bit strings, counts or a SampleSet, not {samples!r}")


def _qiskit(samples: Any) -> Iterator[Entry]:
    samples = getattr(samples, "quasi_dists", samples)
    if type(samples).__name__ in ("PrimitiveResult", "list") and len(samples) == 1:
        samples = samples[0]
    for method in ("join_data", "get_counts"):
        samples = getattr(samples, method)() if hasattr(samples, method) else samples
    if not isinstance(samples, Mapping):
        raise InputError(
            f"cannot decode Qiskit's {type(samples).__name__}; give one circuit's Counts, "
            "BitArray or quasi-distribution"
        )
    for key, count in samples.items():
        yield Entry(f"key {key!r}", key if isinstance(key, str) else hex(key), count, "last")


def _pandas(samples: Any, names: Sequence[str]) -> Iterator[Entry]:
    if samples.ndim == 1 and samples.index.nlevels == 1:
        holds_samples = len(samples) and isinstance(samples.iloc[0], Iterable)
        if holds_samples or not samples.index.is_unique:
            return _items(samples.tolist(), names)
        return _mapping(samples.to_dict(), names)
    if samples.ndim == 1:
        samples = samples.rename("count").reset_index()
    elif Columns.of(list(map(str, samples.columns)), names) is None:
        samples = samples.reset_index(names="bits" if samples.index.nlevels == 1 else None)
        if not all(isinstance(key, str) for key in samples.iloc[:, 0]):
            raise missing_bit(list(map(str, samples.columns)), names)
    return _table(list(samples.columns), samples.itertuples(index=False, name=None), names)


def _sample_set(samples: Any, names: Sequence[str]) -> Iterator[Entry]:
    header = list(map(str, samples.variables))
    columns = Columns.of(header, names, names_first=True)
    if columns is None or isinstance(columns.bits, int):
        raise missing_bit(header, names)
    for k, row in enumerate(samples.record, 1):
        yield replace(columns.entry(f"sample {k}", row.sample.tolist()), count=row.num_occurrences)


def _mapping(samples: Mapping[Any, Any], names: Sequence[str]) -> Iterator[Entry]:
    values = list(samples.values())
    if samples.get("type") == "SampleSet":
        return _sample_set(_deserialised(samples), names)
    counts = samples.get("counts")
    if isinstance(counts, Mapping) and not _is_column(counts, values):
        return object_entries(counts, names)
    # The orients of pandas: split and table, then columns, index and list.
    if isinstance(samples.get("data"), list) and {"columns", "schema"} & samples.keys():
        if isinstance(samples.get("columns"), list):
            return _table(samples["columns"], samples["data"], names)
        return _items(samples["data"], names)
    columns = Columns.of(list(map(str, samples)), names, names_first=True) if names else None
    if values and all(isinstance(value, Mapping) for value in values):
        if Columns.of(list(map(str, values[0])), names) and not (columns and columns.by_name):
            return _items(values if columns is None or columns.count is None else [samples], names)
        rows = ([column.get(key) for column in values] for key in values[0])
        return _table(list(samples), rows, names)
    if columns and all(isinstance(v, list) and len(v) == len(values[0]) for v in values):
        return _table(list(samples), zip(*values, strict=True), names)
    numbered = all(str(key).isdigit() for key in samples)
    is_sample = columns and (
        columns.by_name
        or not numbered
        or (len(values) == len(names) and all(value in (0, 1, -1) for value in values))
    )
    if is_sample or any(name in samples for name in names):
        return (replace(entry, place="the sample") for entry in _items([samples], names))
    if isinstance(samples, Counter):
        check_counter(samples)
    return (Entry(f"key {key!r}", key, count) for key, count in samples.items())


def _is_column(counts: Mapping[Any, Any], values: list[Any]) -> bool:
    """Whether it is one of several mappings from the same row numbers."""
    alike = all(isinstance(value, Mapping) and value.keys() == counts.keys() for value in values)
    return alike and len(values) > 1 and list(map(str, counts))[:1] == ["0"]


def check_counter(counts: Mapping[Any, Any]) -> None:
    if counts and all(isinstance(key, Integral) for key in counts):
        raise InputError(
            "a Counter of numbers does not say which end is bit 0, and Qibo and Qiskit differ; "
            "count bit strings, or give a plain dict if bit 0 is the lowest"
        )


def _deserialised(data: Mapping[str, Any]) -> object:
    import dimod

    try:
        return dimod.SampleSet.from_serializable(data)
    except (KeyError, TypeError, ValueError, IndexError) as error:
        raise InputError(f"dimod cannot read this SampleSet: {error!r}") from None


def _table(labels: list[Any], rows: Iterable[Any], names: Sequence[str]) -> Iterator[Entry]:
    header = list(map(str, labels))
    columns = Columns.of(header, names)
    if columns is None:
        raise missing_bit(header, names)
    columns.check_known()
    for k, row in enumerate(rows, 1):
        if not isinstance(row, Sequence) or len(row) != len(header):
            raise InputError(f"row {k} does not have the {len(header)} cells of the header")
        yield _unnested(columns.entry(f"row {k}", row), names, {})


_Layouts = dict[tuple[Any, ...], Columns | None]


def _items(items: list[Any], names: Sequence[str]) -> Iterator[Entry]:
    if items and not any(isinstance(item, Iterable) for item in items):
        items = [items]
    layouts: _Layouts = {}
    # Pairs of a state's number and its count are told from samples of two bits by their size.
    pairs = [item for item in items if isinstance(item, tuple | list) and len(item) == 2]
    numbered = len(names) > 2 and any(isinstance(k, Integral) and int(k) > 1 for k, _ in pairs)
    for k, item in enumerate(items, 1):
        entry = Entry(f"sample {k}", item._asdict() if hasattr(item, "_asdict") else item)
        if _is_pair(entry.sample, len(names)) or (numbered and len(pairs) == len(items)):
            entry = Entry(entry.place, *item)
        yield _unnested(entry, names, layouts)


def _is_pair(item: Any, n: int) -> bool:
    """Whether it is a sample and its count, as `Counter.most_common` gives them."""
    if not isinstance(item, tuple | list) or len(item) != 2 or not isinstance(item[1], Real):
        return False
    if isinstance(item[0], str):
        return n == 1 or len(item[0]) > 1
    return isinstance(item[0], Iterable) and not isinstance(item[0], Mapping)


def _unnested(entry: Entry, names: Sequence[str], layouts: _Layouts) -> Entry:
    """The bits and the count of a record, whose sample may be a record in its turn."""
    while isinstance(record := entry.sample, Mapping):
        keys = tuple(record)
        if keys not in layouts:
            layouts[keys] = Columns.of(list(map(str, keys)), names, names_first=True)
        if (columns := layouts[keys]) is None:
            raise InputError(f"{entry.place}: {missing_bit(list(map(str, keys)), names)}")
        inner = columns.entry(entry.place, list(record.values()))
        entry = replace(inner, count=entry.count) if columns.count is None else inner
    return entry

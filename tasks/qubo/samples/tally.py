"""From samples in any spelling to counts of bit strings."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal

from ...errors import InputError

Count = int | float

_BITS = {"0": "0", "1": "1", "-1": "0", "false": "0", "true": "1"}
# Solvers write 0.9999999 for 1.
TOLERANCE = 1e-5


@dataclass(frozen=True)
class Entry:
    """A sample as it was given.

    Attributes:
        place: Where it stands, for messages.
        bit_zero: Whether bit 0 comes first or last, if the sample's source settles that.
    """

    place: str
    sample: Any
    count: Any = 1
    bit_zero: Literal["first", "last"] | None = None


class Tally(dict[str, Count]):
    """Counts by bit string.

    Attributes:
        assumed: How the bits were ordered, where the samples do not say: as the caller asked, or
            with bit 0 as the lowest bit of a number.
    """

    assumed: Literal["asked", "lowest"] | None = None


def tally(entries: Sequence[Entry], n: int, reverse: bool) -> Tally:
    numbered, signed = _are_numbers(entries, n), _is_quasi(entries)
    counts: dict[str, Count] = {}
    for entry in entries:
        try:
            bits = _bit_string(entry, n, reverse, numbered)
            counts[bits] = counts.get(bits, 0) + _count(entry.count, signed)
        except InputError as error:
            raise InputError(f"{entry.place}: {error}") from None
    result = Tally((bits, count) for bits, count in counts.items() if count)
    if not result:
        raise InputError("there are no samples")
    if not any(entry.bit_zero or _is_hex(entry.sample) for entry in entries):
        result.assumed = "lowest" if numbered else "asked"
    return result


def _are_numbers(entries: Sequence[Entry], n: int) -> bool:
    """Whether the samples are the numbers of states, and not bit strings without their zeros."""
    if not all(isinstance(entry.sample, str | Integral) for entry in entries):
        return False
    texts = [str(entry.sample) for entry in entries]
    if not all(re.fullmatch("0|[1-9][0-9]{0,4000}", t) and int(t) >> n == 0 for t in texts):
        return False
    return any(text.strip("01") for text in texts) or all(
        isinstance(entry.sample, Integral) and int(entry.sample) < 100 for entry in entries
    )


def _is_quasi(entries: Sequence[Entry]) -> bool:
    """Error mitigation gives shares that add up to 1, of which some are a little below 0."""
    shares = [_number(entry.count) for entry in entries]
    return all(-1 < share < 2 for share in shares) and abs(sum(shares) - 1) < 0.05


def _is_hex(sample: object) -> bool:
    return isinstance(sample, str) and re.fullmatch("0[xX][0-9a-fA-F]+", sample) is not None


def _bit_string(entry: Entry, n: int, reverse: bool, numbered: bool) -> str:
    sample = entry.sample
    if numbered or _is_hex(sample):
        # As in Qiskit and at IonQ, bit 0 is the lowest.
        bits = f"{int(str(sample), 0):0{n}b}"[::-1]
    elif isinstance(sample, Iterable | Integral):
        if isinstance(sample, Iterable) and not isinstance(sample, str):
            bits = _joined(sample)
        elif (bits := "".join(str(sample).split()).removeprefix("0b")).strip("01"):
            raise InputError(f"{str(sample)[:40]!r} is not made of bits; expected 0 and 1")
        backwards = reverse if entry.bit_zero is None else entry.bit_zero == "last"
        bits = bits[::-1] if backwards else bits
    else:
        raise InputError(f"expected a bit string in quotes or a list of bits, not {sample!r}")
    if len(bits) != n:
        cause = " A spreadsheet may have dropped leading zeros." if len(bits) < n else ""
        raise InputError(f"{len(bits)} bits, but the QUBO has {n}.{cause}")
    return bits


def _joined(values: Iterable[object]) -> str:
    words = [word if (word := str(value).lower()) in _BITS else _whole(word) for value in values]
    if "-1" in words and "0" in words:
        raise InputError("both 0 and -1 occur; give bits (0, 1) or spins (-1, 1)")
    return "".join(_BITS[word] for word in words)


def _whole(word: str) -> str:
    # "01" is two bits, not the number 1.
    number = math.nan if word.isdigit() else _number(word.replace(",", "."))
    if not abs(number) < 1.5 or abs(number - round(number)) > TOLERANCE:
        raise InputError(f"{word[:40]!r} is not made of bits; expected 0 and 1")
    return str(round(number))


def _number(value: object) -> float:
    try:
        return float(value) if isinstance(value, str | Real) else math.nan
    except (ValueError, OverflowError):
        return math.nan


def _count(value: object, signed: bool) -> Count:
    number = _number(value)
    if not (signed or 0 <= number < math.inf):
        raise InputError(f"the count {value!r} is not a number of at least 0, like 17 or 0.25")
    return int(number) if number.is_integer() else number

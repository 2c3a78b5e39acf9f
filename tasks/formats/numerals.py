"""Numbers as LP and MPS files spell them."""

import math
import re
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from ..errors import InputError
from ..model.numbers import Exact

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
INFINITY = ("inf", "infinity")

# A float is one of the two infinities.
Limit = Exact | float

_SIGNED_NUMBER = re.compile(rf"[+-]?{NUMBER}")
# Solvers write infinity as 1e20 or 1e30.
_INFINITE_FROM = 10**20


@lru_cache(maxsize=1024)
def parse_number(text: str) -> Exact:
    """The exact value of a decimal."""
    if not _SIGNED_NUMBER.fullmatch(text):
        hint = "; write decimals with a point" if "," in text else ""
        raise InputError(f"expected a number, not {quoted(text)}{hint}")
    if not text.lower().partition("e")[0].strip("+-.0"):
        return 0
    nearest = float(text)
    if len(text) > 400 or not 1e-300 <= abs(nearest) <= 1e300:
        raise InputError(f"{quoted(text)} is too long, or outside 1e-300 to 1e300; rescale it")
    value = Decimal(text)
    # Programs that print a double with 17 digits write 0.1 as 0.10000000000000001.
    if len(text) > 17 and abs(nearest) < 1e15 and value == Decimal(f"{nearest:.17g}"):
        value = Decimal(repr(nearest))
    numerator, denominator = value.as_integer_ratio()
    return numerator if denominator == 1 else Fraction(numerator, denominator)


@lru_cache(maxsize=1024)
def parse_limit(text: str) -> Limit:
    """A bound or a right side, which may be infinite."""
    if text.lower().lstrip("+-") in INFINITY or (
        _SIGNED_NUMBER.fullmatch(text) and abs(float(text)) >= _INFINITE_FROM
    ):
        return -math.inf if text.startswith("-") else math.inf
    return parse_number(text)


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")

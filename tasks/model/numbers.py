"""Exact arithmetic on a model's numbers."""

import math
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..errors import InputError
from .limits import MAX_INTEGER
from .program import Number

Exact = int | Fraction


def exact(value: Number) -> Exact:
    """The value that a number stands for: a float is its shortest decimal form."""
    if not isinstance(value, float):
        return value
    if value.is_integer() and abs(value) <= MAX_INTEGER:
        return int(value)
    return Fraction(Decimal(str(value)))


def simplest(value: Exact | Decimal) -> Number:
    """An int or a float if one stands for the value exactly, else a Fraction."""
    if type(value) is int:
        return value
    numerator, denominator = value.as_integer_ratio()
    if denominator == 1:
        return numerator
    if abs(numerator) < denominator * MAX_INTEGER:
        nearest = numerator / denominator
        if Decimal(repr(nearest)).as_integer_ratio() == (numerator, denominator):
            return nearest
    return Fraction(numerator, denominator)


def as_number(value: object, what: str) -> Number:
    """A caller's number of any numeric type, checked to be finite."""
    if isinstance(value, Integral | np.bool_):
        return int(value)
    if isinstance(value, Fraction) or (isinstance(value, Decimal) and value.is_finite()):
        return simplest(value)
    if isinstance(value, Real) and math.isfinite(value):
        # Through its text, so that a float32's 0.1 is one tenth too.
        number = float(str(value)) if isinstance(value, np.floating) else float(value)
        return int(number) if number.is_integer() and abs(number) <= MAX_INTEGER else number
    raise InputError(f"{what} must be a finite number, not {value!r}")


def scaled_to_integers(values: Iterable[Number]) -> tuple[list[int], int]:
    """The values times their least common denominator, and that denominator."""
    given: list[Any] = list(values)
    if {*map(type, given)} == {int}:
        return given, 1
    ratios = [exact(value).as_integer_ratio() for value in given]
    scale = math.lcm(*{denominator for _, denominator in ratios})
    return [numerator * (scale // denominator) for numerator, denominator in ratios], scale


def common_step(values: Iterable[Exact]) -> Fraction:
    """The largest number of which all the values are whole multiples; 0 if all are 0."""
    whole, scale = scaled_to_integers(values)
    return Fraction(math.gcd(*whole), scale)


def plain(value: Exact) -> int | float:
    """The int that the value is, or else the nearest float."""
    return float(value) if value % 1 else int(value)

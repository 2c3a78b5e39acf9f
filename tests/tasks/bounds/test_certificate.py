import math
import struct
from fractions import Fraction

import numpy as np
import pytest
from bigm.tasks.bounds.certificate import (
    TERMWISE,
    Block,
    certified_bound,
    from_dual,
    pack,
    termwise_range,
)
from bigm.tasks.bounds.sdp import lower_bound
from bigm.tasks.errors import InputError
from bigm.tasks.model.quadratic import Quadratic
from bigm.tasks.model.rounding import sum_down, sum_up
from hypothesis import given, settings
from hypothesis import strategies as st
from random_models import all_bits

SEEDS = st.integers(0, 2**32)


def exact_values(function):
    terms = list(zip(function.i, function.j, map(Fraction, function.w), strict=True))
    return [
        Fraction(function.offset) + sum(w for i, j, w in terms if x[i] and x[j])
        for x in all_bits(function.n)
    ]


@given(st.lists(st.floats(-1e300, 1e300)))
def test_directed_sums_are_the_nearest_doubles_on_their_side(terms):
    exact = sum(map(Fraction, terms))
    assert sum_down(terms) <= exact < math.nextafter(sum_down(terms), math.inf)
    assert sum_up(terms) >= exact > math.nextafter(sum_up(terms), -math.inf)


@given(SEEDS, st.integers(1, 6), st.sampled_from([1e-320, 1e-9, 1, 1e12]))
def test_any_blocks_give_a_true_bound(seed, n, scale):
    random = np.random.default_rng(seed)
    function = Quadratic.from_matrix(random.normal(size=(n, n)) * scale, scale)
    blocks = [
        Block(bits, np.tril(random.normal(size=(len(bits) + 1,) * 2)) * 0.2 * math.sqrt(scale))
        for bits in np.array_split(random.permutation(n), 3)[:2]
        if len(bits)
    ]
    values = exact_values(function)
    assert certified_bound(function, pack(blocks)) <= min(values)
    low, high = termwise_range(function)
    assert low <= min(values) <= max(values) <= high


@given(SEEDS)
def test_rounding_cannot_lift_a_tight_bound_above_the_minimum(seed):
    """A sum of large squares that vanish at one point leaves nothing but rounding to bound."""
    random = np.random.default_rng(seed)
    rows = random.normal(size=(6, 6)) * 1e4
    rows[:, 0] = -rows[:, 1:] @ random.integers(2, size=5)
    dual = rows.T @ rows
    function = Quadratic.from_matrix(dual[1:, 1:] + np.diag(2 * dual[0, 1:]), dual[0, 0])
    least = min(exact_values(function))
    assert least - 1e-2 < certified_bound(function, from_dual(dual)) <= least


def test_a_linear_function_is_bounded_exactly():
    assert termwise_range(Quadratic.from_matrix(np.diag([3, -2, -5]), 1)) == (-6, 4)


def test_the_stored_form_of_version_one_still_reads():
    """(x0 + x1 - 1)^2 is at least 0, where the termwise bound is -1."""
    function = Quadratic.from_matrix([[-1, 2], [0, -1]], 1)
    for code, width in (("f", 4), ("d", 8)):
        stored = b"BMC\x01" + struct.pack(f"<IB2I6{code}", 2, width, 0, 1, 1, 1, 0, -1, 0, 0)
        assert -1e-12 < certified_bound(function, stored) <= 0
    assert certified_bound(function, b"BMC\x01") == -1


@pytest.mark.parametrize(
    ("stored", "reason"),
    [
        (b"", "does not start"),
        (b"BMC\x04", "version 4"),
        (TERMWISE + b"\x01", "cut short"),
        (TERMWISE + struct.pack("<IBI2d", 1, 8, 0, 1, 1), "cut short"),
        (TERMWISE + struct.pack("<IB", 2**32 - 1, 8), "does not fit"),
        (TERMWISE + struct.pack("<IBI3e", 1, 2, 0, 1, 1, 1), "does not fit"),
        (TERMWISE + struct.pack("<IBI3d", 1, 8, 2, 1, 1, 1), "beyond"),
        (TERMWISE + struct.pack("<IB2I6d", 2, 8, 1, 1, *[0] * 6), "repeats"),
        (TERMWISE + struct.pack("<IBI3d", 1, 8, 0, 1, 1, 1) * 2, "repeats"),
        (TERMWISE + struct.pack("<IBI3d", 1, 8, 0, 1, math.nan, 1), "not finite"),
        (TERMWISE + struct.pack("<IBI3d", 1, 8, 0, 1e200, -1e200, 1), "too large"),
    ],
)
def test_bad_bytes_are_refused(stored, reason):
    with pytest.raises(InputError, match=reason):
        certified_bound(Quadratic.from_matrix([[-1, 2], [0, -1]]), stored)


@pytest.fixture(scope="module")
def solved():
    function = Quadratic.from_matrix(np.random.default_rng(0).normal(size=(4, 4)))
    return function, lower_bound(function).certificate, min(exact_values(function))


@settings(max_examples=300)
@given(changes=st.dictionaries(st.integers(0, 144), st.integers(0, 255), max_size=4))
@pytest.mark.filterwarnings("error")
def test_an_altered_certificate_is_refused_or_still_true(solved, changes):
    function, certificate, least = solved
    altered = bytes(changes.get(k, byte) for k, byte in enumerate(certificate))
    try:
        value = certified_bound(function, altered)
    except InputError:
        return
    assert value <= least

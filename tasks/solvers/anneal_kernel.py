"""The kernels that apply a layer to a state.

A state is kept as runs of eight real parts and then their eight imaginary parts, and with
amplitude x divided by i to the number of ones in x. That changes no probability, and makes the
mixer a real rotation that treats both parts alike. With its cosine factored out, a qubit then
costs one multiply-add for each number.
"""

from __future__ import annotations

from math import factorial, pi

from ..arrays import Floats, Ints
from ..jit import jit
from ..simd import (
    LANES,
    Vector,
    flip_bit_0,
    flip_bit_1,
    flip_bit_2,
    load,
    multiply_add,
    nearest_integer,
    splat,
    store,
)

# The Taylor series of sin(pi r) / r and cos(pi r) in r^2, highest term first. For |r| <= 1/2
# they are good to 2e-17.
_TERMS = 11
_SINE = tuple((-1) ** k * pi ** (2 * k + 1) / factorial(2 * k + 1) for k in range(_TERMS))[::-1]
_COSINE = tuple((-1) ** k * pi ** (2 * k) / factorial(2 * k) for k in range(_TERMS))[::-1]

# The numbers that are worked on at a time: 8 kB, well within any first-level cache.
_CHUNK = 1024
CHUNK_QUBITS = 9
# The phases of one chunk, and two vectors of factors.
SCRATCH = _CHUNK + 4 * LANES


@jit(_nrt=False)
def _phase(turns: Vector) -> tuple[Vector, Vector]:
    """The real and imaginary parts of ``exp(-2 pi i turns)``."""
    angle = turns - nearest_integer(turns)
    square = angle * angle
    half_sine, half_cosine = splat(_SINE[0]), splat(_COSINE[0])
    for term in range(1, _TERMS):
        half_sine = multiply_add(half_sine, square, splat(_SINE[term]))
        half_cosine = multiply_add(half_cosine, square, splat(_COSINE[term]))
    half_sine = half_sine * angle
    factor = splat(-2.0) * half_sine
    return multiply_add(factor, half_sine, splat(1.0)), factor * half_cosine


@jit(_nrt=False)
def _times(a: Vector, b: Vector, c: Vector, d: Vector) -> tuple[Vector, Vector]:
    """(a + ib) (c + id)"""
    return multiply_add(a, c, splat(-1.0) * (b * d)), multiply_add(a, d, b * c)


@jit(_nrt=False)
def rotate(
    state: Floats, start: int, stop: int, stride: int, t: float, u: float, w: float
) -> None:
    """Mix the three qubits that lie 1, 2 and 4 strides apart, by the tangents t, u and w.

    ``start`` and ``stop`` count sets of eight numbers that mix with each other.
    """
    for position in range(start, stop, LANES):
        i = (position & (stride - 1)) | (position & -stride) << 3
        a, b = load(state, i), load(state, i + stride)
        c, d = load(state, i + 2 * stride), load(state, i + 3 * stride)
        e, f = load(state, i + 4 * stride), load(state, i + 5 * stride)
        g, h = load(state, i + 6 * stride), load(state, i + 7 * stride)
        minus, plus = splat(-t), splat(t)
        a, b = multiply_add(minus, b, a), multiply_add(plus, a, b)
        c, d = multiply_add(minus, d, c), multiply_add(plus, c, d)
        e, f = multiply_add(minus, f, e), multiply_add(plus, e, f)
        g, h = multiply_add(minus, h, g), multiply_add(plus, g, h)
        minus, plus = splat(-u), splat(u)
        a, c = multiply_add(minus, c, a), multiply_add(plus, a, c)
        b, d = multiply_add(minus, d, b), multiply_add(plus, b, d)
        e, g = multiply_add(minus, g, e), multiply_add(plus, e, g)
        f, h = multiply_add(minus, h, f), multiply_add(plus, f, h)
        minus, plus = splat(-w), splat(w)
        store(state, i, multiply_add(minus, e, a))
        store(state, i + stride, multiply_add(minus, f, b))
        store(state, i + 2 * stride, multiply_add(minus, g, c))
        store(state, i + 3 * stride, multiply_add(minus, h, d))
        store(state, i + 4 * stride, multiply_add(plus, a, e))
        store(state, i + 5 * stride, multiply_add(plus, b, f))
        store(state, i + 6 * stride, multiply_add(plus, c, g))
        store(state, i + 7 * stride, multiply_add(plus, d, h))


@jit(_nrt=False)
def sweep(
    state: Floats,
    energies: Floats,
    start: int,
    stop: int,
    turns: float,
    scale: float,
    tangent: float,
    signs: Floats,
    strides: Ints,
    active: Floats,
    scratch: Floats,
) -> None:
    """Multiply part of a state by ``scale * exp(-2 pi i turns * energy)``, and mix its qubits.

    The three lowest qubits lie within a vector, and ``signs`` has a row for each. The others go
    in threes, with ``active`` 0 for any that is to be left alone. Each three are mixed as soon as
    the part that they span is ready, while it is still in the cache.

    The energy is quadratic, so a chunk's differs from the first chunk's by a linear function of
    its nine bits. A phase is then the first chunk's times a factor for each three of those bits,
    which takes a third of the arithmetic of a sine and a cosine.
    """
    first = splat(tangent) * load(signs, 0)
    second = splat(tangent) * load(signs, LANES)
    third = splat(tangent) * load(signs, 2 * LANES)
    for i in range(0, _CHUNK, 2 * LANES):
        re, im = _phase(splat(turns) * load(energies, i >> 1))
        store(scratch, i, splat(scale) * re)
        store(scratch, i + LANES, splat(scale) * im)
    middle, high = _CHUNK, _CHUNK + 2 * LANES
    for end in range(start + _CHUNK, stop + 1, _CHUNK):
        begin = end - _CHUNK
        base = begin >> 1
        for place, step in ((middle, LANES), (high, LANES * LANES)):
            for k in range(LANES):
                rise = energies[base + k * step] - energies[base]
                scratch[place + k] = rise - energies[k * step]
            re, im = _phase(splat(turns) * load(scratch, place))
            store(scratch, place, re)
            store(scratch, place + LANES, im)
        low_re, low_im = _phase(splat(turns) * (load(energies, base) - load(energies, 0)))
        for h in range(LANES):
            a, b = _times(
                low_re, low_im, splat(scratch[high + h]), splat(scratch[high + LANES + h])
            )
            for m in range(LANES):
                i = (h * LANES + m) * 2 * LANES
                re, im = _times(
                    a, b, splat(scratch[middle + m]), splat(scratch[middle + LANES + m])
                )
                re, im = _times(re, im, load(scratch, i), load(scratch, i + LANES))
                re, im = _times(re, im, load(state, begin + i), load(state, begin + i + LANES))
                re = multiply_add(first, flip_bit_0(re), re)
                im = multiply_add(first, flip_bit_0(im), im)
                re = multiply_add(second, flip_bit_1(re), re)
                im = multiply_add(second, flip_bit_1(im), im)
                store(state, begin + i, multiply_add(third, flip_bit_2(re), re))
                store(state, begin + i + LANES, multiply_add(third, flip_bit_2(im), im))
        for group in range(strides.shape[0]):
            span = 8 * strides[group] if 8 * strides[group] > _CHUNK else _CHUNK
            if end & (span - 1):
                break
            t, u, w = active[group, 0], active[group, 1], active[group, 2]
            stride = strides[group]
            rotate(
                state, (end - span) >> 3, end >> 3, stride, t * tangent, u * tangent, w * tangent
            )

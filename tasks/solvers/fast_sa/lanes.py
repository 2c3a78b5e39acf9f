"""Vectors of sixteen singles or doubles, as their arrays hold, and a random stream for each lane.

As in `simd`, each function's NumPy body is its definition, and no bounds are checked.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import models, register_model
from numpy.typing import DTypeLike, NDArray

from ...simd import aligned, compiles_to

LANES = 16
LARGEST_DRAW = 21.5
Reals = NDArray[np.floating[Any]]
Streams = NDArray[np.uint32]

_WORD = ir.IntType(32)
_WORDS, _SINGLES = ir.VectorType(_WORD, LANES), ir.VectorType(ir.FloatType(), LANES)
# A polynomial within 1.2e-5 of -log(x) on [1, 2], from the constant up.
_SERIES = (1.9367645, -3.5141022, 2.4400478, -1.1161006, 0.28382986, -0.030449332)


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(_Lanes)  # type: ignore[untyped-decorator]
def _model(manager: Any, kind: _Lanes) -> Any:
    element = manager.lookup(kind.dtype).get_value_type()
    return models.PrimitiveModel(manager, kind, ir.VectorType(element, LANES))


def _like_first(*arguments: Any) -> Any:
    return _Lanes(arguments[0].dtype)(*arguments)


def _vector(builder: Any, value: Any, element: Any) -> Any:
    """A number in every lane, or a vector, as singles or as doubles."""
    if not isinstance(value.type, ir.VectorType):
        empty = ir.VectorType(value.type, LANES)(ir.Undefined)
        first = builder.insert_element(empty, value, _WORD(0))
        value = builder.shuffle_vector(first, first, _WORDS([0] * LANES))
    convert = builder.fpext if element == ir.DoubleType() else builder.fptrunc
    return convert(value, ir.VectorType(element, LANES))


def _address(builder: Any, data: Any, start: Any) -> Any:
    kind = ir.VectorType(data.type.pointee, LANES)
    return builder.bitcast(builder.gep(data, [start]), kind.as_pointer())


def _emit_load(builder: Any, data: Any, start: Any) -> Any:
    return builder.load(_address(builder, data, start), align=4)


def _emit_store(builder: Any, data: Any, start: Any, a: Any) -> None:
    builder.store(a, _address(builder, data, start), align=4)


def _alike(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Later arguments become vectors like the first."""
    return lambda builder, a, *others: emit(
        builder, a, *(_vector(builder, other, a.type.element) for other in others)
    )


def _fused(builder: Any, a: Any, b: Any, c: Any) -> Any:
    return builder.fadd(builder.fmul(a, b, flags=["contract"]), c, flags=["contract"])


def _emit_below(builder: Any, a: Any, b: Any) -> Any:
    mask = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(LANES))
    return builder.zext(mask, ir.IntType(64))


def _emit_where_below(builder: Any, a: Any, b: Any, then: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), then, a.type(None))


def _emit_gather(builder: Any, like: Any, data: Any, start: Any, stride: Any) -> Any:
    vector = ir.VectorType(data.type.pointee, LANES)(ir.Undefined)
    for lane in range(LANES):
        place = builder.add(start, builder.mul(stride, stride.type(lane)))
        value = builder.load(builder.gep(data, [place]))
        vector = builder.insert_element(vector, value, _WORD(lane))
    return _vector(builder, vector, like.type.element)


def _emit_draw(builder: Any, data: Any, start: Any, state: Any) -> None:
    def words(value: int) -> Any:
        return _WORDS([value] * LANES)

    def singles(value: float) -> Any:
        return _SINGLES([float(np.float32(value))] * LANES)

    a, b, c, d = (_emit_load(builder, state, _WORD(k * LANES)) for k in range(4))
    odd = builder.or_(builder.lshr(builder.add(a, d), words(1)), words(1))
    c, d = builder.xor(c, a), builder.xor(d, b)
    turned = builder.or_(builder.shl(d, words(11)), builder.lshr(d, words(21)))
    following = builder.xor(a, d), builder.xor(b, c), builder.xor(c, builder.shl(b, words(9)))
    for k, row in enumerate([*following, turned]):
        _emit_store(builder, state, _WORD(k * LANES), row)

    bits = builder.bitcast(builder.sitofp(odd, _SINGLES), _WORDS)
    halvings = builder.sub(words(127 + 31), builder.lshr(bits, words(23)))
    mantissa = builder.or_(builder.and_(bits, words(2**23 - 1)), words(127 << 23))
    x = builder.bitcast(mantissa, _SINGLES)
    # In pairs of terms, since Horner's one long chain would keep the processor waiting.
    low, middle, high = (
        _fused(builder, x, singles(_SERIES[k + 1]), singles(_SERIES[k])) for k in (0, 2, 4)
    )
    low = _fused(builder, builder.sitofp(halvings, _SINGLES), singles(np.log(2)), low)
    square = builder.fmul(x, x)
    drawn = _fused(builder, _fused(builder, high, square, middle), square, low)
    _emit_store(builder, data, start, _vector(builder, drawn, data.type.pointee))


@compiles_to(_emit_load, _like_first, types.Array, types.Integer)
def load(array: Reals, start: int) -> Reals:
    return array.reshape(-1)[start : start + LANES].copy()


@compiles_to(_emit_store, types.void, types.Array, types.Integer, _Lanes)
def store(array: Reals, start: int, a: Reals) -> None:
    array.reshape(-1)[start : start + LANES] = a


@compiles_to(_emit_gather, _like_first, _Lanes, types.Array, types.Integer, types.Integer)
def gather(like: Reals, array: Reals, start: int, stride: int) -> Reals:
    return array.reshape(-1)[start + stride * np.arange(LANES)].astype(like.dtype)


@compiles_to(_alike(lambda builder, like, value: value), _like_first, _Lanes, types.Float)
def filled(like: Reals, value: float) -> Reals:
    return np.full_like(like, value)


@compiles_to(_alike(_fused), _like_first, _Lanes, types.Type, types.Type)
def multiply_add(a: Reals, b: Reals | float, c: Reals | float) -> Reals:
    return np.asarray(a * b + c, a.dtype)


@compiles_to(_alike(_emit_below), types.int64, _Lanes, types.Type)
def below(a: Reals, b: Reals | float) -> int:
    """A mask with bit k set where lane k of ``a`` is the smaller."""
    return int((a < b) @ (1 << np.arange(LANES)))


@compiles_to(_emit_where_below, _like_first, _Lanes, _Lanes, _Lanes)
def where_below(a: Reals, b: Reals, then: Reals) -> Reals:
    return np.where(a < b, then, 0)


@compiles_to(
    lambda builder, mask: builder.cttz(mask, ir.IntType(1)(1)), types.int64, types.Integer
)
def first_lane(mask: int) -> int:
    """The lowest bit that is set in a mask other than 0."""
    return (mask & -mask).bit_length() - 1


@compiles_to(_emit_draw, types.void, types.Array, types.Integer, types.Array)
def draw(array: Reals, start: int, state: Streams) -> None:
    """Store exponential draws of mean 1, from a xoshiro128+ in each column of four words.

    They lie below `LARGEST_DRAW`. Kernels have them to 2e-5.
    """
    a, b, c, d = state
    store(array, start, -np.log(((a + d) >> 1 | 1) / 2**31))
    c, d = c ^ a, d ^ b
    state[:] = np.stack([a ^ d, b ^ c, c ^ b << 9, d << 11 | d >> 21])


def zeros(height: int, width: int, kind: DTypeLike) -> Reals:
    """A matrix that starts on a cache line."""
    size = height * width
    doubles = aligned(-(-size * np.dtype(kind).itemsize // 8))
    return doubles.view(kind)[:size].reshape(height, width)

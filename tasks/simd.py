"""Vectors of eight doubles, for use in kernels.

LLVM lowers them to whatever the machine has: one AVX-512 register, two of AVX2, four of NEON.
Its own vectoriser cannot keep a butterfly in registers or exchange lanes, so kernels say what
they mean. Each function's NumPy body is its definition, and is what runs outside a kernel.
Vectors also take ``+ - * /``.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from .arrays import Floats

LANES = 8
Vector = Floats
F = TypeVar("F", bound=Callable[..., Any])

_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


class _VectorType(types.Type):  # type: ignore[misc]
    pass


_VECTOR = _VectorType("Vector")
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))


def _compiles_to(emit: Callable[..., Any], result: Any, *arguments: Any) -> Callable[[F], F]:
    """Make kernels replace a function by ``emit(builder, *values)``; arrays come as pointers."""

    def typer(template: Any, given: Any, keywords: Any) -> Any:
        fits = len(given) == len(arguments) and all(
            isinstance(kind, wanted) for kind, wanted in zip(given, arguments, strict=True)
        )
        return result(*map(types.unliteral, given)) if fits else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        plain = [
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else value
            for kind, value in zip(signature.args, values, strict=True)
        ]
        emitted = emit(builder, *plain)
        return context.get_dummy_value() if result is types.void else emitted

    def register(function: F) -> F:
        rule = type(function.__name__, (AbstractTemplate,), {"key": function, "generic": typer})
        infer_global(function, types.Function(rule))
        lower_builtin(function, *arguments)(lower)
        return function

    return register


# For kernels with vectors of their own.
compiles_to = _compiles_to


def _lanewise(emit: Callable[..., Any], count: int) -> Callable[[F], F]:
    return _compiles_to(emit, _VECTOR, *[_VectorType] * count)


def _intrinsic(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES] * len(values))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v8f64")
        return builder.call(function, values)

    return emit


def _address(builder: Any, data: Any, start: Any) -> Any:
    return builder.bitcast(builder.gep(data, [start]), _DOUBLES.as_pointer())


def _shuffle(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, LANES)(lanes))


def _exchange(distance: int) -> Callable[..., Any]:
    return lambda builder, a: _shuffle(builder, a, [lane ^ distance for lane in range(LANES)])


def _emit_splat(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_DOUBLES(ir.Undefined), value, _INDEX(0))
    return _shuffle(builder, first, [0] * LANES)


def _emit_above(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), then, otherwise)


def _emit_minimum(builder: Any, a: Any, b: Any) -> Any:
    return _emit_above(builder, b, a, a, b)


def _fold(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, vector: Any) -> Any:
        for distance in (4, 2, 1):
            vector = combine(builder, vector, _exchange(distance)(builder, vector))
        return builder.extract_element(vector, _INDEX(0))

    return emit


_lanewise(ir.IRBuilder.fadd, 2)(operator.add)
_lanewise(ir.IRBuilder.fsub, 2)(operator.sub)
_lanewise(ir.IRBuilder.fmul, 2)(operator.mul)
_lanewise(ir.IRBuilder.fdiv, 2)(operator.truediv)


@_compiles_to(
    lambda builder, data, start: builder.load(_address(builder, data, start), align=8),
    _VECTOR,
    types.Array,
    types.Integer,
)
def load(array: Floats, start: int) -> Vector:
    """Eight values of a C-ordered array from a flat position, with no check of its bounds."""
    return array.reshape(-1)[start : start + LANES].copy()


@_compiles_to(
    lambda builder, data, start, a: builder.store(a, _address(builder, data, start), align=8),
    types.void,
    types.Array,
    types.Integer,
    _VectorType,
)
def store(array: Floats, start: int, a: Vector) -> None:
    array.reshape(-1)[start : start + LANES] = a


@_compiles_to(_emit_splat, _VECTOR, types.Float)
def splat(value: float) -> Vector:
    return np.full(LANES, value)


@_lanewise(_intrinsic("fmuladd"), 3)
def multiply_add(a: Vector, b: Vector, c: Vector) -> Vector:
    return a * b + c


@_lanewise(_intrinsic("rint"), 1)
def nearest_integer(a: Vector) -> Vector:
    return np.rint(a)


@_lanewise(_emit_minimum, 2)
def minimum(a: Vector, b: Vector) -> Vector:
    return np.minimum(a, b)


@_lanewise(_emit_above, 4)
def where_above(a: Vector, b: Vector, then: Vector, otherwise: Vector) -> Vector:
    return np.where(a > b, then, otherwise)


@_lanewise(_exchange(1), 1)
def flip_bit_0(a: Vector) -> Vector:
    return np.asarray(a[np.arange(LANES) ^ 1])


@_lanewise(_exchange(2), 1)
def flip_bit_1(a: Vector) -> Vector:
    return np.asarray(a[np.arange(LANES) ^ 2])


@_lanewise(_exchange(4), 1)
def flip_bit_2(a: Vector) -> Vector:
    return np.asarray(a[np.arange(LANES) ^ 4])


@_compiles_to(_fold(ir.IRBuilder.fadd), types.float64, _VectorType)
def total(a: Vector) -> float:
    return float(a.sum())


@_compiles_to(_fold(_emit_minimum), types.float64, _VectorType)
def least(a: Vector) -> float:
    return float(a.min())


def aligned(size: int) -> Floats:
    """Zeros that start on a cache line, so that no vector straddles two."""
    spare = np.zeros(size + LANES)
    skip = -spare.ctypes.data // spare.itemsize % LANES
    return spare[skip : skip + size]

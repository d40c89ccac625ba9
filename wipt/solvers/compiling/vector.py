"""Loops over one row that the compiler turns into SIMD, which libm's log and exp would prevent."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending

from wipt.solvers.compiling.jit import inline, loop
from wipt.solvers.compiling.lowering import numba_type
from wipt.solvers.compiling.records import Indices, Mutable, Row

HUGE = 1e300
LN2 = math.log(2)
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_DOUBLE = ir.DoubleType()


def _instruction(emit: Callable[..., Any]) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Compile calls to a function as the LLVM instruction that `emit` builds."""

    def register(function: Callable[..., Any]) -> Callable[..., Any]:
        *arguments, result = map(numba_type, function.__annotations__.values())
        typers = (lambda a: result(*arguments), lambda a, b: result(*arguments))
        extending.type_callable(function)(lambda _: typers[len(arguments) - 1])
        extending.lower_builtin(function, *arguments)(lambda _, ir, __, values: emit(ir, *values))
        return function

    return register


def _extremum(name: str) -> Callable[..., Any]:
    def emit(builder: Any, left: Any, right: Any) -> Any:
        kind = ir.FunctionType(_DOUBLE, [_DOUBLE, _DOUBLE])
        function = builder.module.declare_intrinsic(name, [_DOUBLE], kind)
        return builder.call(function, [left, right], fastmath=("fast",))

    return emit


@_instruction(_extremum("llvm.maxnum"))
def larger(left: float, right: float) -> float:
    """`max` of finite numbers. A running one vectorises, unlike one made of comparisons."""
    return max(left, right)


@_instruction(_extremum("llvm.minnum"))
def smaller(left: float, right: float) -> float:
    return min(left, right)


@_instruction(lambda builder, value: builder.bitcast(value, ir.IntType(64)))
def _to_bits(value: float) -> int:
    return int(np.float64(value).view(np.int64))


@_instruction(lambda builder, bits: builder.bitcast(bits, _DOUBLE))
def _from_bits(bits: int) -> float:
    return np.int64(bits).view(np.float64)


# By way of 32 bits, since processors without AVX-512 convert no wider vectors.
@_instruction(lambda builder, n: builder.sitofp(builder.trunc(n, ir.IntType(32)), _DOUBLE))
def _to_float(small: int) -> float:
    return float(small)


@_instruction(lambda builder, x: builder.sext(builder.fptosi(x, ir.IntType(32)), ir.IntType(64)))
def _truncate(small: float) -> int:
    return int(small) if math.isfinite(small) else 0


@inline
def log(x: float) -> float:
    """The natural logarithm of a positive normal number, to a few units in the last place."""
    bits = _to_bits(x)
    exponent = (bits - _SQRT_HALF_BITS) >> 52
    mantissa = _from_bits(bits - (exponent << 52))
    s = (mantissa - 1) / (mantissa + 1)
    z = s * s
    tail = 1 / 11 + z * (1 / 13 + z * (1 / 15 + z * (1 / 17)))
    series = 1 + z * (1 / 3 + z * (1 / 5 + z * (1 / 7 + z * (1 / 9 + z * tail))))
    return _to_float(exponent) * LN2 + 2 * s * series


@inline
def exp_of_negative(x: float) -> float:
    """exp(x) for x <= 0 to a relative 1e-8, and 0 below -40."""
    clipped = larger(x, -40.0)
    exponent = _truncate(clipped * (1 / LN2) - 0.5)
    r = clipped - _to_float(exponent) * LN2
    tail = 1 / 120 + r * (1 / 720 + r * (1 / 5040))
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * tail))))
    return series * _from_bits((exponent + 1023) << 52) if x > -40 else 0.0


@loop
def fill(row: Mutable[Row], value: float) -> None:
    for i in range(len(row)):
        row[i] = value


@loop
def copy(target: Mutable[Row], source: Row) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@loop
def copy_indices(target: Mutable[Indices], source: Indices) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@loop
def add_scaled(target: Mutable[Row], factor: float, source: Row) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@loop
def total(row: Row) -> float:
    result = 0.0
    for i in range(len(row)):
        result += row[i]
    return result


@loop
def dot(left: Row, right: Row) -> float:
    result = 0.0
    for i in range(len(left)):
        result += left[i] * right[i]
    return result


@loop
def largest(row: Row) -> float:
    result = -HUGE
    for i in range(len(row)):
        result = larger(row[i], result)
    return result


@loop
def find(row: Row, value: float) -> int:
    """The first place that holds the value, or else the last place."""
    index = len(row) - 1
    for i in range(len(row)):
        index = min(index, i if row[i] == value else len(row))
    return index


@inline
def argmax(row: Row) -> int:
    return find(row, largest(row))

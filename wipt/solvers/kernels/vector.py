"""Loops over one row that the compiler turns into SIMD, which libm's log and exp would prevent."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from wipt.model import Floats
from wipt.solvers.kernels.jit import loop

HUGE = 1e300
LN2 = float(np.log(2))
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD


def _bit_cast(source: Any, target: Any) -> Any:
    def typer(typing_context: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), generate

    return intrinsic(typer)


def _extremum(name: str) -> Any:
    """LLVM's own maximum or minimum: a running one vectorises, unlike one made of comparisons."""

    def typer(typing_context: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            double = ir.DoubleType()
            kind = ir.FunctionType(double, [double, double])
            function = builder.module.declare_intrinsic(name, [double], kind)
            return builder.call(function, arguments, fastmath=("fast",))

        return types.float64(types.float64, types.float64), generate

    return intrinsic(typer)


_larger, _smaller = _extremum("llvm.maxnum"), _extremum("llvm.minnum")
_to_bits = _bit_cast(types.float64, types.int64)
_from_bits = _bit_cast(types.int64, types.float64)


@loop
def log(x: float) -> float:
    """The natural logarithm of a positive normal number, to a few units in the last place."""
    bits = _to_bits(x)
    exponent = (bits - _SQRT_HALF_BITS) >> 52
    mantissa = _from_bits(bits - (exponent << 52))
    s = (mantissa - 1) / (mantissa + 1)
    z = s * s
    tail = 1 / 11 + z * (1 / 13 + z * (1 / 15 + z * (1 / 17)))
    series = 1 + z * (1 / 3 + z * (1 / 5 + z * (1 / 7 + z * (1 / 9 + z * tail))))
    return np.int32(exponent) * LN2 + 2 * s * series


@loop
def exp_of_negative(x: float) -> float:
    """exp(x) for x <= 0 to a relative 1e-11, and 0 below -40."""
    clipped = max(x, -40.0)
    exponent = np.floor(clipped * (1 / LN2) + 0.5)
    r = clipped - exponent * LN2
    tail = 1 / 120 + r * (1 / 720 + r * (1 / 5040 + r * (1 / 40320 + r * (1 / 362880))))
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * tail))))
    scale = _from_bits((np.int64(np.int32(exponent)) + 1023) << 52)
    return series * scale if x > -40 else 0.0


@loop
def fill(row: Floats, value: float) -> None:
    for i in range(len(row)):
        row[i] = value


@loop
def copy(target: Any, source: Any) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@loop
def add_scaled(target: Floats, factor: float, source: Floats) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@loop
def multiply(target: Floats, left: Floats, right: Floats) -> None:
    for i in range(len(target)):
        target[i] = left[i] * right[i]


@loop
def total(row: Floats) -> float:
    result = 0.0
    for i in range(len(row)):
        result += row[i]
    return result


@loop
def dot(left: Floats, right: Floats) -> float:
    result = 0.0
    for i in range(len(left)):
        result += left[i] * right[i]
    return result


@loop
def largest(row: Floats) -> float:
    result = -HUGE
    for i in range(len(row)):
        result = _larger(row[i], result)
    return result


@loop
def largest_gap(left: Floats, right: Floats) -> float:
    result = -HUGE
    for i in range(len(left)):
        result = _larger(left[i] - right[i], result)
    return result


@loop
def smallest(row: Floats) -> float:
    result = HUGE
    for i in range(len(row)):
        result = _smaller(row[i], result)
    return result


@loop
def argmax(row: Floats) -> int:
    peak = largest(row)
    index = len(row) - 1
    for i in range(len(row)):
        index = min(index, i if row[i] == peak else len(row))
    return index


@loop
def total_log(row: Floats) -> float:
    """The sum of the logarithms of values from 1 to 1,000, by one logarithm for each 64."""
    result = 0.0
    for start in range(0, len(row), 64):
        part, product = row[start : start + 64], 1.0
        for i in range(len(part)):
            product *= part[i]
        result += log(product)
    return result

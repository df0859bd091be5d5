"""Vectors that are read and written by byte address, for the peaks kernel. Nothing here checks bounds."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, config
from numba.extending import intrinsic

from pqraaa.kernels.vector import Vector, doubles, filler, pick

_FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
# Two registers' worth: four such accumulators keep both multiply-add units busy without spilling.
LANES = 16 if "+avx512f" in _FEATURES else 8

_DOUBLES = doubles(LANES)
_BITS = ir.VectorType(ir.IntType(64), LANES)
_INT = ir.IntType(32)
_vector = Vector(LANES)

splat = filler(_vector)


@intrinsic
def load(_: Any, address: Any) -> Any:
    """The vector stored at `address`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(builder.inttoptr(args[0], _DOUBLES.as_pointer()), align=8)

    return _vector(types.intp), emit


@intrinsic
def store(_: Any, address: Any, value: Any) -> Any:
    """Write a vector to `address`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[1], builder.inttoptr(args[0], _DOUBLES.as_pointer()), align=8)
        return context.get_dummy_value()

    return types.void(types.intp, _vector), emit


@intrinsic
def prefetch(_: Any, address: Any) -> Any:
    """Start loading the vector at `address`, which need not be valid, into the second-level cache."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [pointer, _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for offset in range(0, 8 * LANES, 64):
            line = builder.inttoptr(builder.add(args[0], args[0].type(offset)), pointer)
            builder.call(function, [line, _INT(0), _INT(2), _INT(1)])
        return context.get_dummy_value()

    return types.void(types.intp), emit


@intrinsic
def scalar(_: Any, address: Any) -> Any:
    """The double stored at `address`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(builder.inttoptr(args[0], ir.DoubleType().as_pointer()))

    return types.float64(types.intp), emit


@intrinsic
def peak(_: Any, so_far: Any, value: Any, paired: Any) -> Any:
    """The larger of `so_far` and the squared magnitude of `value`, whose lanes are (re, im) if `paired`.

    Comparing the bits as unsigned integers orders non-negative doubles and lets a NaN win.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        square = builder.fmul(args[1], args[1])
        both = builder.fadd(square, pick(builder, square, [lane ^ 1 for lane in range(LANES)]))
        new = builder.bitcast(builder.select(args[2], both, square), _BITS)
        old = builder.bitcast(args[0], _BITS)
        return builder.bitcast(builder.select(builder.icmp_unsigned(">", new, old), new, old), _DOUBLES)

    return _vector(_vector, _vector, types.boolean), emit

"""Machine code from LLVM's own language, for a kernel so small that loading numba would cost more than it saves.

Loading LLVM and compiling take some hundredths of a second, so nothing is cached on disk.
"""

import ctypes
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

from llvmlite import binding, ir

INTEGER = ir.IntType(64)


@cache
def processor() -> tuple[str, str]:
    """Return the name and the features of the processor to compile for. numba's variables override them."""
    name = os.environ.get("NUMBA_CPU_NAME")
    features = os.environ.get("NUMBA_CPU_FEATURES", "" if name == "generic" else None)
    if features is None:
        features = ""
        with suppress(RuntimeError):
            features = binding.get_host_cpu_features().flatten()
    return name or binding.get_host_cpu_name(), features


def native(emit: Callable[..., None], n_arguments: int) -> Callable[..., None]:
    """Compile a function of integers, whose body `emit(builder, *arguments)` writes."""
    module = ir.Module()
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [INTEGER] * n_arguments), "kernel")
    builder = ir.IRBuilder(function.append_basic_block())
    emit(builder, *function.args)
    builder.ret_void()
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    name, features = processor()
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(name, features, jit=True)
    engine = binding.create_mcjit_compiler(binding.parse_assembly(str(module)), machine)
    engine.finalize_object()
    compiled: Any = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * n_arguments)(engine.get_function_address("kernel"))
    compiled.engine = engine  # which owns the code
    return compiled


def loop(builder: Any, count: Any, body: Callable[..., Any], carried: Sequence[Any] = ()) -> list[Any]:
    """Emit `for i in range(count): carried = body(i, *carried)`, and return the last `carried`."""
    before, (head, inside, after) = builder.block, (builder.append_basic_block() for _ in range(3))
    builder.branch(head)
    builder.position_at_end(head)
    first = [INTEGER(0), *carried]
    variables = [builder.phi(value.type) for value in first]
    builder.cbranch(builder.icmp_signed("<", variables[0], count), inside, after)
    builder.position_at_end(inside)
    results = body(*variables) or ()
    for variable, start, then in zip(variables, first, [builder.add(variables[0], INTEGER(1)), *results], strict=True):
        variable.add_incoming(start, before)
        variable.add_incoming(then, builder.block)
    builder.branch(head)
    builder.position_at_end(after)
    return variables[1:]


class Lanes:
    """Emits work on vectors of `count` doubles, which are read and written by byte address, unchecked."""

    def __init__(self, builder: Any, count: int) -> None:
        self.builder, self.count = builder, count
        self._type = ir.VectorType(ir.DoubleType(), count)
        kind = ir.FunctionType(ir.VoidType(), [ir.IntType(8).as_pointer(), *[ir.IntType(32)] * 3])
        self._prefetch = ir.Function(builder.module, kind, "llvm.prefetch.p0")

    def offset(self, start: Any, index: Any, step: Any = 1) -> Any:
        """start + index * step, of which the last two may be Python's integers."""
        if isinstance(index, int) and isinstance(step, int):
            return self.builder.add(start, INTEGER(index * step)) if index else start
        index, step = (INTEGER(n) if isinstance(n, int) else n for n in (index, step))
        return self.builder.add(start, self.builder.mul(index, step))

    def least(self, one: Any, other: Any) -> Any:
        return self.builder.select(self.builder.icmp_signed("<", one, other), one, other)

    def load(self, address: Any) -> Any:
        return self.builder.load(self.builder.inttoptr(address, self._type.as_pointer()), align=8)

    def store(self, address: Any, vector: Any) -> None:
        self.builder.store(vector, self.builder.inttoptr(address, self._type.as_pointer()), align=8)

    def splat(self, address: Any) -> Any:
        """The double at `address`, in every lane."""
        value = self.builder.load(self.builder.inttoptr(address, ir.DoubleType().as_pointer()))
        first = self.builder.insert_element(self._type(None), value, INTEGER(0))
        return self.pick(first, first, [0] * self.count)

    def pick(self, one: Any, other: Any, lanes: list[int]) -> Any:
        """These lanes of two vectors side by side."""
        return self.builder.shuffle_vector(one, other, ir.VectorType(ir.IntType(32), len(lanes))(lanes))

    def prefetch(self, address: Any) -> None:
        """Start loading the line at `address`, which need not be valid, into the second-level cache."""
        pointer = self.builder.inttoptr(address, ir.IntType(8).as_pointer())
        self.builder.call(self._prefetch, [pointer, *map(ir.IntType(32), (0, 2, 1))])

    def product(self, a: Any, b: Any) -> Any:
        return self.builder.fmul(a, b, flags=["contract"])

    def plus(self, x: Any, a: Any, b: Any) -> Any:
        """x + a b, fused where the processor can."""
        return self.builder.fadd(x, self.product(a, b), flags=["contract"])

    def minus(self, x: Any, a: Any, b: Any) -> Any:
        return self.builder.fsub(x, self.product(a, b), flags=["contract"])

    def larger(self, one: Any, other: Any) -> Any:
        """The maximum, which is the cheaper but may lose a NaN."""
        return self.builder.select(self.builder.fcmp_ordered(">", one, other), one, other)

    def larger_or_nan(self, one: Any, other: Any) -> Any:
        """The maximum of numbers >= 0. Comparing their bits as unsigned integers lets a NaN win."""
        one, other = (self.builder.bitcast(x, ir.VectorType(INTEGER, self.count)) for x in (one, other))
        larger = self.builder.select(self.builder.icmp_unsigned(">", one, other), one, other)
        return self.builder.bitcast(larger, self._type)

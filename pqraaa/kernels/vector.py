"""A numba type for a fixed number of doubles that live in vector registers.

LLVM's loop vectoriser gains little on loops that are short, or whose length is known only at run time. This type
states the vectors outright, and LLVM maps them onto any processor. Vectors of one length take +, - and *, fused
where the processor can.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable


class Vector(types.Type):
    """`lanes` doubles."""

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        super().__init__(name=f"pqraaa.Vector{lanes}")


def doubles(lanes: int) -> Any:
    """Return LLVM's type for that many doubles."""
    return ir.VectorType(ir.DoubleType(), lanes)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, doubles(vector.lanes))


def _define(operation: Callable[..., Any], instruction: str) -> None:
    type_callable(operation)(lambda context: lambda a, b: a if isinstance(a, Vector) and a == b else None)
    lower_builtin(operation, Vector, Vector)(
        lambda context, builder, signature, args: getattr(builder, instruction)(*args, flags=["contract"])
    )


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


def pick(builder: Any, vector: Any, lanes: list[int]) -> Any:
    """Emit the vector made of these lanes of another."""
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes))


def spread(builder: Any, double: Any, lanes: int) -> Any:
    """Emit the vector with this double in every lane."""
    return pick(
        builder, builder.insert_element(ir.Constant(doubles(lanes), None), double, ir.IntType(32)(0)), [0] * lanes
    )


def filler(vector: Vector) -> Any:
    """Return the intrinsic that puts a double in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return spread(builder, args[0], vector.lanes)

    return intrinsic(lambda typing, value: (vector(types.float64), emit))

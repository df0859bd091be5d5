"""A numba type for a tile of ROWS x COLUMNS doubles that lives in vector registers.

LLVM's loop vectoriser gains little on loops as short as a Gauss rule, and cannot keep a recurrence of
unknown length in registers. This type states the vectors outright; LLVM maps them onto any processor.
Tiles take +, - and *. Nothing here checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

ROWS, COLUMNS = 4, 8
# The length of a running sum: a tile is folded to this many lanes, to save on loads and stores.
FOLDED = 8
_SIZE = ROWS * COLUMNS
_DOUBLES = ir.VectorType(ir.DoubleType(), _SIZE)
_FUSED = ["contract"]


class _TileType(types.Type):
    def __init__(self) -> None:
        super().__init__("Tile")


_tile = _TileType()


@register_model(_TileType)
class _TileModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _DOUBLES)


def _define(operation: Callable[..., Any], instruction: str) -> None:
    type_callable(operation)(lambda context: lambda a, b: _tile if a == b == _tile else None)
    lower_builtin(operation, _TileType, _TileType)(
        lambda context, builder, signature, args: getattr(builder, instruction)(*args, flags=_FUSED)
    )


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


def _pick(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes))


def _read(context: Any, builder: Any, signature: Any, args: Any, length: int) -> tuple[Any, Any]:
    """Return `length` doubles of the array args[0] from the flat index args[1] on, and their address."""
    vector = ir.VectorType(ir.DoubleType(), length)
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    address = builder.bitcast(builder.gep(data, [args[1]]), vector.as_pointer())
    return builder.load(address, align=8), address


def _loader(length: int, lanes: list[int]) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _pick(builder, _read(context, builder, signature, args, length)[0], lanes)

    return intrinsic(lambda typing, array, start: (_tile(array, types.intp), generate))


# down(array, start) is the tile with array[start + i] all along row i; across has it down column i.
down = _loader(ROWS, [lane // COLUMNS for lane in range(_SIZE)])
across = _loader(COLUMNS, [lane % COLUMNS for lane in range(_SIZE)])


@intrinsic
def filled(typing: Any, value: Any) -> Any:
    """Return the tile with `value` everywhere."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.insert_element(ir.Constant(_DOUBLES, None), args[0], ir.IntType(32)(0))
        return _pick(builder, first, [0] * _SIZE)

    return _tile(types.float64), generate


@intrinsic
def rough_inverse_root(typing: Any, tile: Any) -> Any:
    """Return 1 / sqrt(tile) in single precision, which is several times faster than in double."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        singles = ir.VectorType(ir.FloatType(), _SIZE)
        sqrt = get_or_insert_function(builder.module, ir.FunctionType(singles, [singles]), f"llvm.sqrt.v{_SIZE}f32")
        root = builder.call(sqrt, [builder.fptrunc(args[0], singles)], fastmath=["fast"])
        return builder.fpext(builder.fdiv(ir.Constant(singles, [1.0] * _SIZE), root, flags=["fast"]), _DOUBLES)

    return _tile(_tile), generate


@intrinsic
def accumulate(typing: Any, array: Any, start: Any, tile: Any) -> Any:
    """Add the tile to array[start : start + FOLDED], so that their sum grows by the tile's."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        total, address = _read(context, builder, signature, args, FOLDED)
        for lane in range(0, _SIZE, FOLDED):
            total = builder.fadd(total, _pick(builder, args[2], list(range(lane, lane + FOLDED))))
        builder.store(total, address, align=8)

    return types.void(array, types.intp, _tile), generate

"""Vectors as tiles of ROWS x COLUMNS doubles, for sums over pairs of quadrature nodes. Nothing here checks bounds."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic

from pqraaa.kernels.vector import Vector, doubles, filler, pick

ROWS, COLUMNS = 4, 8
# The length of a running sum: a tile is folded to this many lanes, to save on loads and stores.
FOLDED = 8
_SIZE = ROWS * COLUMNS
_tile = Vector(_SIZE)

filled = filler(_tile)


def _read(context: Any, builder: Any, signature: Any, args: Any, length: int) -> tuple[Any, Any]:
    """Return `length` doubles of the array args[0] from the flat index args[1] on, and their address."""
    vector = doubles(length)
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    address = builder.bitcast(builder.gep(data, [args[1]]), vector.as_pointer())
    return builder.load(address, align=8), address


def _loader(length: int, lanes: list[int]) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return pick(builder, _read(context, builder, signature, args, length)[0], lanes)

    return intrinsic(lambda typing, array, start: (_tile(array, types.intp), generate))


# down(array, start) is the tile with array[start + i] all along row i; across has it down column i.
down = _loader(ROWS, [lane // COLUMNS for lane in range(_SIZE)])
across = _loader(COLUMNS, [lane % COLUMNS for lane in range(_SIZE)])


@intrinsic
def rough_inverse_root(typing: Any, tile: Any) -> Any:
    """Return 1 / sqrt(tile) in single precision, which is several times faster than in double."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        singles = ir.VectorType(ir.FloatType(), _SIZE)
        sqrt = get_or_insert_function(builder.module, ir.FunctionType(singles, [singles]), f"llvm.sqrt.v{_SIZE}f32")
        root = builder.call(sqrt, [builder.fptrunc(args[0], singles)], fastmath=["fast"])
        return builder.fpext(builder.fdiv(ir.Constant(singles, [1.0] * _SIZE), root, flags=["fast"]), doubles(_SIZE))

    return _tile(_tile), generate


@intrinsic
def accumulate(typing: Any, array: Any, start: Any, tile: Any) -> Any:
    """Add the tile to array[start : start + FOLDED], so that their sum grows by the tile's."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        total, address = _read(context, builder, signature, args, FOLDED)
        for lane in range(0, _SIZE, FOLDED):
            total = builder.fadd(total, pick(builder, args[2], list(range(lane, lane + FOLDED))))
        builder.store(total, address, align=8)

    return types.void(array, types.intp, _tile), generate

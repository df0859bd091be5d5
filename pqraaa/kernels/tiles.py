"""Vectors as tiles of ROWS x COLUMNS doubles, for sums over pairs of quadrature nodes. Nothing here checks bounds."""

from functools import partial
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

_ROW_OF, _COLUMN_OF = [lane // COLUMNS for lane in range(_SIZE)], [lane % COLUMNS for lane in range(_SIZE)]
_FUSED = ["contract"]


def _address(context: Any, builder: Any, signature: Any, args: Any, start: Any, length: int) -> Any:
    """Return where `length` doubles of the array args[0] lie, from the flat index `start` on."""
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [start]), doubles(length).as_pointer())


def _read(context: Any, builder: Any, signature: Any, args: Any, start: Any, lanes: list[int]) -> Any:
    address = _address(context, builder, signature, args, start, max(lanes) + 1)
    return pick(builder, builder.load(address, align=8), lanes)


def _loader(lanes: list[int]) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _read(context, builder, signature, args, args[1], lanes)

    return intrinsic(lambda typing, array, start: (_tile(array, types.intp), generate))


# down(array, start) is the tile with array[start + i] all along row i; across has it down column i.
down, across = _loader(_ROW_OF), _loader(_COLUMN_OF)


@intrinsic
def squared_distances(typing: Any, array: Any, rows: Any, columns: Any, step: Any) -> Any:
    """Return the squared distances of the points `down` from `rows` and `across` from `columns`.

    A point's three coordinates lie `step` apart in the array.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (_, i, j, stride), squares = args, []
        for _ in range(3):
            ends = (_read(context, builder, signature, args, *end) for end in ((i, _ROW_OF), (j, _COLUMN_OF)))
            difference = builder.fsub(*ends)
            squares.append(builder.fmul(difference, difference, flags=_FUSED))
            i, j = builder.add(i, stride), builder.add(j, stride)
        return builder.fadd(builder.fadd(*squares[:2], flags=_FUSED), squares[2], flags=_FUSED)

    return _tile(array, types.intp, types.intp, types.intp), generate


@intrinsic
def inverse_root(typing: Any, tile: Any) -> Any:
    """Return 1 / sqrt(tile), and 0 for 0: in single precision, which is much faster, then a third-order Newton step."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        singles, exact = ir.VectorType(ir.FloatType(), _SIZE), doubles(_SIZE)
        sqrt = get_or_insert_function(builder.module, ir.FunctionType(singles, [singles]), f"llvm.sqrt.v{_SIZE}f32")
        square = builder.fptrunc(args[0], singles)
        rough = builder.fdiv(singles([1.0] * _SIZE), builder.call(sqrt, [square], fastmath=["fast"]), flags=["fast"])
        rough = builder.select(builder.fcmp_ordered(">", square, singles([2.0**-126] * _SIZE)), rough, singles(None))
        rough = builder.fpext(rough, exact)
        add, subtract, times = (partial(method, flags=_FUSED) for method in (builder.fadd, builder.fsub, builder.fmul))
        defect = subtract(exact([1.0] * _SIZE), times(times(args[0], rough), rough))
        series = add(exact([0.5] * _SIZE), times(exact([0.375] * _SIZE), defect))
        return add(rough, times(times(rough, defect), series))

    return _tile(_tile), generate


@intrinsic
def accumulate(typing: Any, array: Any, start: Any, tile: Any) -> Any:
    """Add the tile to array[start : start + FOLDED], so that their sum grows by the tile's."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = _address(context, builder, signature, args, args[1], FOLDED)
        total = builder.load(address, align=8)
        for lane in range(0, _SIZE, FOLDED):
            total = builder.fadd(total, pick(builder, args[2], list(range(lane, lane + FOLDED))))
        builder.store(total, address, align=8)

    return types.void(array, types.intp, _tile), generate

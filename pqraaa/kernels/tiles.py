"""Vectors as tiles of ROWS x COLUMNS doubles, for sums over pairs of quadrature nodes. Nothing here checks bounds."""

from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function, memset
from numba.extending import intrinsic

from pqraaa.kernels.vector import Vector, doubles, filler, pick

ROWS, COLUMNS = 4, 8
# The length of a running sum: a tile is folded to two lanes for each row, to save on loads and stores.
FOLDED = 2 * ROWS
_SIZE = ROWS * COLUMNS
_tile = Vector(_SIZE)

filled = filler(_tile)

_ROW_OF = [lane % FOLDED // 2 for lane in range(_SIZE)]
_FUSED = ["contract"]


def _address(context: Any, builder: Any, kind: Any, array: Any, start: Any, length: int) -> Any:
    """Return where `length` doubles of an array lie, from the flat index `start` on."""
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [start]), doubles(length).as_pointer())


def _down(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> Any:
    return pick(builder, builder.load(_address(context, builder, kind, array, start, ROWS), align=8), _ROW_OF)


def _across(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> Any:
    # Two doubles at a time, which the processor repeats along a register as it loads them.
    first = _address(context, builder, kind, array, start, 2)
    parts = [builder.load(builder.gep(first, [start.type(k)]), align=8) for k in range(COLUMNS // 2)]
    parts = [pick(builder, part, [0, 1] * ROWS) for part in parts]
    while len(parts) > 1:
        lanes = ir.VectorType(ir.IntType(32), 2 * parts[0].type.count)(list(range(2 * parts[0].type.count)))
        parts = [builder.shuffle_vector(*parts[k : k + 2], lanes) for k in range(0, len(parts), 2)]
    return parts[0]


def _loader(read: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return read(context, builder, signature.args[0], *args)

    return intrinsic(lambda typing, array, start: (_tile(array, types.intp), generate))


# down(array, start) is the tile with array[start + i] all along row i; across has it down column i.
down, across = _loader(_down), _loader(_across)


@intrinsic
def squared_distances(typing: Any, array: Any, rows: Any, columns: Any, step: Any) -> Any:
    """Return the squared distances of the points `down` from `rows` and `across` from `columns`.

    A point's three coordinates lie `step` apart in the array.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (_, i, j, stride), squares = args, []
        for _ in range(3):
            where = context, builder, array, args[0]
            difference = builder.fsub(_down(*where, i), _across(*where, j))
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
    """Add the tile to array[start : start + FOLDED], keeping its rows apart."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = _address(context, builder, signature.args[0], args[0], args[1], FOLDED)
        total = builder.load(address, align=8)
        for lane in range(0, _SIZE, FOLDED):
            total = builder.fadd(total, pick(builder, args[2], list(range(lane, lane + FOLDED))))
        builder.store(total, address, align=8)

    return types.void(array, types.intp, _tile), generate


@intrinsic
def add_rows(typing: Any, array: Any, start: Any, source: Any, source_start: Any, weights: Any) -> Any:
    """Add a running sum in `source` to one in `array`, each row times its weight in a tile from `down`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        target, origin = (_address(context, builder, signature.args[k], args[k], args[k + 1], FOLDED) for k in (0, 2))
        weighted = builder.fmul(
            builder.load(origin, align=8), pick(builder, args[4], list(range(FOLDED))), flags=_FUSED
        )
        builder.store(builder.fadd(builder.load(target, align=8), weighted, flags=_FUSED), target, align=8)

    return types.void(array, types.intp, source, types.intp, _tile), generate


@intrinsic
def clear(typing: Any, array: Any) -> Any:
    """Set a contiguous array of doubles to zero."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        made = context.make_array(array)(context, builder, args[0])
        memset(builder, made.data, builder.mul(made.nitems, made.itemsize), 0)

    return types.void(array), generate

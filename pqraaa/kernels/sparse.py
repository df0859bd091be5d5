"""Products and triangular solves with a complex sparse matrix, on several vectors in one reading of it.

SciPy and SuperLU take the vectors one by one, at three times the cost for two of them.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir

from pqraaa.kernels.native import INTEGER, Lanes, loop, native

_WIDTH = 4  # vectors at once, so that a row of them fills a cache line
_LANES, _ROW = 2 * _WIDTH, 16 * _WIDTH
_AHEAD = 2048  # bytes of the values


def multiply(matrix: Any, vectors: np.ndarray) -> np.ndarray:
    """Return matrix @ vectors. All matrices here are square, complex128 and CSC, with 32-bit indices."""
    found = np.empty(vectors.shape, complex)
    x, out, ones = _rows(len(found)), _rows(len(found)), np.ones(len(found), complex)
    for part, width in _parts(vectors):
        x[:, :width] = vectors[:, part]
        _scatter(matrix, ones, x, out, 1)
        found[:, part], out[:] = out[:, :width], 0
    return found


def substitute(lower: Any, upper: Any, pivots: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Return (lower @ upper)^-1 @ vectors, where the diagonal of `lower` is 1 and that of `upper` is `pivots`."""
    found, x = np.empty(vectors.shape, complex), _rows(len(vectors))
    for part, width in _parts(vectors):
        x[:, :width], x[:, width:] = vectors[:, part], 0
        # Each pass leaves minus its solution.
        _scatter(lower, np.full(len(x), -1, complex), x, x, 1)
        _scatter(upper, -1 / pivots, x, x, -1)
        found[:, part] = x[:, :width]
    return found


def _parts(vectors: np.ndarray) -> list[tuple[slice, int]]:
    count = vectors.shape[1]
    return [(slice(first, first + _WIDTH), min(_WIDTH, count - first)) for first in range(0, count, _WIDTH)]


def _rows(count: int) -> np.ndarray:
    space = np.zeros((count + 1) * _LANES)
    return space[-(space.ctypes.data // 8) % _LANES :][: count * _LANES].view(complex).reshape(count, _WIDTH)


def _scatter(matrix: Any, scales: np.ndarray, x: np.ndarray, out: np.ndarray, step: int) -> None:
    """For each j, upwards or downwards: row = scales[j] x[j], out += matrix[:, j] row, x[j] = row."""
    arrays = matrix.indptr, matrix.indices, matrix.data, scales, x, out
    assert matrix.format == "csc" and [array.dtype for array in arrays] == [np.int32] * 2 + [complex] * 4
    assert all(array.flags.c_contiguous for array in arrays) and matrix.shape == (len(out), len(x))
    _compiled()(*(array.ctypes.data for array in arrays), len(x), 0 if step > 0 else len(x) - 1, step)


@cache
def _compiled() -> Callable[..., None]:
    return native(_emit, 9)


def _emit(builder: Any, *arguments: Any) -> None:
    starts, indices, values, scales, x, out, count, first, step = arguments
    v = Lanes(builder, _LANES)

    def integer(array: Any, index: Any) -> Any:
        address = builder.inttoptr(v.offset(array, index, 4), ir.IntType(32).as_pointer())
        return builder.sext(builder.load(address), INTEGER)

    def times_i(row: Any) -> Any:
        return v.pick(row, builder.fneg(row), [k - 1 if k % 2 else k + 1 + _LANES for k in range(_LANES)])

    def column(turn: Any) -> None:
        j = v.offset(first, turn, step)
        scale, given = v.offset(scales, j, 16), v.load(place := v.offset(x, j, _ROW))
        row = v.plus(v.product(v.splat(scale), given), v.splat(v.offset(scale, 8)), times_i(given))
        start, stop, turned = integer(starts, j), integer(starts, v.offset(j, 1)), times_i(row)
        # The entries run the same way as the columns, so that memory is read as one stream.
        origin = builder.select(builder.icmp_signed(">", step, INTEGER(0)), start, v.offset(stop, -1))

        def entry(turn: Any) -> None:
            k = v.offset(origin, turn, step)
            value, target = v.offset(values, k, 16), v.offset(out, integer(indices, k), _ROW)
            v.prefetch(v.offset(value, step, _AHEAD))
            v.store(target, v.plus(v.plus(v.load(target), v.splat(value), row), v.splat(v.offset(value, 8)), turned))

        loop(builder, builder.sub(stop, start), entry)
        v.store(place, row)

    loop(builder, count, column)

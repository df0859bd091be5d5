"""The compiled form of `core.peaks`: the peaks of X and of X - A B, in one reading of X.

X is read in tiles of four lines by two vectors. A complex tile is split into its real and its imaginary parts.
A ragged edge is covered by stepping back over entries already seen, which a maximum does not mind.
"""

from collections.abc import Callable
from functools import cache, partial, reduce
from typing import Any

import numpy as np

from pqraaa.kernels.native import INTEGER, Lanes, loop, native, processor

_LANES = 8 if "+avx512f" in processor()[1] else 4
_VECTOR = 8 * _LANES  # bytes
_LINES = 4
_STRIP_BYTES = 1 << 14  # of a line in a sweep: long enough to stream, while B's part stays in cache


def squared_peaks(x: np.ndarray, a: np.ndarray, b: np.ndarray, along: bool) -> np.ndarray:
    """Return max |x|^2 and max |x - a @ b|^2, along each line of x or else across them: shape (2, count).

    All three are float64, or all complex128. `a` is contiguous, as are the lines of x and b, which have 16 entries
    or more. The second peak is not finite where x is not.
    """
    paired, (n_lines, width) = x.dtype.kind == "c", x.shape
    tile = 2 * _VECTOR // x.itemsize
    strip = _STRIP_BYTES // x.itemsize
    packed = _aligned(2 * _LANES * len(b) * -(-min(strip, width) // tile))
    found = _aligned(2 * tile * (n_lines if along else -(-width // tile))).reshape(-1, 2, tile)
    found[:] = 0.0
    for start in range(0, width, strip):
        out, first = found if along else found[start // tile :], min(start, width - tile)
        length = min(start + strip, width) - first
        _compiled(paired, along)(
            x[:, first:].ctypes.data, x.strides[0], n_lines, -(-length // tile), (length - tile) * x.itemsize,
            a.ctypes.data, b[:, first:].ctypes.data, b.strides[0], len(b), packed.ctypes.data, out.ctypes.data,
        )  # fmt: skip
    if along:
        return np.array([reduce(np.maximum, found[:, which].T) for which in (0, 1)])
    # Splitting a complex tile has shuffled its two halves together, like a deck of cards.
    found = found[:, :, np.r_[0:tile:2, 1:tile:2]] if paired else found
    peaks = found.transpose(1, 0, 2).reshape(2, -1)
    peaks[:, width - tile : width] = found[-1]
    return peaks[:, :width]


def _aligned(count: int) -> np.ndarray:
    space = np.empty(count + 8)
    return space[-(space.ctypes.data // 8) % 8 :][:count]


@cache
def _compiled(paired: bool, along: bool) -> Callable[..., None]:
    return native(partial(_emit, paired, along), 11)


def _emit(paired: bool, along: bool, builder: Any, *arguments: Any) -> None:
    """`last` is the byte at which the last tile starts in a line. `out` has both peaks of each line, or tile."""
    x, x_stride, n_lines, n_tiles, last, a, b, b_stride, depth, packed, out = arguments
    v, zero, item = Lanes(builder, _LANES), INTEGER(0), 16 if paired else 8
    ahead = v.offset(zero, _LINES, x_stride)

    def place(tile: Any) -> Any:
        return v.least(v.offset(zero, tile, 2 * _VECTOR), last)

    def read(at: Any) -> list[Any]:
        halves = v.load(at), v.load(v.offset(at, _VECTOR))
        lanes = [lane + half for lane in range(0, _LANES, 2) for half in (0, _LANES)]
        return [v.pick(*halves, [lane + part for lane in lanes]) for part in (0, 1)] if paired else list(halves)

    def panel(tile: Any, inner: Any) -> list[Any]:
        at = v.offset(packed, v.offset(inner, tile, depth), 2 * _VECTOR)
        return [at, v.offset(at, _VECTOR)]

    def pack(tile: Any, inner: Any) -> None:
        for at, vector in zip(
            panel(tile, inner), read(v.offset(builder.add(b, place(tile)), inner, b_stride)), strict=True
        ):
            v.store(at, vector)

    def subtract(rows: list[Any], tile: Any, inner: Any, *rest: Any) -> list[Any]:
        (left, right), less = map(v.load, panel(tile, inner)), []
        for row, one, other in zip(rows, rest[::2], rest[1::2], strict=True):
            real = v.splat(at := v.offset(row, inner, item))
            one, other = v.minus(one, real, left), v.minus(other, real, right)
            if paired:
                imaginary = v.splat(v.offset(at, 8))
                one, other = v.plus(one, imaginary, right), v.minus(other, imaginary, left)
            less += [one, other]
        return less

    def raise_peaks(which: int, lines: list[Any], tile: Any, values: list[Any]) -> None:
        larger = (v.larger, v.larger_or_nan)[which]
        pairs = zip(values[::2], values[1::2], strict=True)
        squares = [[v.plus(v.product(p, p), q, q)] if paired else [v.product(p, p), v.product(q, q)] for p, q in pairs]
        slots = (
            zip(lines, squares, strict=True)
            if along
            else [(tile, [reduce(larger, part) for part in zip(*squares, strict=True)])]
        )
        for slot, vectors in slots:
            first = v.offset(out, slot, 2 * len(vectors) * _VECTOR)
            for part, vector in enumerate(vectors, which * len(vectors)):
                at = v.offset(first, part, _VECTOR)
                v.store(at, larger(vector, v.load(at)))

    def sweep(group: Any) -> None:
        lines = [v.least(v.offset(INTEGER(i), group, _LINES), v.offset(n_lines, -1)) for i in range(_LINES)]
        starts = [v.offset(x, line, x_stride) for line in lines]
        rows = [v.offset(a, line, v.offset(zero, depth, item)) for line in lines]

        def at_tile(tile: Any) -> None:
            first = place(tile)
            places = [builder.add(start, first) for start in starts]
            for at in (builder.add(at, ahead) for at in places):
                for cache_line in range(0, 2 * _VECTOR, 64):
                    v.prefetch(v.offset(at, cache_line))
            values = [vector for at in places for vector in read(at)]
            raise_peaks(0, lines, tile, values)
            raise_peaks(1, lines, tile, loop(builder, depth, partial(subtract, rows, tile), values))

        loop(builder, n_tiles, at_tile)

    loop(builder, n_tiles, lambda tile: loop(builder, depth, partial(pack, tile)))
    loop(builder, builder.sdiv(v.offset(n_lines, _LINES - 1), INTEGER(_LINES)), sweep)

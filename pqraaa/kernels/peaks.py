"""The compiled form of `core.peaks`: scale, projection and residual in one reading of the samples.

Both kernels see real matrices. They take X, whose lines are `stride` bytes apart from `address` on, and
return the squared peaks of X and of X - A B. With `paired`, all three hold complex numbers as (re, im).
A ragged edge is covered by stepping back over entries already seen, which a maximum does not mind.
"""

from typing import Any

import numpy as np

from pqraaa.kernels.jit import kernel
from pqraaa.kernels.lines import LANES, load, peak, prefetch, scalar, splat, store

_BYTES = 8 * LANES
_STRIP = 2048  # doubles of a line per sweep: long enough to stream, while B's part stays in cache


@kernel()
def _pack(b: np.ndarray, start: int, stop: int, paired: bool) -> np.ndarray:
    """Columns `start:stop` of B as aligned panels in reading order; a complex row becomes b and i b."""
    depth = b.shape[0] * (2 if paired else 1)
    size = -((start - stop) // LANES) * depth * LANES
    space = np.empty(size + 8)
    packed = space[-(np.intp(space.ctypes.data) // 8) % 8 :]
    at = 0
    for offset in range(start, stop, LANES):
        first = min(offset, b.shape[1] - LANES)
        for row in range(b.shape[0]):
            panel = packed[at : at + 2 * LANES]
            part = b[row, first : first + LANES]
            store(panel.ctypes.data, load(part.ctypes.data))
            if paired:
                for lane in range(0, LANES, 2):
                    panel[LANES + lane] = -part[lane + 1]
                    panel[LANES + lane + 1] = part[lane]
            at += 2 * LANES if paired else LANES
    return packed


@kernel(inline="always")
def _lines(first: int, count: int) -> tuple[int, int, int, int]:
    return first, min(first + 1, count - 1), min(first + 2, count - 1), min(first + 3, count - 1)


@kernel(inline="always")
def _read(at: int, stride: int, i: Any) -> Any:
    for ahead in range(4, 8):
        prefetch(at + (i[0] + ahead) * stride)
    return (
        load(at + i[0] * stride),
        load(at + i[1] * stride),
        load(at + i[2] * stride),
        load(at + i[3] * stride),
    )


@kernel(inline="always")
def _residual(x: Any, a: np.ndarray, i: Any, panel: int) -> Any:
    x0, x1, x2, x3 = x
    i0, i1, i2, i3 = np.uintp(i[0]), np.uintp(i[1]), np.uintp(i[2]), np.uintp(i[3])
    for inner in range(a.shape[1]):
        b = load(panel + inner * _BYTES)
        x0 = x0 - splat(a[i0, inner]) * b
        x1 = x1 - splat(a[i1, inner]) * b
        x2 = x2 - splat(a[i2, inner]) * b
        x3 = x3 - splat(a[i3, inner]) * b
    return x0, x1, x2, x3


@kernel(inline="always")
def _raise_peak(at: int, x: Any, paired: bool) -> None:
    store(at, peak(peak(peak(peak(load(at), x[0], paired), x[1], paired), x[2], paired), x[3], paired))


@kernel(inline="always")
def _raise_each(top: Any, x: Any, paired: bool) -> Any:
    return (
        peak(top[0], x[0], paired),
        peak(top[1], x[1], paired),
        peak(top[2], x[2], paired),
        peak(top[3], x[3], paired),
    )


@kernel(nogil=True)
def across_lines(address: int, stride: int, a: np.ndarray, b: np.ndarray, paired: bool) -> np.ndarray:
    """Squared peaks over all lines, for each position in a line: shape (2, doubles per line)."""
    width = b.shape[1]
    out = np.zeros((2, width))
    out_at = np.intp(out.ctypes.data)
    for start in range(0, width, _STRIP):
        stop = min(start + _STRIP, width)
        packed = _pack(b, start, stop, paired)
        for line in range(0, a.shape[0], 4):
            i = _lines(line, a.shape[0])
            for offset in range(start, stop, LANES):
                first = 8 * min(offset, width - LANES)
                x = _read(address + first, stride, i)
                _raise_peak(out_at + first, x, paired)
                x = _residual(x, a, i, np.intp(packed.ctypes.data) + 8 * (offset - start) * a.shape[1])
                _raise_peak(out_at + 8 * width + first, x, paired)
    return out


@kernel(inline="always")
def _recover(at: int, offsets: np.ndarray, recover: np.ndarray, scratch: np.ndarray, out: np.ndarray) -> None:
    for first in range(0, len(out), LANES):
        total = splat(0.0)
        for t in range(len(offsets)):
            total = total + splat(scalar(at + offsets[t])) * load(recover[t, first:].ctypes.data)
        store(scratch.ctypes.data, total)
        for lane in range(min(LANES, len(out) - first)):
            out[first + lane] = scratch[lane]


@kernel(nogil=True)
def along_lines(
    address: int, stride: int, a: np.ndarray, b: np.ndarray, paired: bool, offsets: np.ndarray, recover: np.ndarray
) -> np.ndarray:
    """Squared peaks along each line: shape (2, lines).

    Given `offsets`, each row of A is first set to the line's doubles at those bytes times `recover`, whose rows
    are padded to whole vectors. The line is in cache by then, while gathering them beforehand waits for memory.
    """
    width = b.shape[1]
    out = np.zeros((2, a.shape[0]), np.uint64)
    lanes = np.empty(LANES, np.uint64)
    packed = _pack(b, 0, width, paired)
    zero, scratch = splat(0.0), np.empty(LANES)
    for line in range(0, a.shape[0], 4):
        i = _lines(line, a.shape[0])
        if len(offsets):
            for k in range(4):
                _recover(address + i[k] * stride, offsets, recover, scratch, a[i[k]])
        before = after = (zero, zero, zero, zero)
        for offset in range(0, width, LANES):
            x = _read(address + 8 * min(offset, width - LANES), stride, i)
            before = _raise_each(before, x, paired)
            x = _residual(x, a, i, np.intp(packed.ctypes.data) + 8 * offset * a.shape[1])
            after = _raise_each(after, x, paired)
        for which, tops in enumerate((before, after)):
            for k in range(4):
                store(lanes.ctypes.data, tops[k])
                top = lanes[0]
                for lane in range(1, LANES):
                    top = max(top, lanes[lane])
                out[which, i[k]] = top
    return out.view(np.float64)

"""Largest magnitudes per column of a block and of its residual: the inner loop of every pass over F."""

import numpy as np

from pqraaa.core.types import Array

COMPILED_FROM = 1 << 22
"""Entries of F on a rank from which the compiled kernel pays for loading numba."""

_CACHE_ENTRIES = 1 << 15
_SHORTEST_LINE = 16  # the kernel reads whole vectors
_SQUARE_RANGE = (1e-120, 1e120)  # peaks whose squares, and their residuals' squares, stay in range


def peaks(block: Array, left: Array, right: Array, *, compiled: bool) -> tuple[Array, Array]:
    """Return max |block| and max |block - left @ right| down each column; NaN where a column has one.

    Parameters
    ----------
    block : (N, w), in any memory order
    left, right : (N, k) and (k, w)
    compiled : whether to use the numba kernel, which reads `block` once and stores no residual
    """
    if not compiled or max(block.shape) < _SHORTEST_LINE:
        return _numpy_peaks(block, left, right)
    size, residual = _kernel_peaks(block, left, right)
    unsafe = np.flatnonzero(~((size > _SQUARE_RANGE[0]) & (size < _SQUARE_RANGE[1])))
    if unsafe.size:
        size[unsafe], residual[unsafe] = _numpy_peaks(block[:, unsafe], left, right[:, unsafe])
    return size, residual


def product_peaks(left: Array, right: Array, *, compiled: bool) -> Array:
    """Return max |left @ right| down each column, for a product whose squares are in range."""
    zeros = np.zeros(right.shape[1], np.result_type(left, right))
    block = np.broadcast_to(zeros, (len(left), len(zeros)))
    if compiled and len(zeros) >= _SHORTEST_LINE:
        return _kernel_peaks(block, left, right)[1]
    return _numpy_peaks(block, left, right)[1]


def _numpy_peaks(block: Array, left: Array, right: Array) -> tuple[Array, Array]:
    size, residual = np.empty((2, block.shape[1]))
    step = max(16, _CACHE_ENTRIES // max(1, len(block)))
    with np.errstate(all="ignore"):
        for start in range(0, block.shape[1], step):
            part = slice(start, start + step)
            values = block[:, part].astype(np.result_type(block, np.float64), copy=False)
            size[part] = np.abs(values).max(axis=0, initial=0.0)
            residual[part] = np.abs(values - left @ right[:, part]).max(axis=0, initial=0.0)
    return size, residual


def _kernel_peaks(block: Array, left: Array, right: Array) -> tuple[Array, Array]:
    from pqraaa.core.peaks_kernel import across_lines, along_lines

    dtype = np.result_type(block, left, right, np.float64)
    paired = dtype.kind == "c"
    by_column = block.shape[1] < _SHORTEST_LINE or (block.strides[0] == block.itemsize and len(block) >= _SHORTEST_LINE)
    if by_column:
        block, left, right = block.T, right.T, left.T
    if block.dtype != dtype or block.strides[1] != dtype.itemsize or not block.flags.aligned:
        block = np.array(block, dtype, order="C")
    a, b = (np.require(m, dtype, ["C", "A", "W"]).view(np.float64) for m in (left, right))
    squares = (along_lines if by_column else across_lines)(block.ctypes.data, block.strides[0], a, b, paired)
    with np.errstate(invalid="ignore"):
        size, residual = np.sqrt(squares[:, ::2] if paired and not by_column else squares)
    return size, residual

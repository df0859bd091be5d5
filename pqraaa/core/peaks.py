"""Largest magnitudes per column of a block and of its residual: the inner loop of every pass over F."""

import numpy as np

from pqraaa.core.barycentric import combine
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
    return _mended(block, left, right, *_kernel_peaks(block, left, right))


def screen(block: Array, basis: Array, rows: Array, recover: Array, *, compiled: bool) -> tuple[Array, Array, Array]:
    """Return the coefficients `recover @ block[rows]`, shape (k, w), and the `peaks` of the block against them."""
    if compiled and len(rows) and _by_column(block) and len(block) >= _SHORTEST_LINE:
        coefficients = np.empty((block.shape[1], len(recover)), np.result_type(block, basis, np.float64)).T
        found = _kernel_peaks(block, basis, coefficients, rows, recover)
        return coefficients, *_mended(block, basis, coefficients, *found)
    with np.errstate(all="ignore"):
        coefficients = combine(recover, block[rows].astype(np.result_type(block, np.float64), copy=False))
    return coefficients, *peaks(block, basis, coefficients, compiled=compiled)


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


def _mended(block: Array, left: Array, right: Array, size: Array, residual: Array) -> tuple[Array, Array]:
    """Redo the columns for which the kernel's squares may have overflowed or underflowed."""
    unsafe = np.flatnonzero(~((size > _SQUARE_RANGE[0]) & (size < _SQUARE_RANGE[1])))
    if unsafe.size:
        size[unsafe], residual[unsafe] = _numpy_peaks(block[:, unsafe], left, right[:, unsafe])
    return size, residual


def _by_column(block: Array) -> bool:
    return block.shape[1] < _SHORTEST_LINE or (block.strides[0] == block.itemsize and len(block) >= _SHORTEST_LINE)


def _kernel_peaks(
    block: Array, left: Array, right: Array, rows: Array | None = None, recover: Array | None = None
) -> tuple[Array, Array]:
    """With `rows` and `recover`, a block that is read by column has `right` filled in on the way."""
    from pqraaa.kernels.peaks import across_lines, along_lines

    dtype = np.result_type(block, left, right, np.float64)
    paired, by_column = dtype.kind == "c", _by_column(block)
    if by_column:
        block, left, right = block.T, right.T, left.T
    if block.dtype != dtype or block.strides[1] != dtype.itemsize or not block.flags.aligned:
        block = np.array(block, dtype, order="C")
    a, b = (np.require(m, dtype, ["C", "A", "W"]).view(np.float64) for m in (left, right))
    arguments = block.ctypes.data, block.strides[0], a, b, paired
    squares = along_lines(*arguments, *_gathering(rows, recover, dtype)) if by_column else across_lines(*arguments)
    with np.errstate(invalid="ignore"):
        size, residual = np.sqrt(squares[:, ::2] if paired and not by_column else squares)
    return size, residual


def _gathering(rows: Array | None, recover: Array | None, dtype: np.dtype) -> tuple[Array, Array]:
    """The byte offsets of those rows' doubles within a column, and what each adds to the coefficients' doubles."""
    if rows is None or recover is None:
        return np.empty(0, np.intp), np.empty((0, 0))
    units = [1, 1j] if dtype.kind == "c" else [1]
    offsets = (rows[:, None] * dtype.itemsize + 8 * np.arange(len(units))).ravel()
    shares = np.array([unit * column for column in recover.T for unit in units], dtype).view(np.float64)
    return offsets, np.pad(shares, ((0, 0), (0, _SHORTEST_LINE)))

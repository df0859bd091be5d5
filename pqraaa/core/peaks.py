"""Largest magnitudes per column of a block and of its residual: the inner loop of every pass over F."""

import itertools
from collections.abc import Callable

import numpy as np

from pqraaa.core.barycentric import combine
from pqraaa.core.types import Array
from pqraaa.kernels import may_compile

COMPILED_FROM = 10_000_000
"""Entries of F on a rank from which the kernel pays: it saves 6 ns an entry, and takes 60 ms to load and compile."""

_REPEATED_FROM = 1 << 22  # from here on, it pays in a process that fits more than once
_TILE_ENTRIES = 1 << 15  # NumPy's temporaries stay in the second-level cache
_FEWEST_LINES = 64  # of a tile, for BLAS to be efficient
_SHORTEST_LINE = 16  # the kernel reads whole vectors
_SQUARE_RANGE = (1e-120, 1e120)  # peaks whose squares, and their residuals' squares, stay in range

_earlier_fits = itertools.count()


def kernel_pays(entries: int) -> bool:
    """Whether a fit of so many entries of F, which is about to start, should use the kernel."""
    return entries >= _REPEATED_FROM and (next(_earlier_fits) > 0 or entries >= COMPILED_FROM)


def peaks(block: Array, left: Array, right: Array, *, compiled: bool) -> tuple[Array, Array]:
    """Return max |block| and max |block - left @ right| down each column; NaN where a column has one.

    Parameters
    ----------
    block : (N, w), in any memory order
    left, right : (N, k) and (k, w)
    compiled : whether to use the kernel, which reads `block` once and stores no residual
    """
    if not (compiled and max(block.shape) >= _SHORTEST_LINE and may_compile()):
        return _numpy_peaks(block, left, right)
    size, residual = _kernel_peaks(block, left, right)
    unsafe = np.flatnonzero(~((size > _SQUARE_RANGE[0]) & (size < _SQUARE_RANGE[1]) & (residual < np.inf)))
    if unsafe.size:
        size[unsafe], residual[unsafe] = _numpy_peaks(block[:, unsafe], left, right[:, unsafe])
    return size, residual


def screen(block: Array, basis: Array, rows: Array, recover: Array, *, compiled: bool) -> tuple[Array, Array, Array]:
    """Return the coefficients `recover @ block[rows]`, shape (k, w), and the `peaks` of the block against them."""
    double = np.result_type(block, np.float64)
    with np.errstate(all="ignore"):
        coefficients = combine(recover, rows_of(block, rows).astype(double, copy=False))
    return coefficients, *peaks(block, basis, coefficients, compiled=compiled)


def product_peaks(left: Array, right: Array, *, compiled: bool) -> Array:
    """Return max |left @ right| down each column, for a product whose squares are in range."""
    # The kernel would need a complex copy of a real factor, which takes longer than a few rows of the product.
    is_short = len(left) <= _FEWEST_LINES and left.dtype.kind == "c" and right.dtype.kind != "c"
    is_small = right.shape[1] < _SHORTEST_LINE or len(left) * right.shape[1] <= _TILE_ENTRIES
    if compiled and not (is_short or is_small) and may_compile():
        zeros = np.zeros(right.shape[1], np.result_type(left, right))
        return _kernel_peaks(np.broadcast_to(zeros, (len(left), len(zeros))), left, right)[1]
    return over_product(left, right, lambda sizes: sizes.max(axis=0, initial=0.0))


def over_product(left: Array, right: Array, reduce: Callable[[Array], Array]) -> Array:
    """Return reduce(|left @ right|), one number a column, in tiles. The product's squares must be in range."""
    found, step = np.empty(right.shape[1]), max(64, len(right), _TILE_ENTRIES // max(1, len(left)))
    in_parts = left.dtype.kind == "c" and right.dtype.kind != "c"
    rows = np.vstack([left.real, left.imag]) if in_parts else left
    with np.errstate(all="ignore"):
        for start in range(0, len(found), step):
            tile = rows @ right[:, start : start + step]
            if in_parts:
                tile *= tile
            sizes = np.sqrt(tile[: len(left)] + tile[len(left) :]) if in_parts else np.abs(tile)
            found[start : start + step] = reduce(sizes)
    return found


def rows_of(block: Array, rows: Array) -> Array:
    """Return `block[rows]`, gathered in the order of memory."""
    return block.T.take(rows, axis=1).T if block.flags.f_contiguous else block[rows]


def _as_lines(block: Array, left: Array, right: Array) -> tuple[Array, Array, Array, bool]:
    """Return x, a, b and whether they are transposed, such that the lines of x run through memory."""
    dtype = np.result_type(block, left, right, np.float64)
    along = block.shape[1] < _SHORTEST_LINE or (block.strides[0] == block.itemsize and len(block) >= _SHORTEST_LINE)
    x, a, b = (block.T, right.T, left.T) if along else (block, left, right)
    return x, np.require(a, dtype, ["C", "A"]), _by_lines(b, dtype), along


def _by_lines(matrix: Array, dtype: np.dtype) -> Array:
    fit = matrix.dtype == dtype and matrix.strides[1] == dtype.itemsize and matrix.flags.aligned
    return matrix if fit else np.array(matrix, dtype, order="C")


def _kernel_peaks(block: Array, left: Array, right: Array) -> tuple[Array, Array]:
    from pqraaa.kernels.peaks import squared_peaks

    x, a, b, along = _as_lines(block, left, right)
    with np.errstate(invalid="ignore"):
        size, residual = np.sqrt(squared_peaks(_by_lines(x, a.dtype), a, b, along))
    return size, residual


def _numpy_peaks(block: Array, left: Array, right: Array) -> tuple[Array, Array]:
    x, a, b, along = _as_lines(block, left, right)
    found = np.zeros((2, block.shape[1]))
    width = max(1, min(x.shape[1], _TILE_ENTRIES // _FEWEST_LINES))
    height = max(_TILE_ENTRIES // width, len(b))
    with np.errstate(all="ignore"):
        for first in range(0, x.shape[1], width):
            strip = slice(first, first + width)
            panel = _real_panel(b[:, strip])
            for top in range(0, len(x), height):
                lines = slice(top, top + height)
                tile = x[lines, strip].astype(np.result_type(x, np.float64), copy=False)
                rest = (a[lines].view(np.float64) @ panel).view(a.dtype)
                rest -= tile
                for peak, values in zip(found[:, lines if along else strip], (tile, rest), strict=True):
                    np.maximum(peak, np.abs(values).max(axis=int(along)), out=peak)
    return found[0], found[1]


def _real_panel(b: Array) -> Array:
    """Each complex row as b and i b: with so few rows, BLAS is twice as fast on real numbers."""
    return np.stack([b, 1j * b], axis=1).reshape(2 * len(b), b.shape[1]).view(np.float64) if b.dtype.kind == "c" else b

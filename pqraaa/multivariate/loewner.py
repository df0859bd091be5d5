"""The weights of p-AAA, from a triangular factor of a Loewner matrix that is never formed.

L[i, v] = (F[i] - F[support v]) * prod_l C_l[i_l, v_l], with a row for each grid point i, a column for each
point v of the support grid, and the Cauchy matrices C_l of the axes.
"""

import functools
import math
from typing import Any

import numpy as np

from pqraaa.core.tolerance import EPS
from pqraaa.core.types import Array
from pqraaa.multivariate.form import mode_products

_BLOCK_ENTRIES = 1 << 20
_STAIRS = 8  # more would skip more zeros, but copy the triangle more often
_PANEL = 32
_NULL = 1e-13  # a singular value of the scaled matrix that is zero but for rounding
_SUBSPACE = 6
_INVERSE_STEPS = 4


def loewner_triangle(values: Array, support: list[Array], cauchy: list[Array]) -> Array:
    """Return R, shape (n, n) for n support values in C order, with R* R = L* L.

    The N_0 rows of one fibre f along axis 0 are [C_0, diag(f) C_0] times a matrix that does not depend on the
    row. So a thin QR turns them into 2 m_0 rows, and with the columns of the two halves interleaved, row pair a
    is zero before the columns of support point a. Only these staircases are stacked, a few at a time.
    """
    from scipy.linalg import get_lapack_funcs

    first, m = cauchy[0], len(support[0])
    core = values[np.ix_(*support)].reshape(m, -1)
    n, width = core.size, core.shape[1]
    fibres = values.reshape(len(values), -1).T
    triangle = np.zeros((n, n), np.result_type(values, *cauchy), order="F")
    (tpqrt,) = get_lapack_funcs(["tpqrt"], [triangle])
    stair = math.ceil(m / _STAIRS) if n > _STAIRS * _PANEL else m
    step = max(1, _BLOCK_ENTRIES // max(2 * stair * n, 2 * m * len(first)))
    for start in range(0, len(fibres), step):
        part = fibres[start : start + step]
        pairs = np.empty((len(part), m, 2, len(first)), triangle.dtype)
        pairs[:, :, 0] = first.T
        # Taking off the value at the support point now leaves less to cancel later.
        pivots = part[:, support[0]]
        np.multiply(part[:, None, :] - pivots[:, :, None], first.T, out=pairs[:, :, 1])
        thin: Any = np.linalg.qr(pairs.reshape(len(part), 2 * m, -1).transpose(0, 2, 1), mode="r")
        others = _kronecker_rows(cauchy[1:], np.arange(start, start + len(part)))
        gaps = pivots[:, :, None] - core
        for a in range(0, min(m, math.ceil(thin.shape[1] / 2)), stair):
            rows = thin[:, 2 * a : 2 * (a + stair), 2 * a :, None]
            block = rows[:, :, 0::2] * gaps[:, None, a:]
            block += rows[:, :, 1::2]
            block *= others[:, None, None, :]
            corner = triangle[a * width :, a * width :]
            flat = block.reshape(-1, len(corner))
            corner[:] = tpqrt(0, min(_PANEL, len(corner)), corner, flat, overwrite_a=True, overwrite_b=True)[0]
    return triangle


def loewner_weights(
    values: Array, support: list[Array], cauchy: list[Array], fixed: dict[int, Array]
) -> tuple[Array, int]:
    """Return a few weights (count, m_1, ..., m_d) of equal |L w|, and L's nullity up to that count.

    They are the last singular vectors of L with its columns scaled to norm one; the first is p-AAA's choice.

    Parameters
    ----------
    values : (N_1, ..., N_d), of magnitude about one
    support, cauchy : the indices (m_l,) and the matrix (N_l, m_l) of each axis
    fixed : weights (m_l,) for those axes along which the result is to be a multiple of them
    """
    lead = max(range(values.ndim), key=lambda axis: values.shape[axis] / len(support[axis]) ** 0.5)
    order = [lead, *(axis for axis in range(values.ndim) if axis != lead)]
    shape = [len(support[axis]) for axis in order]
    triangle = loewner_triangle(values.transpose(order), [support[i] for i in order], [cauchy[i] for i in order])
    spread = [fixed[axis][:, None] if axis in fixed else np.eye(len(support[axis])) for axis in order]
    if fixed:
        tied = mode_products(triangle.T.reshape(*shape, -1), [matrix.T for matrix in spread])
        triangle = np.asarray(np.linalg.qr(tied.reshape(-1, len(triangle)).T, mode="r"))
    norms = np.linalg.norm(triangle, axis=0)
    norms[norms == 0] = norms.max() or 1.0
    triangle /= norms
    vectors, sigma = _smallest_singular_vectors(triangle)
    scaled = (vectors / np.maximum(sigma, EPS / 16) / norms[:, None]).reshape(*(m.shape[1] for m in spread), -1)
    weights = mode_products(scaled, spread).transpose(len(order), *np.argsort(order)).copy()
    best = weights[0]
    weights /= np.abs(best).max()
    # A zero weight would drop its point from the interpolant.
    best[best == 0] = EPS * np.abs(best[best != 0]).min()
    return weights, int(np.count_nonzero(sigma < _NULL))


def _kronecker_rows(matrices: list[Array], rows: Array) -> Array:
    indices = np.unravel_index(rows, [len(matrix) for matrix in matrices]) if matrices else ()
    return functools.reduce(
        lambda left, right: (left[:, :, None] * right[:, None, :]).reshape(len(rows), -1),
        (matrix[index] for matrix, index in zip(matrices, indices, strict=True)),
        np.ones((len(rows), 1)),
    )


def _smallest_singular_vectors(triangle: Array) -> tuple[Array, Array]:
    """Inverse iteration on a few vectors, since an SVD would cost more than the triangle did. Changes `triangle`."""
    from scipy.linalg import solve_triangular

    n = len(triangle)
    tiny = np.flatnonzero(np.abs(triangle.diagonal()) < EPS / 16)
    triangle[tiny, tiny] = EPS / 16
    vectors = np.random.default_rng(0).standard_normal((n, min(n, _SUBSPACE)))
    for trans in "CN" * _INVERSE_STEPS:
        vectors = np.linalg.qr(solve_triangular(triangle, vectors, trans=trans, check_finite=False))[0]
    if not np.isfinite(vectors).all():  # many dependent columns, whose inverse overflows
        vectors = np.eye(n)
    _, sigma, right = np.linalg.svd(triangle @ vectors, full_matrices=False)
    return vectors @ right[::-1][:_SUBSPACE].conj().T, sigma[::-1][:_SUBSPACE]

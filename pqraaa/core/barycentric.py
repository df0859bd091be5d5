"""The barycentric form r(z) = H(z) @ values, with H[i, v] = (w_v / (z_i - s_v)) / sum_u w_u / (z_i - s_u)."""

import math

import numpy as np

from pqraaa.core.types import Array

_CHUNK_ENTRIES = 1 << 16  # of H at a time, so that evaluation needs no memory beyond its output


def barycentric_matrix(z: Array, support: Array, weights: Array) -> Array:
    """Return H, shape (len(z), m), with the limits at the support points and at infinity."""
    with np.errstate(all="ignore"):
        matrix = weights / (z[:, None] - support)
        total = matrix.sum(axis=1)
        matrix /= total[:, None]
        if len(support) == 1:
            matrix[~np.isnan(z)] = 1.0
        for row in np.flatnonzero(~np.isfinite(total) & np.isfinite(z)):
            matrix[row] = 0.0
            matrix[row, np.argmin(np.abs(z[row] - support))] = 1.0
        matrix[np.isinf(z)] = weights / weights.sum()
    return matrix


def cauchy_rows(z: Array, support: Array) -> Array:
    """Return 1 / (z - z[s]) for the indices s in `support`, shape (m, N), with zero where z is z[s] itself."""
    offset = z - z[support, None]
    offset[np.arange(len(support)), support] = np.inf
    return 1.0 / offset


def derivative_matrix(z: Array, support: Array, weights: Array, order: int) -> Array:
    """Return the `order`-th derivative of H, shape (len(z), m).

    Numerator and denominator are first multiplied by the distance to the nearest support point. What is
    left is smooth there, so dividing the Taylor series loses no digits on or near a support point.
    """
    if order == 0:
        return barycentric_matrix(z, support, weights)
    with np.errstate(all="ignore"):
        offset = z[:, None] - support
        nearest = np.arange(len(z)), np.argmin(np.abs(offset), axis=1)
        gap = offset[nearest]
        offset[nearest] = 1.0
        numerators = [weights * (gap[:, None] / offset)]
        numerators[0][nearest] = weights[nearest[1]]
        term = weights * (support - support[nearest[1], None]) / offset
        for _ in range(order):
            term = -term / offset
            numerators.append(term)
        denominators = [numerator.sum(axis=1, keepdims=True) for numerator in numerators]
        series: list[Array] = []
        for power, numerator in enumerate(numerators):
            known = sum(denominators[power - lower] * series[lower] for lower in range(power))
            series.append((numerator - known) / denominators[0])
    series[order][np.isinf(z)] = 0.0
    return float(math.factorial(order)) * series[order]


def combine(matrix: Array, values: Array, out: Array | None = None) -> Array:
    """Return `matrix @ values` for 2-d arrays, without making a complex copy of a real factor."""
    if out is None:
        out = np.empty((len(matrix), values.shape[1]), np.result_type(matrix, values))
    if matrix.dtype == values.dtype:
        np.matmul(matrix, values, out=out)
    elif values.dtype == np.complex128 and matrix.dtype == np.float64 and values.flags.c_contiguous:
        np.matmul(matrix, values.view(np.float64), out=out.view(np.float64))
    elif matrix.dtype == np.complex128 and values.dtype == np.float64:
        parts = np.concatenate([matrix.real, matrix.imag])
        step = max(256, _CHUNK_ENTRIES // max(1, len(matrix)))
        for start in range(0, values.shape[1], step):
            block, product = out[:, start : start + step], parts @ values[:, start : start + step]
            block.real, block.imag = product[: len(matrix)], product[len(matrix) :]
    else:
        np.matmul(matrix, values, out=out)
    return out


def evaluate(z: Array, support: Array, weights: Array, values: Array, order: int = 0) -> Array:
    """Return r, or its derivative of that order, at the points `z`: shape (len(z), n) for values (m, n)."""
    out = np.empty((len(z), values.shape[1]), np.result_type(z, support, weights, values))
    step = max(1, _CHUNK_ENTRIES // len(support))
    with np.errstate(invalid="ignore"):  # at a pole, or at z = nan
        for start in range(0, len(z), step):
            part = slice(start, start + step)
            combine(derivative_matrix(z[part], support, weights, order), values, out[part])
    return out


def weights_on(points: Array, support: Array, weights: Array) -> Array:
    """Return the weights, of unit 2-norm, that give the same poles on as many other support points."""
    with np.errstate(all="ignore"):
        offset = points[:, None] - support
        nearest = np.arange(len(points)), np.argmin(np.abs(offset), axis=1)
        gap = offset[nearest]
        offset[nearest] = 1.0
        terms = weights * (gap[:, None] / offset)
        terms[nearest] = weights[nearest[1]]
        # The denominator polynomial over the product of the distances; in logarithms, since these overflow.
        factors = np.column_stack([offset / (points[:, None] - points + np.eye(len(points))), terms.sum(axis=1)])
        logs = np.log(np.abs(factors)).sum(axis=1)
        moved = np.sign(factors).prod(axis=1) * np.exp(logs - logs.max())
        return moved / np.linalg.norm(moved)


def lebesgue_constant(matrix: Array) -> float:
    """Return the largest row sum of |H|: by how much H can magnify a change in the support values."""
    largest = float(np.abs(matrix).sum(axis=1).max())
    return math.inf if math.isnan(largest) else largest

"""The multivariate barycentric form: a tensor of support values, and one matrix for each axis."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pqraaa.core.barycentric import barycentric_matrix, combine
from pqraaa.core.types import Array

_CHUNK_ENTRIES = 1 << 18  # of a partial sum at scattered points


@dataclass(frozen=True, eq=False)
class Form:
    """r = sum w F / prod (x_l - s_l) divided by sum w / prod (x_l - s_l), over the grid of support points.

    Attributes
    ----------
    support : (m_l,) for each axis
    values : (m_1, ..., m_d)
    weights : a tensor of that shape, or a tuple of (m_l,) whose outer product it is; no weight is zero
    """

    support: tuple[Array, ...]
    values: Array
    weights: Array | tuple[Array, ...]

    @property
    def full_weights(self) -> Array:
        return functools.reduce(np.multiply.outer, self.weights) if isinstance(self.weights, tuple) else self.weights

    def matrices(self, points: Sequence[Array]) -> list[Array]:
        """Return for each axis the matrix (len(points[l]), m_l) that `on_grid` and `at_points` work with."""
        if isinstance(self.weights, tuple):
            return [barycentric_matrix(*axis) for axis in zip(points, self.support, self.weights, strict=True)]
        return [cauchy_matrix(*axis) for axis in zip(points, self.support, strict=True)]

    def on_grid(self, matrices: Sequence[Array]) -> Array:
        """Return r on the tensor grid that the `matrices` were made for."""
        result = self._apply(mode_products, matrices)
        if not isinstance(self.weights, tuple):
            # (w f) / w can be off in the last digit.
            hits = [_support_hits(matrix) for matrix in matrices]
            result[np.ix_(*(hit >= 0 for hit in hits))] = self.values[np.ix_(*(hit[hit >= 0] for hit in hits))]
        return result

    def at_points(self, coordinates: Sequence[Array]) -> Array:
        """Return r, shape (p,), for one array (p,) for each axis."""
        weights = self.weights if isinstance(self.weights, tuple) else [self.weights]
        out = np.empty(len(coordinates[0]), np.result_type(*coordinates, *self.support, *weights, self.values))
        step = max(64, _CHUNK_ENTRIES // max(self.values[0].size, len(self.values)))
        for start in range(0, len(out), step):
            matrices = self.matrices([part[start : start + step] for part in coordinates])
            chunk = out[start : start + step]
            chunk[:] = self._apply(_row_products, matrices)
            if not isinstance(self.weights, tuple):
                hits = np.array([_support_hits(matrix) for matrix in matrices])
                exact = (hits >= 0).all(axis=0)
                chunk[exact] = self.values[tuple(hits[:, exact])]
        return out

    def _apply(self, products: Callable[[Array, Sequence[Array]], Array], matrices: Sequence[Array]) -> Array:
        with np.errstate(all="ignore"):  # at a pole, or at nan
            if isinstance(self.weights, tuple):
                return products(self.values, matrices)
            return products(self.weights * self.values, matrices) / products(self.weights, matrices)


def cauchy_matrix(z: Array, support: Array) -> Array:
    """Return 1 / (z_i - s_v), each row times its distance to the nearest support point: shape (len(z), m).

    The factor cancels in r. It leaves a unit row at a support point, and no entry that depends on the unit of z.
    """
    with np.errstate(all="ignore"):
        offset = z[:, None] - support
        gap = np.abs(offset).min(axis=1, keepdims=True)
        matrix = np.where(offset == 0, 1.0, gap / offset)
    matrix[np.isinf(z)] = 1.0
    return matrix


def mode_products(tensor: Array, matrices: Sequence[Array]) -> Array:
    """Multiply the leading axes of a tensor by one matrix each, first those that shrink it most."""
    for axis in sorted(range(len(matrices)), key=lambda axis: len(matrices[axis]) / tensor.shape[axis]):
        matrix, before, after = matrices[axis], tensor.shape[:axis], tensor.shape[axis + 1 :]
        stack = tensor.reshape(math.prod(before), tensor.shape[axis], math.prod(after))
        product = stack[:, :, 0] @ matrix.T if stack.shape[2] == 1 else matrix @ stack
        tensor = product.reshape(*before, len(matrix), *after)
    return tensor


def _row_products(tensor: Array, matrices: Sequence[Array]) -> Array:
    """The diagonal of `mode_products`, for matrices with equally many rows."""
    partial = combine(matrices[0], tensor.reshape(len(tensor), -1))
    for matrix in matrices[1:]:
        partial = (matrix[:, None, :] @ partial.reshape(*matrix.shape, -1))[:, 0]
    return partial[:, 0]


def _support_hits(matrix: Array) -> Array:
    """For each row of a `cauchy_matrix`, the support point that it stands on, or -1."""
    ones = matrix == 1
    return np.where(ones.any(axis=1) & (np.count_nonzero(matrix, axis=1) == 1), ones.argmax(axis=1), -1)

"""Weights that reproduce given integrals. Both are divided by the length of the interval."""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls

from pqraaa.core.pivoted_qr import pivoted_qr
from pqraaa.core.types import Array


def least_squares_weights(values: Array, means: Array, start: Array, damping: float) -> Array:
    """Return the c (m,) that minimises |c @ values - means|^2 + damping^2 |c - start|^2, for values (m, w).

    There are more nodes than the family has dimensions, so the undamped solution has large weights of both signs.
    """
    left, singular, right = np.linalg.svd(values, full_matrices=False)
    return start + left @ (singular / (singular**2 + damping**2) * (right @ (means - start @ values)))


def positive_weights(columns: Array, means: Array, support_values: Array, threshold: float, most: int) -> Array:
    """Return weights (N,) >= 0 on all sample points, with at most one nonzero for each dimension of the family.

    Parameters
    ----------
    columns, means : (N, w) and (w,), with the constant last
    support_values : (m, w), the rows of `columns` that determine the rest; they pick the columns that span all
    threshold : the size below which a remainder adds no dimension
    most : the most nonzero weights
    """
    constant = np.full((len(support_values), 1), len(support_values) ** -0.5)
    pivots = pivoted_qr(support_values, threshold, most=most - 1, known=constant)
    chosen = np.append(-1, pivots.columns)
    basis, triangle = np.linalg.qr(columns[:, chosen])
    # Each basis vector counts by its size. The last ones are mostly rounding, and positive weights may be unable
    # to match their integrals; that must not cost the first ones their accuracy.
    sizes = np.diag(triangle)
    moments = solve_triangular(triangle / sizes[:, None], means[chosen], trans="T", unit_diagonal=True)
    return nnls((basis * sizes).T, moments, maxiter=100 * len(chosen) + 3 * len(columns))[0]

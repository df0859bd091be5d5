"""Descriptor realisations C (z E - A)^-1 B of the barycentric form."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pqraaa.approximant import Approximant
from pqraaa.core.barycentric import combine
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.forms.deviation import Probe


@dataclass(frozen=True, eq=False, kw_only=True)
class StateSpace:
    """r(z) = C (z E - A)^-1 B, with a singular E and no feed-through term. Real if r is.

    Attributes
    ----------
    E, A, B, C : NumPy arrays from `state_space`, and `scipy.sparse.csr_array`s from `matrix_state_space`
    error : the largest |form - r| / max |r| of any column, measured at and between the sample points
    within_tolerance : whether that difference is at most atol + rtol * max |r| in every column
    """

    E: Any
    A: Any
    B: Any
    C: Any
    error: float
    within_tolerance: bool


def state_space(r: Approximant) -> StateSpace:
    """Return a system of order m + 1 with one input, and an output for each column that `r` holds. Not collective.

    Its states x_1..x_m and y obey (z - s_v) x_v = w_v y and sum x_v = 1. So x holds the barycentric basis
    functions, C the support values, and no pole has to be computed.
    """
    probe, m = Probe(r), r.n_terms
    # The border takes the size of the other entries, for the sake of whoever computes the eigenvalues.
    size = 2.0 ** np.frexp(np.abs(r.support_points - r.support_points[0]).max())[1]
    e = np.diag(np.append(np.ones(m), 0.0))
    a = np.diag(np.append(r.support_points, 0.0)).astype(np.result_type(r.support_points, r.weights))
    root = np.sqrt(np.abs(r.weights) / np.abs(r.weights).max())
    # The states are divided by powers of two near the roots of the weights, which may differ by many orders.
    unit = 2.0 ** np.frexp(root)[1]
    a[:m, m], a[m, :m] = size * r.weights / np.abs(r.weights).max() / unit, -size * unit
    b = np.zeros((m + 1, 1))
    b[m] = size
    c = np.zeros((len(r.columns), m + 1), r.support_values.dtype)
    np.multiply(r._flat.T, unit, out=c[:, :m])
    states = np.array([_solve(point * e - a, b) for point in probe.z])
    error, within = probe.deviation(lambda columns: combine(states, np.ascontiguousarray(c[columns].T)))
    return StateSpace(E=e, A=a, B=b, C=c, error=error, within_tolerance=within)


def matrix_state_space(r: Approximant) -> StateSpace:
    """Return a sparse system whose transfer function is the p x q matrix `r.matrix(z)`. Not collective.

    It is a copy of `state_space(r)` for each of the q inputs, so it has order (m + 1) q, and the same error.
    """
    from scipy import sparse

    single = state_space(r)
    pattern = r._layout.matrix_pattern()
    if pattern is None:
        shape = r._layout.whole_shape
        raise InputError(f"r must have a pattern or values that are matrices, but a value has shape {shape}")
    m, (height, width) = r.n_terms, pattern.shape
    e, a, b = (
        sparse.kron(sparse.eye_array(width), sparse.csr_array(part), format="csr")
        for part in (single.E, single.A, single.B)
    )
    rows, states = np.repeat(pattern.row, m), (pattern.col.astype(np.int64)[:, None] * (m + 1) + np.arange(m)).ravel()
    c = sparse.csr_array((single.C[:, :m].ravel(), (rows, states)), shape=(height, (m + 1) * width))
    return replace(single, E=e, A=a, B=b, C=c)


def _solve(matrix: Array, right: Array) -> Array:
    try:
        return np.linalg.solve(matrix, right)[:, 0]
    except np.linalg.LinAlgError:
        return np.full(len(right), np.nan)

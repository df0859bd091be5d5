"""Where the denominator of a real p-AAA form changes sign, and weights with which it does not."""

from collections.abc import Sequence

import numpy as np

from pqraaa.core.types import Array
from pqraaa.multivariate.form import Form, cauchy_matrix, mode_products

_ROWS_A_ROUND = 200
_MOST_ROUNDS = 10


def spurious_axes(form: Form, grids: Sequence[Array], values: Array) -> tuple[int, ...]:
    """Return the axes along which a real denominator changes sign between two samples of the same sign."""
    if np.iscomplexobj(form.full_weights) or any(map(np.iscomplexobj, grids)):
        return ()
    order = np.ix_(*map(np.argsort, grids))
    denominator, positive = _denominator(form.full_weights, form.support, grids)[order] > 0, values[order] > 0
    return tuple(
        axis for axis in range(len(grids)) if (np.diff(denominator, axis=axis) & ~np.diff(positive, axis=axis)).any()
    )


def one_signed(choices: Array, support: Sequence[Array], grids: Sequence[Array]) -> Array | None:
    """Return the mix of weights (count, m_1, ...), by factors of at most one, whose least denominator is largest.

    Spare terms give numerator and denominator a nearly common factor, which the samples leave open and which may
    vanish on the grid. Among weights that fit equally well, a linear program finds those for which it does not.
    None if there are none.
    """
    from scipy.optimize import linprog

    table = np.column_stack([_denominator(weights, support, grids).ravel() for weights in choices])
    table /= np.abs(table).max(axis=1, keepdims=True)
    rows = np.linspace(0, len(table) - 1, _ROWS_A_ROUND).astype(int)
    for _ in range(_MOST_ROUNDS):
        constraints = np.column_stack([-table[rows], np.ones(len(rows))])
        best = linprog([0] * len(choices) + [-1], constraints, np.zeros(len(rows)), bounds=(-1, 1))
        if not (best.success and best.x[-1] > 0):
            break
        if (margins := table @ best.x[:-1]).min() > best.x[-1] / 2:
            weights = np.tensordot(best.x[:-1], choices, axes=1)
            return weights / np.abs(weights).max() if weights.all() else None
        rows = np.union1d(rows, np.argsort(margins)[:_ROWS_A_ROUND])
    return None


def _denominator(weights: Array, support: Sequence[Array], grids: Sequence[Array]) -> Array:
    """The denominator polynomial on the grid, times something positive."""
    # Times prod (x - s) over the support points, a sum of Cauchy terms is that polynomial.
    signed = [
        cauchy_matrix(grid, points) * np.where(grid[:, None] < points, -1.0, 1.0).prod(axis=1, keepdims=True)
        for grid, points in zip(grids, support, strict=True)
    ]
    return mode_products(weights, signed)

"""Relative residuals of eigenpairs, against a fit or against its source."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from pqraaa.adaptive.crew import Solver
from pqraaa.adaptive.solve import Purpose, Request
from pqraaa.approximant import Approximant
from pqraaa.core.tolerance import EPS
from pqraaa.core.types import Array
from pqraaa.engine.sampler import Sampler
from pqraaa.errors import InputError
from pqraaa.parallel.team import Team
from pqraaa.review.solving import as_solver, fresh_solves
from pqraaa.review.subject import HeldFit
from pqraaa.review.truth import as_source, own_points
from pqraaa.spectrum.problem import square_pattern
from pqraaa.spectrum.reach import fit_error, lebesgue

Entries = Callable[[complex], Array]
"""Gives a matrix by its entries in the columns of r."""

_BESIDE = 0.01 * np.exp(0.4j)  # of the radius
_FAR_ABOVE = 100


def residuals(r: Approximant, entries: Entries, values: Array, vectors: Array, radius: float) -> tuple[Array, Array]:
    """Return |T(z) x|_2 / |T(z)|_1 for unit vectors, and the largest figures that the tolerance of r explains.

    A small matrix may vanish altogether at an eigenvalue. So where its norm is under half the largest at the support
    points, the norm a step beside z is taken if that is larger.
    """
    row, col, shape = square_pattern(r._layout, "r")

    def norm(matrix: Array) -> float:
        return np.bincount(col, np.abs(matrix)).max()

    largest, found, sizes = max(map(norm, r._flat)), np.empty(len(values)), np.empty(len(values))
    for k, z in enumerate(values.tolist()):
        sizes[k] = norm(matrix := entries(z))
        if sizes[k] < largest / 2:
            sizes[k] = max(sizes[k], norm(entries(complex(z + _BESIDE * radius))), EPS**2 * largest)
        found[k] = np.linalg.norm(sparse.coo_array((matrix / sizes[k], (row, col)), shape=shape) @ vectors[:, k])
    return found, _FAR_ABOVE * max(fit_error(r), r.report.rtol) * lebesgue(r, values) * (largest / sizes)


def source_entries(r: Approximant, source: Any) -> Entries:
    """After a fit, a function may take an array of points as for `validate`, or one point as for `sweep`."""
    fit = HeldFit(r)
    if own_points(source) is not None:
        raise InputError("the source has values at its own points only, and so none at the eigenvalues")
    solver = as_solver(source, fit)
    columns, places = np.unique(r.columns, return_inverse=True)

    def solved(solver: Solver, z: complex) -> Array:
        ((_, row),) = fresh_solves(fit, solver, [Request(z, Purpose.GAP)], r.columns, Team(), whole=True)
        return row

    def entries(z: complex) -> Array:
        nonlocal solver
        if solver:
            return solved(solver, z)
        try:
            sampled = as_source(source, fit, np.array([z]))
        except Exception as refusal:  # a function of one point may fail on an array in any way
            if not callable(source) or hasattr(source, "sample"):
                raise
            try:
                return solved(solver := Solver(source, 1), z)
            except Exception as second:
                raise InputError(
                    f"source works neither for an array of points ({refusal}) nor for one point ({second})"
                ) from second
        return Sampler(sampled, np.array([z])).finite_block(columns)[0, places]

    return entries

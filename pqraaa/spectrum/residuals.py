"""Relative residuals of eigenpairs, against a fit or against its source."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from scipy import sparse

from pqraaa.adaptive.solve import Purpose, Request
from pqraaa.approximant import Approximant
from pqraaa.core.types import Array
from pqraaa.engine.sampler import Sampler
from pqraaa.errors import InputError
from pqraaa.parallel.team import Team
from pqraaa.review.solving import as_solver, fresh_solves
from pqraaa.review.subject import HeldFit
from pqraaa.review.truth import as_source, own_points
from pqraaa.spectrum.problem import square_pattern


def residuals(r: Approximant, entries: Iterable[Array], vectors: Array) -> Array:
    """Return |T x|_2 / |T|_1 for each matrix T, given by its entries in the columns of `r`, and unit vector x.

    A small matrix may vanish altogether at an eigenvalue, so |T|_1 is at least its median over the support points.
    """
    row, col, shape = square_pattern(r._layout, "r")

    def norm(values: Array) -> float:
        return np.bincount(col, np.abs(values)).max()

    usual = np.median([norm(values) for values in r._flat])
    found = [
        np.linalg.norm(sparse.coo_array((values / max(norm(values), usual), (row, col)), shape=shape) @ x)
        for values, x in zip(entries, vectors.T, strict=True)
    ]
    return np.array(found, float)


def source_entries(r: Approximant, source: Any, points: Array) -> Iterator[Array]:
    """Yield the source's values in the columns of `r`, one point at a time."""
    fit = HeldFit(r)
    if own_points(source) is not None:
        raise InputError("the source has values at its own points only, and so none at the eigenvalues")
    if solver := as_solver(source, fit):
        requests = [Request(z, Purpose.GAP) for z in points.tolist()]
        yield from (row for _, row in fresh_solves(fit, solver, requests, r.columns, Team(), whole=True))
        return
    columns, places = np.unique(r.columns, return_inverse=True)
    for z in points[:, None]:
        yield Sampler(as_source(source, fit, z), z).finite_block(columns)[0, places]

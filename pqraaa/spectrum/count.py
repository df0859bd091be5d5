"""The independent count: the argument principle, on the determinant of the matrix or of a projection of it."""

import numpy as np
from scipy.linalg import lu

from pqraaa.core.types import Array
from pqraaa.spectrum.krylov import Arnoldi
from pqraaa.spectrum.problem import Problem
from pqraaa.spectrum.reach import Disc
from pqraaa.spectrum.search import Found
from pqraaa.spectrum.winding import LogDeterminant, missed_zeros

_LEAST_SIZE = 40


def count_missed(problem: Problem, disc: Disc, holes: list[Disc], found: Found) -> int | None:
    """Return how many eigenvalues the disc has beyond those found; None if that stays unclear.

    Each determinant of the matrix itself costs an LU, and 12 to 60 are usual. Where LUs are dear and one was enough
    for the search, they are taken only if the projection does not confirm what was found.
    """
    known = np.append(found.values, found.neighbours)
    dear = found.run if found.run and found.run.factors.is_dear else None
    if dear and missed_zeros(_projected(dear, found.vectors), disc, holes, known) == 0:
        return 0
    return missed_zeros(problem.log_determinant, disc, holes, known)


def _projected(run: Arnoldi, vectors: Array) -> LogDeterminant:
    """Project T(z) T(shift)^-1 on a space that holds the eigenvectors found, and a new run from other random vectors.

    Whatever the search has missed is among the first things that the new run amplifies. Unlike that of T itself,
    this projection does not mix eigenvalues from either side of the disc into false ones within it.
    """
    problem, size = run.problem, max(run.size // 3, 2 * vectors.shape[1] + _LEAST_SIZE)
    fresh = Arnoldi(problem, run.shift, run.factors, run.width + 1, size)
    fresh.advance(size)
    # Any basis of the same span only scales the determinant, so these need not be orthonormal.
    space = np.hstack([fresh.span.T, _well_conditioned(vectors - fresh.span.T @ (fresh.span.conj() @ vectors))])
    small = problem.projections(_well_conditioned(problem.times(run.shift, space)).conj().T, space)

    def log_determinant(z: complex) -> complex:
        sign, magnitude = np.linalg.slogdet(np.tensordot(problem.factors_at(z), small, 1))
        return magnitude + 1j * np.angle(sign)

    return log_determinant


def _well_conditioned(columns: Array) -> Array:
    return lu(columns, permute_l=True, check_finite=False)[0]

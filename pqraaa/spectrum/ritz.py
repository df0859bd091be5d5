"""When an Arnoldi run has found every eigenvalue of a region.

The run also solves (operator - 1 / (z - shift)) X = its random start, for all z at once. At an eigenvalue that it has
missed, the residual of that system keeps the start's share of the left eigenvector, so it is not small. By the maximum
principle, it is enough to look at the boundary of the region and at the Ritz values inside.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eig, schur, solve_triangular

from pqraaa.core.types import Array
from pqraaa.spectrum.krylov import Arnoldi
from pqraaa.spectrum.reach import Disc, in_any

_CONVERGED = 1e-13
_MISSING = 0.06  # of the usual share, which two random vectors fall below together about once in 10,000 times
_GHOST = 1e-9
_RIM_POINTS = 48


@dataclass(frozen=True)
class Region:
    """The part of `disc` that lies in `target`, without the `holes`."""

    disc: Disc
    target: Disc
    holes: list[Disc]

    def holds(self, z: Array) -> Array:
        return self.disc.holds(z) & self.target.holds(z) & ~in_any(self.holes, z)

    def nearest(self, z: Array) -> Array:
        return self.target.nearest(self.disc.nearest(z))

    def boundary(self) -> Array:
        inner = np.array([hole.rim(3) for hole in self.holes], complex).ravel()
        return np.append(self.nearest(self.disc.rim(_RIM_POINTS)), inner[self.disc.holds(inner)])


def is_hopeful(run: Arnoldi, region: Region) -> bool:
    """A necessary condition for `Ritz.settles`, at a small part of the cost."""
    projection, coupling = run.relation()
    start = np.eye(run.size, run.width)
    # Convergence is slowest beside a pole, where the numerator has up to n eigenvalues.
    poles = run.problem.poles[~region.target.holds(run.problem.poles)]
    slowest = region.nearest(poles[np.argsort(np.abs(poles - region.disc.center))[:1]])
    for z in np.append(slowest, region.nearest(region.disc.rim(3))):
        solution = np.linalg.solve((z - run.shift) * projection - np.eye(run.size), (z - run.shift) * start)
        if np.linalg.norm(coupling @ solution) > _allowed(run):
            return False
    return True


class Ritz:
    """The Ritz values of a run as it stands.

    Attributes
    ----------
    values : (k,), in the plane of z
    combinations : (k, k), of the run's vectors
    converged : (k,)
    ghosts : (k,), on their way to a further copy of a multiple eigenvalue, and brought in by rounding alone
    """

    def __init__(self, run: Arnoldi) -> None:
        projection, coupling = run.relation()
        self._triangle, turn = schur(projection, "complex")
        self._coupling, self._start = coupling @ turn, turn[: run.width].conj().T
        self._shift, self._allowed = run.shift, _allowed(run)
        inverses, left, right = eig(self._triangle, left=True)
        self.values = run.shift + 1 / np.where(np.abs(inverses) > 1e-150, inverses, 1e-150)
        self.combinations = turn @ right
        self.converged = np.linalg.norm(self._coupling @ right, axis=0) <= _CONVERGED * np.abs(inverses)
        self.ghosts = ~self.converged & (np.linalg.norm(left.conj().T @ self._start, axis=1) < _GHOST)

    def settles(self, region: Region) -> bool:
        """Whether the converged values are all that the region has, up to as many copies as the start has vectors."""
        pending = self.values[~self.converged & ~self.ghosts]
        if region.holds(pending).any():
            return False
        # The residual peaks beside the values that are still moving.
        near = pending[np.argsort(np.abs(pending - region.disc.center))[:8]]
        peaks = region.nearest(near)
        points = np.append(peaks[~in_any(region.holes, peaks)], region.boundary())
        return all(self._residual(z - self._shift) <= self._allowed for z in points)

    def _residual(self, offset: complex) -> float:
        shifted = offset * self._triangle - np.eye(len(self._triangle))
        solution = solve_triangular(shifted, offset * self._start, check_finite=False)
        return float(np.linalg.norm(self._coupling @ solution))


def _allowed(run: Arnoldi) -> float:
    return _MISSING / np.sqrt(run.problem.n * len(run.problem.support))

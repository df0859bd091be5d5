"""The near field of the Helmholtz single-layer operator as a function of the wavenumber."""

from math import isfinite
from numbers import Real
from typing import Any

import numpy as np

from pqraaa.bem.band import Band, as_wavenumbers
from pqraaa.bem.entries import Integrator
from pqraaa.bem.mesh import Mesh, edge_lengths
from pqraaa.bem.pairs import NearField
from pqraaa.core.types import Array
from pqraaa.errors import InputError

MIN_RTOL = 1e-13
# The shares of rtol that quadrature and series aim at, and the estimated error at which an entry is refused.
_QUADRATURE_SHARE = 0.12
_SERIES_SHARE = 0.05
_REFUSED_SHARE = 0.2
_PATTERN_BLOCK = 2**16


class HelmholtzSource:
    """The Galerkin near field of the single-layer operator, for constant elements. A `FactoredSource`.

    Entry (i, j) is the integral of exp(i kappa r) / (4 pi r), r = |x - y|, over x in triangle i and y in
    triangle j. For each triangle i in turn, the columns are (i, i), then (i, j) and (j, i) for the near
    triangles j > i in increasing order.

    Parameters
    ----------
    mesh
        The surface.
    radius
        Two triangles are near if they share a vertex, or if their centroids are at most this far apart.
    wavenumbers
        The grid of the fit, real or complex (Im kappa > 0 damps), shape (N,). It fixes the band: the source
        can be sampled wherever |kappa| is no larger and Im kappa no lower than on the grid.
    rtol
        The tolerance of the job, at least 1e-13. Each entry is computed to rtol / 5, relative to its largest
        magnitude on the grid. Asking for one that double precision cannot give so well raises `InputError`.
    comm
        An mpi4py communicator. Construction is then collective: the ranks share the counting of the pairs,
        and the size of the near field is checked against all their machines. No method is collective.
    """

    def __init__(self, mesh: Mesh, radius: float, wavenumbers: Array, *, rtol: float = 1e-6, comm: Any = None) -> None:
        if not isinstance(mesh, Mesh):
            raise InputError(f"mesh: expected a pqraaa.bem.Mesh, got {type(mesh).__name__}")
        if not (_is_number(radius) and radius >= 0):
            raise InputError(f"radius: expected a finite number, 0 or more, got {radius!r}")
        if not (_is_number(rtol) and MIN_RTOL <= rtol < 1):
            raise InputError(f"rtol: the Helmholtz source needs {MIN_RTOL:g} <= rtol < 1, got {rtol!r}")
        grid = as_wavenumbers(wavenumbers, "wavenumbers")
        if len(grid) == 0:
            raise InputError("wavenumbers: expected at least one, got none")
        self._mesh = mesh
        self._rtol = float(rtol)
        self._near = NearField(mesh, float(radius), comm)
        # The error estimates are asymptotic, so a very loose tolerance is tightened.
        self._aim = min(self._rtol, 1e-2)
        self._band = Band(grid, *_distances(mesh, float(radius)), _SERIES_SHARE * self._aim)
        self._integrator = Integrator(self._band)

    @property
    def n_columns(self) -> int:
        """The number of ordered pairs in the near field."""
        return self._near.n_columns

    @property
    def accuracy(self) -> float:
        """The entries' own relative error, which the fit leaves room for."""
        return _REFUSED_SHARE * self._rtol

    @property
    def pattern(self) -> tuple[Array, Array, tuple[int, int]]:
        """`pattern_of` all columns. It is built anew at each use."""
        return self.pattern_of(range(self.n_columns))

    def pattern_of(self, columns: range) -> tuple[Array, Array, tuple[int, int]]:
        """Return the matrix row and column of these columns, and the shape of the matrix."""
        n = len(self._mesh.triangles)
        row, col = np.empty((2, len(columns)), np.int32 if n < 2**31 else np.int64)
        for start in range(0, len(columns), _PATTERN_BLOCK):
            block = slice(start, start + _PATTERN_BLOCK)
            lower, higher, mirrored = self._pairs(columns[block])
            row[block], col[block] = np.where(mirrored, higher, lower), np.where(mirrored, lower, higher)
        return row, col, (n, n)

    def cost(self, columns: Array) -> Array:
        """Return a rough relative time for each column, from how close its triangles are."""
        lower, higher, _ = self._pairs(columns)
        first, second = self._mesh.triangles[lower], self._mesh.triangles[higher]
        shared = (first[:, :, None] == second[:, None, :]).sum(axis=(1, 2))
        s, t = self._mesh.vertices[first], self._mesh.vertices[second]
        size = np.maximum(edge_lengths(s), edge_lengths(t)).max(axis=1)
        apart = np.linalg.norm(s.mean(axis=1) - t.mean(axis=1), axis=1) / size
        ellipse = np.arcsinh(2 * np.where(shared, 0.6, np.maximum(apart - 0.6, 0.3)))
        order = 0.5 - np.log(_QUADRATURE_SHARE * self._aim) / (2 * ellipse) + self._band.largest * size / 4
        # The work on a pair before its first node is worth some hundreds of nodes.
        return np.array([1, 2, 4, 6])[shared] * (200 + order ** (4 - shared))

    def factors(self, z: Array) -> Array:
        """Return the Chebyshev coefficients of exp(i z r) over the range of r, shape (len(z), p)."""
        return self._band.factors(z)

    def coefficients(self, columns: Array) -> Array:
        """Return the integrals of the Chebyshev polynomials over 4 pi r: real, shape (p, len(columns))."""
        lower, higher, _ = self._pairs(columns)
        # (i, j) and (j, i) are equal, and neighbours.
        new = (np.diff(lower, prepend=-1) != 0) | (np.diff(higher, prepend=-1) != 0)
        lower, higher = lower[new], higher[new]
        moments, errors = self._integrator.moments(self._mesh, lower, higher, _QUADRATURE_SHARE * self._aim)
        missed = np.flatnonzero(~(errors <= _REFUSED_SHARE * self._rtol))
        if len(missed):
            k = missed[0]
            raise InputError(
                f"rtol: double precision cannot give the entry of triangles {lower[k]} and {higher[k]} to a "
                f"fifth of {self._rtol:g}; its estimated relative error is {errors[k]:.1e}. Either one of "
                "them is nearly degenerate, or damping or oscillation leaves almost nothing of the entry "
                "over the whole band. Raise rtol, reduce the radius, or add a wavenumber nearer to 0"
            )
        return moments.take(np.cumsum(new) - 1, axis=0).T

    def sample(self, z: Array, columns: Array) -> Array:
        """Return the entries at the wavenumbers `z`, shape (len(z), len(columns))."""
        factors, coefficients = self.factors(z), self.coefficients(columns)
        values = np.empty((len(factors), coefficients.shape[1]), complex)
        values.real, values.imag = factors.real @ coefficients, factors.imag @ coefficients
        return values

    def _pairs(self, columns: Array | range) -> tuple[Array, Array, Array]:
        if isinstance(columns, range):
            columns = np.arange(columns.start, columns.stop, columns.step)
        columns = np.asarray(columns)
        if columns.ndim != 1 or (len(columns) and columns.dtype.kind not in "iu"):
            raise InputError(f"columns: expected a vector of integers, got {columns.dtype}, shape {columns.shape}")
        outside = (columns < 0) | (columns >= self.n_columns)
        if outside.any():
            raise InputError(f"columns: expected 0 to {self.n_columns - 1}, got {columns[outside][0]}")
        return self._near.pairs(columns.astype(np.int64))


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and isfinite(value)


def _distances(mesh: Mesh, radius: float) -> tuple[float, float]:
    """Return bounds on the distances in the near field, and on how much they vary within one pair."""
    corners = mesh.vertices[mesh.triangles]
    spread = 2 * float(edge_lengths(corners).max())
    # No point of a triangle is farther from its centroid than two thirds of its longest edge.
    whole = float(np.linalg.norm([np.ptp(corners[:, :, axis]) for axis in range(3)]))
    return min(max(spread, radius + 2 * spread / 3), whole), spread

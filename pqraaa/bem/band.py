"""The band of wavenumbers, and the Chebyshev series of exp(i kappa r) that all entries share."""

import numpy as np

from pqraaa.core.types import Array
from pqraaa.errors import InputError

# The series has about half as many terms as this product of wavenumber and distance.
MAX_PHASE = 1000.0
# Beyond exp(30), rounding in the growing waves swamps the short distances.
_MAX_GROWTH = 30.0
_PROBES = 24
_EPSILON = float(np.finfo(float).eps)


def as_wavenumbers(values: Array, name: str) -> Array:
    """Return finite wavenumbers as a complex vector, or raise `InputError` about the argument `name`."""
    try:
        z = np.atleast_1d(np.asarray(values, dtype=complex))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: expected real or complex numbers ({error})") from None
    if z.ndim != 1:
        raise InputError(f"{name}: expected a vector, got shape {z.shape}")
    if not np.isfinite(z).all():
        index = int(np.argmin(np.isfinite(z)))
        raise InputError(f"{name}: expected finite wavenumbers, got {_show(z[index])} at index {index}")
    return z


def _show(z: complex) -> str:
    return f"{z.real:g}" if z.imag == 0 else f"{z:g}"


class Band:
    """exp(i kappa r) = sum_k factors(kappa)[k] T_k(2 r / reach - 1), for r in [0, reach].

    Parameters
    ----------
    grid
        Complex wavenumbers, shape (N,). The band is |kappa| <= `largest`, Im kappa >= `lowest`: the
        smallest such region around them, with a margin for the arcs between the points of a contour.
    reach
        The largest distance.
    spread
        The most that r varies within one entry.
    tolerance
        For the series, relative to an entry's largest magnitude on the grid.

    Attributes
    ----------
    n_terms
        The length p of the series.
    error
        A bound on the absolute error of the series in the band.
    probes
        The factors at a few grid points, shape (q, p). The first is where entries cancel least.
    """

    def __init__(self, grid: Array, reach: float, spread: float, tolerance: float) -> None:
        self.reach = reach
        bulge = min(0.1, 8 / len(grid) ** 2)  # of a contour between two of its points, relative to its extent
        margin = bulge * float(np.ptp(grid.imag))
        self.largest = (1.01 + (bulge if margin else 0)) * float(np.abs(grid).max())
        self.lowest = max(float(grid.imag.min()) - margin - 0.01 / reach, -self.largest)
        self.growth = max(0.0, -self.lowest)
        if self.largest * reach > MAX_PHASE or self.growth * reach > _MAX_GROWTH:
            raise InputError(
                f"wavenumbers: with distances up to {reach:.3g} in the near field, |kappa| may be at most "
                f"{MAX_PHASE / reach:.3g} and Im kappa at least {-_MAX_GROWTH / reach:.3g}; the band reaches "
                f"{self.largest:.3g} and {self.lowest:.3g}. Check that mesh and wavenumbers use the same "
                "unit of length, or refine the mesh and reduce the radius"
            )

        n_nodes = int(0.75 * self.largest * reach) + 40
        odd = 2 * np.arange(n_nodes) + 1
        self._distances = reach * np.cos(np.pi * odd / (4 * n_nodes)) ** 2
        # Reducing the angles as integers keeps the high degrees exact to rounding.
        angles = np.outer(odd, np.arange(n_nodes)) % (4 * n_nodes) * (np.pi / (2 * n_nodes))
        self._transform = np.cos(angles) * (2 / n_nodes)
        self._transform[:, 0] /= 2

        # No entry is smaller than this at a grid point, relative to its integral of 1 / r.
        least = np.exp(-np.maximum(grid.imag, 0) * reach) * np.cos(np.minimum(abs(grid.real) * spread, np.pi) / 2)
        self.n_terms, self.error = self._truncate(tolerance * float(least.max()))
        self._transform = self._transform[:, : self.n_terms].copy()
        spaced = np.linspace(0, len(grid) - 1, min(len(grid), _PROBES)).astype(int)
        chosen = [least.argmax(), grid.imag.argmin(), *np.argsort(abs(grid), kind="stable")[spaced]]
        self.probes = self.factors(grid[chosen])

    def _truncate(self, tolerance: float) -> tuple[int, float]:
        """Return the shortest series that meets `tolerance` or reaches rounding level, and its error."""
        # The error is analytic in kappa, so it is largest on the boundary of the band.
        circle = self.largest * np.exp(0.5j * np.pi * np.linspace(-1, 1, 65))
        boundary = circle.real + 1j * np.maximum(circle.imag, self.lowest)
        sizes = np.abs(self._series(boundary)).max(axis=0)
        noise = _EPSILON * (4 + self.largest * self.reach) * np.exp(self.growth * self.reach)
        tails = np.cumsum(np.where(sizes > noise, sizes, 0)[::-1])[::-1]
        n_terms = max(1, int(np.count_nonzero(tails > tolerance)))
        return n_terms, float(tails[n_terms:].max(initial=0) + 2 * noise)

    def _series(self, z: Array) -> Array:
        # Not a BLAS product, whose rounding would depend on how many points are asked for at once.
        return np.einsum("zj,jk->zk", np.exp(1j * np.outer(z, self._distances)), self._transform)

    def factors(self, z: Array) -> Array:
        """Return the coefficients of the series, shape (len(z), p); raise `InputError` outside the band."""
        z = as_wavenumbers(z, "z")
        outside = (np.abs(z) > self.largest) | (z.imag < self.lowest)
        if outside.any():
            raise InputError(
                f"z: the wavenumber {_show(z[outside][0])} lies outside the band that the quadrature was "
                f"chosen for, |kappa| <= {self.largest:.6g} and Im kappa >= {self.lowest:.3g}; "
                "make the source with wavenumbers that cover it"
            )
        return self._series(z)

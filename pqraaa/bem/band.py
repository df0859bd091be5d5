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
    floor
        If not 0, that magnitude is taken as this fraction of the integral of the kernel's modulus.
    derivatives
        How many derivatives of the series must meet the tolerance too.

    Attributes
    ----------
    n_terms
        The length p of the series.
    error
        A bound on the absolute error of the series in the band.
    peaks
        The largest magnitude of each factor in the band, shape (p,).
    probes
        The factors at a few grid points, shape (q, p). The first is where entries cancel least.
    """

    def __init__(
        self, grid: Array, reach: float, spread: float, tolerance: float, floor: float = 0.0, derivatives: int = 0
    ) -> None:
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

        # No entry of the single layer is smaller than this at a grid point, relative to its integral of 1 / r.
        least = np.exp(-np.maximum(grid.imag, 0) * reach) * np.cos(np.minimum(abs(grid.real) * spread, np.pi) / 2)
        # The terms and the error are analytic in kappa, so they are largest on the boundary of the band.
        circle = self.largest * np.exp(0.5j * np.pi * np.linspace(-1, 1, 65))
        peaks = np.abs(self._series(circle.real + 1j * np.maximum(circle.imag, self.lowest))).max(axis=0)
        noise = _EPSILON * (4 + self.largest * reach) * np.exp(self.growth * reach)
        tails = np.cumsum((peaks * self._gains(len(peaks), derivatives))[::-1])[::-1]
        self.n_terms = max(1, int(np.count_nonzero(tails > max(tolerance * (floor or least.max()), noise / 2))))
        self.error = float(peaks[self.n_terms :].sum() + 2 * noise)
        self.peaks = peaks[: self.n_terms]
        spaced = np.linspace(0, len(grid) - 1, min(len(grid), _PROBES)).astype(int)
        chosen = [least.argmax(), grid.imag.argmin(), *np.argsort(abs(grid), kind="stable")[spaced]]
        self.probes = self.factors(grid[chosen])

    def _gains(self, count: int, derivatives: int) -> Array:
        """Return how much each term can grow in r d/dr and in d^2/dr^2 / kappa^2, by Markov's inequalities."""
        squares = np.arange(count) ** 2.0
        first = 2 * squares * (derivatives > 0)
        second = squares * (squares - 1) / 3 / max(self.largest * self.reach / 2, 1e-100) ** 2 * (derivatives > 1)
        return 1 + np.maximum(first, second)

    def _series(self, z: Array) -> Array:
        """Return 2 exp(w) I_k(w), halved for k = 0, with w = i z reach / 2.

        Miller's backward recurrence gives even the smallest terms to full precision, which derivatives need.
        """
        w, count = 0.5j * self.reach * z, int(0.75 * self.largest * self.reach) + 40
        ratios, ratio = np.ones((len(z), count), complex), 0 * w
        for k in range(count - 1, 0, -1):
            below = 2 * k + w * ratio
            ratios[:, k] = ratio = w / np.where(below == 0, _EPSILON, below)
        terms: Array = np.cumprod(ratios, axis=1)
        terms[:, 0] /= 2
        # They are scaled to the value at that end of the interval where the wave is larger.
        grows = w.real > 0
        end = (terms * np.where(grows, 1.0, -1.0)[:, None] ** np.arange(count)).sum(axis=1)
        return terms * (np.exp(2 * w * grows) / end)[:, None]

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
        return np.ascontiguousarray(self._series(z)[:, : self.n_terms])

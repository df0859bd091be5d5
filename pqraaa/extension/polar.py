"""`extend_polar`: a series in the angle whose coefficients are one rational function of the radius (Dirckx)."""

import numbers
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pqraaa.advice import grid_is_too_coarse
from pqraaa.approximant import Approximant
from pqraaa.core.barycentric import barycentric_matrix, evaluate
from pqraaa.core.report import StopReason
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.extension import trust
from pqraaa.extension.accuracy import Accuracy, unjudged
from pqraaa.extension.angular import Angular, first_basis, on_rays, resolved
from pqraaa.extension.domain import StarDomain, checked_domain
from pqraaa.extension.inputs import call, check_count, coordinates
from pqraaa.fitting import fit
from pqraaa.options import FitOptions, as_double

_PROBE_RADII = 24  # on which the number of rays is chosen
_CHUNK_POINTS = 4096


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PolarExtension:
    """A function on the whole plane that matches f on its domain. Errors are fractions of `scale`.

    Attributes
    ----------
    radial : the joint fit along the rays, as a function of rho = distance / boundary radius; one column a ray
    angles : (n_rays,), those of the rays
    scale : max|f| over the samples
    error : the largest error in the domain, measured between the rays and between the radii
    converged : whether that error is within the tolerance
    """

    radial: Approximant
    angles: Array
    scale: float
    error: float
    converged: bool
    _domain: StarDomain
    _basis: Angular
    _coefficients: Array
    _trust: trust.Trust

    @property
    def n_terms(self) -> int:
        """The number of support points in the radius."""
        return self.radial.n_terms

    @property
    def rank(self) -> int:
        """The number of functions of the radius that span all rays."""
        return self.radial.report.rank

    def __call__(self, x: ArrayLike, y: ArrayLike) -> Array:
        """Return the values at points anywhere. `x` and `y` are broadcast together."""
        return self._map(x, y, self._values, self._coefficients.dtype)

    def estimate_error(self, x: ArrayLike, y: ArrayLike) -> Array:
        """Return an estimate of |g - f| / scale: that of the worst ray, at the same multiple of the boundary radius.

        It is three times the distance to a looser fit to a second set of samples. It never falls with distance, and
        is infinite beyond 11 times the boundary radius.
        """
        return self._map(x, y, lambda rho, _: self._trust.at(rho), np.dtype(float))

    def reach(self, rtol: float) -> float:
        """Return the multiple of the boundary radius up to which `estimate_error` is within `rtol`; 0 if nowhere."""
        if not (isinstance(rtol, numbers.Real) and rtol > 0):
            raise InputError(f"rtol must be a number above 0, got {rtol!r}")
        return self._trust.reach(rtol)

    def __repr__(self) -> str:
        return (
            f"<pqraaa.extension.PolarExtension: {self.n_terms} terms, {len(self.angles)} rays, "
            f"error {self.error:.1e} inside{'' if self.converged else ', not converged'}>"
        )

    def _values(self, rho: Array, theta: Array) -> Array:
        along_rays = barycentric_matrix(rho, self.radial.support_points, self.radial.weights)
        return np.einsum("pm,mp->p", along_rays, on_rays(self._basis, self._coefficients, theta))

    def _map(self, x: ArrayLike, y: ArrayLike, function: Callable[[Array, Array], Array], dtype: np.dtype) -> Array:
        xs, ys = coordinates(x=x, y=y)
        out = np.full(xs.shape, np.nan, dtype)
        finite = np.flatnonzero(np.isfinite(xs) & np.isfinite(ys))
        for start in range(0, len(finite), _CHUNK_POINTS):
            part = finite[start : start + _CHUNK_POINTS]
            out.flat[part] = function(*self._domain.polar(xs.flat[part], ys.flat[part]))
        return out[()]


def extend_polar(
    f: Callable[[Array, Array], ArrayLike],
    radius: Callable[[Array], ArrayLike] | float,
    *,
    center: ArrayLike | None = None,
    inner: float = 0.0,
    corners: ArrayLike | None = None,
    rtol: float | None = None,
    n_rays: int = 512,
    n_radii: int = 500,
    max_terms: int = 150,
) -> PolarExtension:
    """Extend an analytic function beyond a star-shaped domain.

    With rho = distance / radius(theta), the extension is a series in theta whose coefficients are rational
    functions of rho with shared poles.

    Parameters
    ----------
    f
        `f(x, y)` gives one real or complex number for each point of two flat arrays. It is called only inside.
        That takes about 2 n_rays n_radii points.
    radius
        `radius(theta)` gives the distances from the center to the boundary, for an array of angles from -pi to
        pi. Or a `Polygon`, or a number for a disc.
    center
        `(x, y)`; the origin by default.
    inner
        Use only the strip from `inner * radius(theta)` to the boundary, as round a hole or a singularity.
    corners
        The angles at which the boundary is not smooth. With a list, even an empty one, the series in the angle
        is piecewise Chebyshev and not Fourier. Panels are halved as needed, so `[]` finds the corners itself, with
        many more rays. The extension is about as accurate as for a smooth boundary, but its error has a kink on
        the rays through the corners.
    rtol
        The error allowed inside, as a fraction of max|f|. `None` aims at 1e-13 and accepts 1e-10, or 1e-6 and
        1e-5 if f gives single precision. A miss brings a `ConvergenceWarning`.
    n_rays
        The fewest rays. More are added until f is resolved in the angle, up to about 8192.
    n_radii, max_terms
        The samples on each ray, and the most support points among them.

    Raises
    ------
    ValueError
        For bad input.
    """
    domain = checked_domain(radius, center, inner, corners)
    FitOptions(rtol=rtol, max_terms=max_terms)
    check_count("n_rays", n_rays, 4)
    check_count("n_radii", n_radii, 4)

    def raw(rho: Array, theta: Array) -> Array:
        x, y = domain.points(rho, theta)
        return call("f", f, x=x, y=y)

    basis = first_basis(domain.corners, n_rays)
    probes, radii = domain.radii(_PROBE_RADII, basis.angles), domain.radii(n_radii, basis.angles)
    accuracy = Accuracy.of(rtol, raw(probes, basis.angles[:1]).dtype)
    basis, angular_error = resolved(basis, lambda theta: as_double(raw(probes, theta)), accuracy)

    middles = (radii[1:] + radii[:-1]) / 2
    samples, fresh = raw(radii, basis.angles), as_double(raw(middles, basis.check_angles))
    scale = float(max(np.abs(samples).max(), np.abs(fresh).max()))
    with unjudged():
        radial = fit(radii, samples, rtol=accuracy.aim, scale="global", max_terms=max_terms)
        rival = accuracy.rival(lambda tol: fit(middles, fresh, rtol=tol, scale="global", max_terms=max_terms), radial)

    # Interpolation in the angle is linear, so it can wait until only the support values are left.
    coefficients = basis.coefficients(as_double(radial.support_values))
    between = on_rays(basis, coefficients, basis.check_angles)
    missed = np.abs(evaluate(middles, radial.support_points, radial.weights, between) - fresh).max()
    error = max(float(np.nan_to_num(missed, nan=np.inf)) / (scale or 1.0), radial.report.error)
    accuracy.judge(error, _remedy(radial, domain, angular_error > accuracy.limit, accuracy))
    return PolarExtension(
        radial=radial,
        angles=basis.angles,
        scale=scale,
        error=error,
        converged=error <= accuracy.limit,
        _domain=domain,
        _basis=basis,
        _coefficients=coefficients,
        _trust=trust.compare(radial, between, rival, domain.inner, scale or 1.0, error),
    )


def _remedy(radial: Approximant, domain: StarDomain, rough_in_angle: bool, accuracy: Accuracy) -> str:
    if grid_is_too_coarse(radial.n_terms, len(radial.sample_points)):
        return "raise n_radii"
    if radial.report.error > accuracy.limit:
        if radial.report.stop_reason is StopReason.MAX_TERMS:
            return "raise max_terms or rtol, or use inner to keep to a strip on which f is smooth"
        return "more terms do not help, as with noise or rounding in f; raise rtol above that error"
    if rough_in_angle and domain.corners is None:
        return "f is not resolved in the angle; if the boundary has corners, give their angles as corners"
    return "raise n_rays and n_radii, or use inner to keep to a strip on which f is smooth"

"""A joint fit of the family, and the integrals of its barycentric basis by adaptive Gauss-Kronrod quadrature."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.integrate import quad_vec

from pqraaa.approximant import Approximant
from pqraaa.core.barycentric import barycentric_matrix
from pqraaa.core.types import Array
from pqraaa.errors import FitWarning
from pqraaa.fitting import fit
from pqraaa.quadrature.family import Family

_MOST_PANELS = 100


@dataclass(frozen=True, eq=False)
class IntegratedFit:
    """A fit and its integrals, divided by the length of the interval.

    Attributes
    ----------
    r : real, with values (m, w) of size one
    weights : (m,), the integrals of its basis functions
    means : (w,), those of its columns
    doubt : (w,), how far `means` may be from the integrals of `r`
    real_poles : the poles inside the interval, at which the principal value is taken; the strongest first
    """

    r: Approximant
    weights: Array
    means: Array
    doubt: Array
    real_poles: Array


def negligible(rtol: float) -> float:
    """Return the error that does not matter beside `rtol`, as far as double precision can follow."""
    return max(0.01 * rtol, 1e-14)


def integrated_fit(family: Family, rtol: float, max_terms: int, rows: Array | slice = slice(None)) -> IntegratedFit:
    """Fit those rows of the family, without warnings, since it is the rule that is judged."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        r = fit(family.x[rows], family.columns[rows], rtol=rtol, scale="global", max_terms=max_terms)
    return integrate_basis(r, family.interval, negligible(rtol))


def integrate_basis(r: Approximant, interval: tuple[float, float], tolerance: float) -> IntegratedFit:
    """Integrate a real approximant with values (m, w) of size one, to an error in the means of about `tolerance`.

    The path goes round any pole in the interval. The real part is then the principal value, and the imaginary
    part is pi times the residue: next to nothing for a spurious pole, and large for one that the samples call for.
    """
    a, b = interval
    origin = min(max(0.0, a), b)  # an interval far from zero would leave the path too few digits
    support, poles, a, b = r.support_points - origin, r.poles() - origin, a - origin, b - origin
    inside = np.flatnonzero((poles.imag == 0) & (poles.real > a) & (poles.real < b))

    corners = np.concatenate([[a, b], support]).astype(complex)
    for index in inside:
        pole = poles[index].real
        radius = np.abs(np.append(np.delete(poles, index), [a, b]) - pole).min() / 3
        corners = np.append(corners[np.abs(corners - pole) > radius], pole + radius * np.array([-1, 1j, 1]))
    path = np.unique(corners if len(inside) else corners.real)  # sorted by real part
    steps = np.diff(path)

    def along_path(t: float) -> Array:
        # All stretches at once: the support points cluster as the poles do, so each is about as smooth as the next.
        return steps / (b - a) @ barycentric_matrix(path[:-1] + t * steps, support, r.weights)

    def in_family(change: Array) -> float:
        # Near a pole the basis is far noisier than the combinations of it that the family makes.
        return float(np.abs(change @ r.support_values).max())

    with np.errstate(all="ignore"):
        weights, error = quad_vec(along_path, 0, 1, epsabs=tolerance, epsrel=0, norm=in_family, limit=_MOST_PANELS)
    means = weights @ r.support_values
    strength = np.abs(r.residues()[inside]).max(axis=1)
    real_poles = poles[inside[np.argsort(-strength)]].real + origin
    return IntegratedFit(r, weights.real, means.real, np.abs(means.imag) + error, real_poles)

"""SV-AAA along one axis of a tensor."""

from dataclasses import dataclass, replace

import numpy as np

from pqraaa.core.barycentric import barycentric_matrix, evaluate
from pqraaa.core.between import RIVAL, interpolating_weights, midpoints, probes, unexplained
from pqraaa.core.iterate import Iterate
from pqraaa.core.report import StopReason
from pqraaa.core.stopping import Search
from pqraaa.core.types import Array
from pqraaa.multivariate.check import peak
from pqraaa.multivariate.fibres import FibreBasis


@dataclass(frozen=True, eq=False)
class AxisFit:
    """SV-AAA along one axis. `error` and `doubt` are those of the pivot fibres, in the units of F.

    `rival` is another iterate, and `weak_points` are those between the samples where the fit is least certain.
    """

    support: Array
    weights: Array
    error: float
    doubt: float
    rank: int
    stop_reason: StopReason
    has_spurious_poles: bool
    rival: Iterate
    weak_points: Array


def fit_axis(z: Array, basis: FibreBasis, max_terms: int) -> AxisFit:
    """Run SV-AAA on the basis of the fibres along an axis with the points `z`."""
    aaa = Search(z, basis.weighted(), max_terms, norm="2")
    iterate, fibres, between = aaa.advance(1.0), basis.fibres, midpoints(z)
    reason, has_spurious_poles = aaa.stop_reason, bool(len(aaa.spurious_poles(iterate)))
    if not basis.rank:
        return AxisFit(iterate.support, iterate.weights, 0.0, 0.0, 0, reason, False, iterate, z[:1])
    iterate, rival = (
        replace(fit, weights=interpolating_weights(z[fit.support])) if len(fit.support) == len(z) else fit
        for fit in (iterate, aaa.rival(iterate) or aaa.advance(RIVAL * max(1.0, iterate.error)))
    )

    def fitted(fit: Iterate, points: Array) -> Array:
        return evaluate(points, z[fit.support], fit.weights, fibres[fit.support])

    with np.errstate(all="ignore"):
        error, rival_error = (peak(fibres - fitted(fit, z))[0] for fit in (iterate, rival))
        apart = np.nan_to_num(np.abs(fitted(iterate, between) - fitted(rival, between)).max(axis=1), nan=np.inf)
    doubt = unexplained(float(apart.max()), max(error, rival_error, basis.target * basis.scale / basis.share))
    weak = np.append(between[np.argsort(-apart)[:2]], weakest_points(z, z[iterate.support], iterate.weights))
    return AxisFit(iterate.support, iterate.weights, error, doubt, basis.rank, reason, has_spurious_poles, rival, weak)


def weakest_points(z: Array, support: Array, weights: Array) -> Array:
    """Return points between the samples at which interpolation magnifies most, the worst first."""

    def ranked(points: Array) -> Array:
        return points[np.argsort(-np.abs(barycentric_matrix(points, support, weights)).sum(axis=1))]

    rough = ranked(np.append(z[:1], probes(z, z[:0])))[:2]
    # Beside a singularity the peak is close to a sample, at any scale.
    nearest = z[np.argmin(np.abs(z - rough[0]))]
    return np.append(ranked(nearest + (rough[0] - nearest) * 0.5 ** np.arange(12))[0], rough)

"""How far from its domain a polar extension can be trusted."""

from dataclasses import dataclass

import numpy as np

from pqraaa.approximant import Approximant
from pqraaa.core.barycentric import evaluate
from pqraaa.core.types import Array
from pqraaa.extension.accuracy import SAFETY

_DISTANCES = np.geomspace(1e-4, 10.0, 350)  # from the sampled range, in units of the boundary radius


@dataclass(frozen=True, eq=False)
class Trust:
    """Estimated errors, as fractions of max|f|, that hold on all rays between the domain and each `rho`.

    Attributes
    ----------
    rho : (T,), ascending, with the ends of the sampled range among them
    errors : (T,), rising away from that range
    """

    rho: Array
    errors: Array

    def at(self, rho: Array) -> Array:
        """Return the larger of the two estimates around each `rho`, and infinity beyond the last."""
        padded = np.concatenate([self.errors[:1], self.errors, [np.inf]])
        position = np.searchsorted(self.rho, rho * (1 - 1e-14))  # the boundary itself counts as inside
        return np.maximum(padded[position], padded[position + 1])

    def reach(self, rtol: float) -> float:
        """Return the largest rho up to which the estimate is within `rtol`, or 0 if it is not so inside."""
        return float(self.rho[(self.errors <= rtol) & (self.rho >= 1)].max(initial=0.0))


def compare(r: Approximant, between: Array, rival: Approximant, inner: float, scale: float, inside: float) -> Trust:
    """Estimate the error from the distance to a rival, fitted more loosely and to other samples.

    Parameters
    ----------
    r, between : the radial fit, and its support values (m, n) interpolated to the rival's rays
    inner : where the sampled range starts
    scale, inside : max|f|, and the error measured in the domain
    """
    # A pole on a ray spoils a stretch that may be narrower than the table's step.
    poles = r.poles().real
    outward = np.union1d(1 + _DISTANCES, poles[(poles > 1) & (poles < 1 + _DISTANCES[-1])])
    inward = np.union1d(np.append(inner - _DISTANCES, 0.0), poles[poles < inner])
    inward = inward[(inward >= 0) & (inward < inner)][::-1]

    def rising(rho: Array) -> Array:
        # Beyond a singularity two fits may agree again, on the wrong branch; so an estimate never falls.
        distance = np.abs(evaluate(rho, r.support_points, r.weights, between) - rival(rho)).max(axis=1) / scale
        return np.maximum.accumulate(np.append(inside, SAFETY * np.nan_to_num(distance, nan=np.inf, posinf=np.inf)))

    rho = np.concatenate([inward[::-1], [inner, 1.0], outward])
    return Trust(rho, np.concatenate([rising(inward)[::-1], rising(outward)]))

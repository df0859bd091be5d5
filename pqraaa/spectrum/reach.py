"""Where a fit can tell eigenvalues: not at its poles, and not far from its samples.

Both follow from the Lebesgue function sum_v |H_v(z)|, by which r magnifies an error in its support values.
"""

from dataclasses import dataclass

import numpy as np

from pqraaa.approximant import Approximant
from pqraaa.core.barycentric import barycentric_matrix
from pqraaa.core.poles import zeros_of_sum
from pqraaa.core.types import Array

_LEAST_ERROR, _EXACT = 1e-14, 1e-12
_NEAR_POLE = 0.01  # of the distance from the support points
_LADDER = _NEAR_POLE * 0.5 ** np.arange(44)
_PREDICTIONS = 2
_POLYNOMIAL = 3.0  # radii of the samples; further out, a term that was rounding at all of them may rule
_OVERHANG = 1.02  # the samples on a circle need not hold two that are opposite


@dataclass(frozen=True)
class Disc:
    center: complex
    radius: float

    def holds(self, z: Array) -> Array:
        return np.abs(z - self.center) <= self.radius

    def rim(self, count: int) -> Array:
        """Return evenly spaced points of the rim, none of them on an axis."""
        return self.center + self.radius * np.exp(1j * (0.1 + 2 * np.pi * np.arange(count) / count))

    def nearest(self, z: Array) -> Array:
        """Return the point of the disc that is nearest to each z."""
        return self.center + (z - self.center) / np.maximum(1, np.abs(z - self.center) / self.radius)


def in_any(discs: list[Disc], z: Array) -> Array:
    return np.any([np.zeros(len(z), bool), *(disc.holds(z) for disc in discs)], axis=0)


def fit_error(r: Approximant) -> float:
    return min(max(r.report.error, _LEAST_ERROR), 1.0)


def known_error(r: Approximant) -> float:
    """A sweep reports no less than about its tolerance, even where its last predictions were exact."""
    last = r.report.history[-_PREDICTIONS:].max(initial=_LEAST_ERROR)
    exact = r.report.n_solves and r.report.converged and last <= _EXACT
    return min(fit_error(r), float(last)) if exact else fit_error(r)


def pole_zones(r: Approximant, region: Disc) -> list[Disc]:
    """Return a tiny disc about each pole in the region, inside which a singular r means nothing.

    Where a residue has rank k, the numerator has n - k eigenvalues at the pole, and the error of the fit scatters
    them. A zone ends where that error, magnified, has fallen to its own cube root. A multiple pole gets one zone.
    """
    limit, zones = max(fit_error(r) ** (-2 / 3), 1e3), list[Disc]()
    for pole in zeros_of_sum(r.support_points, r.weights):
        radii = np.maximum(_LADDER * np.abs(pole - r.support_points).min(), 1e-13 * abs(pole))
        radius = radii[lebesgue(r, pole + radii * np.exp(1j)) >= limit].max(initial=radii[-1])
        if abs(pole - region.center) <= region.radius + radius and not in_any(zones, np.array([pole]))[0]:
            zones.append(Disc(pole, radius))
    return zones


def beside_poles(poles: Array, support: Array, z: Array) -> Array:
    """Return the places of the points that are far nearer to a pole than to any support point."""
    distances = np.abs(z[:, None] - poles).min(axis=1, initial=np.inf)
    return np.flatnonzero(distances <= _NEAR_POLE * np.abs(z[:, None] - support).min(axis=1))


def sampled_disc(r: Approximant) -> Disc:
    """Return a small disc that holds the samples."""
    samples = r.sample_points
    one = samples[np.argmax(np.abs(samples - samples.mean()))]
    middle = (one + samples[np.argmax(np.abs(samples - one))]) / 2
    return Disc(middle, _OVERHANG * np.abs(samples - middle).max())


def reached(r: Approximant, z: Array) -> Array:
    """Whether the samples reach each point, and r is estimated to keep a third of its digits there.

    A polynomial that matches them to rounding is taken to hold some way beyond them.
    """
    sampled = sampled_disc(r)
    within = sampled.holds(z)
    if not within.all() and known_error(r) <= _EXACT and not len(r.poles()):
        within = Disc(sampled.center, _POLYNOMIAL * sampled.radius).holds(z)
    return within & (lebesgue(r, z) <= max(fit_error(r) ** (-2 / 3), 1e2))


def lebesgue(r: Approximant, z: Array) -> Array:
    return np.abs(barycentric_matrix(z, r.support_points, r.weights)).sum(axis=1)

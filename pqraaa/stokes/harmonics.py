"""Vector fields on the unit sphere as Re sum c_lm Y_lm, over 0 <= m <= l <= degree.

Coefficients are complex, of shape (n_harmonics, 3), in the order of `numpy.tril_indices(degree + 1)`.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.special import legendre_p, roots_legendre, sph_legendre_p_all

from pqraaa.core.types import Array


def degree_of(coefficients: Array) -> int:
    """Return the degree that has this many harmonics."""
    return math.isqrt(2 * len(coefficients)) - 1


def legendre(degree: int, theta: Array) -> Array:
    """Return Y_lm at longitude 0 and colatitudes (n,), shape (n_harmonics, n)."""
    return sph_legendre_p_all(degree, degree, theta)[0][np.tril_indices(degree + 1)]


def phases(degree: int, phi: Array) -> Array:
    """Return the factor exp(i m phi) of each harmonic at longitudes (n,), shape (n_harmonics, n)."""
    return np.exp(1j * np.outer(np.arange(degree + 1), phi))[np.tril_indices(degree + 1)[1]]


def harmonics(degree: int, directions: Array) -> Array:
    """Return Y_lm in the directions (n, 3), shape (n_harmonics, n)."""
    x, y, z = directions.T
    return legendre(degree, np.arctan2(np.hypot(x, y), z)) * phases(degree, np.arctan2(y, x))


def evaluate(coefficients: Array, directions: Array) -> Array:
    """Return the field in the directions (n, 3), shape (n, 3)."""
    parts = np.array_split(directions, len(directions) // 1024 + 1)
    return np.concatenate([(harmonics(degree_of(coefficients), part).T @ coefficients).real for part in parts])


@lru_cache(maxsize=64)
def gauss_latitudes(count: int) -> tuple[Array, Array]:
    """Return the colatitudes and weights of the Gauss-Legendre rule in cos(theta)."""
    heights = roots_legendre(count)[0]
    # SciPy's own weights are off by enough to leave noise of 1e-12 in a potential close to the surface.
    slopes = legendre_p(count, heights, diff_n=1)[1]
    return np.arccos(heights), 2 / ((1 - heights) * (1 + heights) * slopes**2)


class Grid:
    """A product rule on the unit sphere: the given latitudes, and the trapezoidal rule in the longitude.

    Attributes
    ----------
    theta, phi : colatitudes and longitudes
    directions : (n, 3), the nodes, latitude by latitude
    weights : (n,), in solid angle
    """

    def __init__(self, theta: Array, weights: Array, n_longitudes: int) -> None:
        self.theta, self.phi = theta, np.arange(n_longitudes) * (2 * np.pi / n_longitudes)
        ring, height = np.sin(theta)[:, None], np.cos(theta)[:, None]
        parts = np.broadcast_arrays(ring * np.cos(self.phi), ring * np.sin(self.phi), height)
        self.directions = np.stack(parts, axis=-1).reshape(-1, 3)
        self.weights = np.repeat(weights * (2 * np.pi / n_longitudes), n_longitudes)

    @classmethod
    def for_degree(cls, degree: int) -> "Grid":
        """Return the smallest Gauss grid on which `analyse` undoes `synthesise`."""
        return cls(*gauss_latitudes(degree + 1), 2 * degree + 2)

    def synthesise(self, coefficients: Array) -> Array:
        """Return the field at the nodes, shape (n, 3). There must be more than twice its degree of longitudes."""
        degree = degree_of(coefficients)
        square = np.zeros((degree + 1, degree + 1, 3), complex)
        square[np.tril_indices(degree + 1)] = coefficients
        square[:, 1:] /= 2  # the inverse transform adds the negative orders
        table = sph_legendre_p_all(degree, degree, self.theta)[0, :, : degree + 1]
        modes = table.transpose(1, 2, 0) @ square.transpose(1, 0, 2)
        return np.fft.irfft(modes.transpose(1, 0, 2), len(self.phi), axis=1, norm="forward").reshape(-1, 3)

    def analyse(self, values: Array, degree: int) -> Array:
        """Return the coefficients of the field with these values (n, 3) at the nodes."""
        orders = np.tril_indices(degree + 1)[1]
        modes = np.fft.rfft((values * self.weights[:, None]).reshape(len(self.theta), -1, 3), axis=1)
        modes[:, 1:] *= 2  # each order stands for its negative too
        return np.einsum("ht,thc->hc", legendre(degree, self.theta), modes[:, orders])

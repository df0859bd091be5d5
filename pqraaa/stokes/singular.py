"""The double-layer potential on the surface, by a product rule whose pole is turned to each target.

In polar coordinates about the target the area element cancels the kernel's 1 / r, and what is left is analytic.
"""

import math

import numpy as np
from scipy.special import roots_legendre

from pqraaa.core.types import Array
from pqraaa.stokes.body import Ellipsoid
from pqraaa.stokes.harmonics import Grid, harmonics, phases

_UPPER = np.triu_indices(3)
_SYMMETRIC = np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])


class SurfaceOperator:
    """Takes a density to the limit of its potential from outside, for bodies with these semi-axes."""

    def __init__(self, semi_axes: Array, degree: int) -> None:
        self._degree, self._grid = degree, Grid.for_degree(degree)
        axes = semi_axes / semi_axes.max()  # the operator does not depend on the size
        rule = _polar_rule(degree, axes.min())
        self._rows = np.concatenate([self._ring(axes, theta, rule) for theta in self._grid.theta])

    def __call__(self, body: Ellipsoid, density: Array) -> Array:
        """Return the coefficients of the limit, from those of the density.

        Nothing is lost in them: on an ellipsoid the potential has no higher degree than its density.
        """
        products = (self._rows @ (density @ body.rotation)).real.reshape(-1, 6, 3)
        principal_value = products[:, _SYMMETRIC, np.arange(3)].sum(axis=2) @ body.rotation.T
        return self._grid.analyse(principal_value, self._degree) - 4 * np.pi * density

    def _ring(self, axes: Array, theta: float, rule: Grid) -> Array:
        """The integrals of the kernel's 6 entries against each harmonic, for the targets on one latitude."""
        cos, sin = math.cos(theta), math.sin(theta)
        tilt = np.array([[cos, 0, -sin], [0, 1, 0], [sin, 0, cos]])
        chords = (rule.directions - [0, 0, 1]) @ tilt
        turned = np.exp(1j * self._grid.phi)[:, None] * (chords[:, 0] + 1j * chords[:, 1])
        r = np.stack(np.broadcast_arrays(axes[0] * turned.real, axes[1] * turned.imag, axes[2] * chords[:, 2]), axis=1)
        # On an ellipsoid (x - y) . n dS is -abc |chord|^2 / 2, which is free of the cancellation in that product.
        factor = 3 * axes.prod() * rule.weights * (chords**2).sum(axis=1) / (r**2).sum(axis=1) ** 2.5
        kernel = (r * factor[:, None])[:, _UPPER[0]] * r[:, _UPPER[1]]
        # Turning about the axis only changes each harmonic's phase, so one table serves the whole latitude.
        table = np.ascontiguousarray(harmonics(self._degree, rule.directions @ tilt).T)
        rows = (kernel.reshape(-1, len(table)) @ table.view(float)).view(complex)
        return rows * np.repeat(phases(self._degree, self._grid.phi).T, 6, axis=0)


def _polar_rule(degree: int, aspect: float) -> Grid:
    """Gauss-Legendre in theta itself. The kernel's complex singularities come closer as the body gets thinner."""
    reach = math.atanh(min(aspect, 0.99))
    nodes, weights = roots_legendre(math.ceil(0.8 * degree + 10 + 12 / reach))
    theta = np.pi / 2 * (nodes + 1)
    return Grid(theta, np.pi / 2 * weights * np.sin(theta), 2 * math.ceil(degree / 2 + 2 + 16 / reach))

"""The double-layer potential off the surface, by a Gauss grid that is as fine as each target needs."""

import math

import numpy as np
from scipy.fft import next_fast_len

from pqraaa.core.types import Array
from pqraaa.kernels.jit import kernel
from pqraaa.stokes.body import Ellipsoid, area_vectors
from pqraaa.stokes.harmonics import Grid, degree_of, gauss_latitudes

CLOSEST = 0.01
"""Of the longest semi-axis: the grid for a target at this distance has up to 8 million nodes."""

_DECAY = 38.0  # the error falls like exp(-nodes * distance / size), times a power of the exponent
_LADDER = 1.2  # targets whose grids would differ by less than this factor share one
_BAND_NODES = 4096  # so that the sources stay in the cache


def upsampled(body: Ellipsoid, density: Array, points: Array, distances: Array) -> Array:
    """Return the potential (n, 3) at points (n, 3) that are at least `distances` (n,) from the surface."""
    size, degree = body.semi_axes.max(), degree_of(density)
    rungs = np.floor(np.log(np.minimum(distances / size, 100) / CLOSEST) / math.log(_LADDER))
    # In the body's own frame and unit, the coordinates' rounding does not depend on where the body is.
    targets, unit = (points - body.centre) @ body.rotation / size, Ellipsoid(body.semi_axes / size)
    potential = np.empty_like(targets)
    for rung in np.unique(rungs):
        distance, chosen = CLOSEST * _LADDER**rung, rungs == rung
        theta, weights = gauss_latitudes(math.ceil((degree + 4 + _DECAY / math.log1p(distance)) / 2))
        around = math.ceil(degree + 4 + _DECAY / math.log1p(distance / unit.semi_axes[:2].max()))
        n_longitudes = next_fast_len(max(around, 2 * degree + 2), real=True)
        step = max(1, _BAND_NODES // n_longitudes)
        group = targets[chosen]
        total = np.zeros_like(group)
        for start in range(0, len(theta), step):
            band = Grid(theta[start : start + step], weights[start : start + step], n_longitudes)
            areas = area_vectors(unit, band.directions) * band.weights[:, None]
            sources = np.hstack([band.directions * unit.semi_axes, areas, band.synthesise(density @ body.rotation)])
            _add_stresslets(group, np.ascontiguousarray(sources.T), total)
        potential[chosen] = total
    return potential @ body.rotation.T


@kernel(fastmath=True)
def _add_stresslets(targets: Array, sources: Array, total: Array) -> None:
    """Add -6 r (r . q) (r . n dS) / |r|^5 over sources whose 9 rows hold y, n dS and q."""
    for i in range(len(targets)):
        x, y, z = targets[i, 0], targets[i, 1], targets[i, 2]
        u = v = w = 0.0
        for j in range(sources.shape[1]):
            dx, dy, dz = x - sources[0, j], y - sources[1, j], z - sources[2, j]
            squared = dx * dx + dy * dy + dz * dz
            along_normal = dx * sources[3, j] + dy * sources[4, j] + dz * sources[5, j]
            along_density = dx * sources[6, j] + dy * sources[7, j] + dz * sources[8, j]
            strength = along_normal * along_density / (squared * squared * math.sqrt(squared))
            u += strength * dx
            v += strength * dy
            w += strength * dz
        total[i, 0] -= 6 * u
        total[i, 1] -= 6 * v
        total[i, 2] -= 6 * w


def compile_kernel() -> None:
    """Compile the kernel, and so put it in the cache on disk."""
    _add_stresslets(np.zeros((1, 3)), np.ones((9, 2)), np.zeros((1, 3)))

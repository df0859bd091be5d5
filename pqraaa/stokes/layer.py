"""One body's double-layer potential, as a function of the target."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.stokes.body import Ellipsoid, clearance, preimage
from pqraaa.stokes.checks import vectors
from pqraaa.stokes.harmonics import evaluate
from pqraaa.stokes.upsampled import CLOSEST, upsampled


@dataclass(frozen=True, eq=False, repr=False)
class DoubleLayer:
    """D[q](x), the integral over `body` of -6 r (r . q) (r . n) / |r|^5 with r = x - y. Made by `solve`."""

    body: Ellipsoid
    _density: Array  # in spherical harmonics, as is the next
    _exterior_limit: Array

    def __call__(self, points: ArrayLike) -> Array:
        """Return the potential at points (..., 3), in that shape; on the surface, its limit from outside.

        Raises
        ------
        ValueError
            For a point off the surface by less than 1% of the longest semi-axis.
        """
        given = vectors("points", points)
        flat = given.reshape(-1, 3)
        signed = clearance(self.body, flat)
        distances, on, closest = np.abs(signed), signed == 0, CLOSEST * self.body.semi_axes.max()
        too_close = np.flatnonzero(~on & (distances < closest * (1 - 1e-6)))
        if len(too_close):
            raise InputError(
                f"points must be on the surface or at least {closest:.3g} from it, but {flat[too_close[0]]} is about "
                f"{distances[too_close[0]]:.3g} away; pqraaa.hedgehog.fit_spikes gives the values in between"
            )
        potential = np.empty_like(flat)
        if on.any():
            potential[on] = evaluate(self._exterior_limit, preimage(self.body, flat[on]))
        # A constant q gives 8 pi q inside and 0 outside. For a body that drifts with the flow it is most of the
        # density, and integrating it would only add rounding.
        varying = np.concatenate([np.zeros((1, 3)), self._density[1:]])
        potential[~on] = upsampled(self.body, varying, flat[~on], distances[~on])
        potential[signed < 0] += 8 * np.pi * self._density[0].real / np.sqrt(4 * np.pi)
        return potential.reshape(given.shape)

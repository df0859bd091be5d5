"""The fitted field along all spikes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pqraaa.core.barycentric import barycentric_matrix, evaluate
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.options import as_double, as_numbers

_SLACK = 1e-9  # of beta, for distances that were computed from coordinates


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SpikeFit:
    """A barycentric rational function of the distance from the surface, with no pole on [0, beta].

    Made by `fit_spikes`. Below, `shape` is that of the values at one distance: (n_spikes, *components).

    Attributes
    ----------
    support_points : (m,), one of which is 0
    support_values : (m, *shape)
    weights : (m,)
    mismatch : shape, by how much a fit on [alpha, beta] alone, continued across the gap, misses each surface value
    error : an estimate of the largest error on [0, beta], from `mismatch` and relative to the scale; it tends
        to be too high, but is not a bound
    """

    support_points: Array
    support_values: Array
    weights: Array
    mismatch: Array
    error: float
    _poles: Array
    _beta: float

    @property
    def n_terms(self) -> int:
        """The number of support points m, the surface point included."""
        return len(self.weights)

    def poles(self) -> Array:
        """Return the finite poles, which all spikes share, as complex distances."""
        return self._poles.copy()

    def __call__(self, distances: ArrayLike, spikes: ArrayLike | None = None) -> Array:
        """Return the field at distances in [0, beta].

        Without `spikes`, every distance is taken on every spike: shape `np.shape(distances) + shape`.
        With it, each distance goes with one spike's index, the two broadcast, and the components follow.
        """
        t, shape = self._checked(distances), self.mismatch.shape
        if spikes is None:
            flat = self.support_values.reshape(self.n_terms, -1)
            return evaluate(t.ravel(), self.support_points, self.weights, flat).reshape(t.shape + shape)
        index = self._indices(spikes)
        try:
            t, index = np.broadcast_arrays(t, index)
        except ValueError:
            raise InputError(f"distances and spikes must broadcast, got shapes {t.shape} and {index.shape}") from None
        basis = barycentric_matrix(t.ravel(), self.support_points, self.weights)
        return np.einsum("tv,vt...->t...", basis, self.support_values[:, index.ravel()]).reshape(t.shape + shape[1:])

    def __repr__(self) -> str:
        return f"<pqraaa.hedgehog.SpikeFit: {self.n_terms} terms, shape {self.mismatch.shape}, error {self.error:.1e}>"

    def _checked(self, distances: ArrayLike) -> Array:
        t, beta = real_distances(distances), self._beta
        outside = ~((t >= -_SLACK * beta) & (t <= (1 + _SLACK) * beta))
        if outside.any():
            raise InputError(f"distances must be from 0 to {beta:g}, where the spikes end, got {t[outside][0]}")
        return np.clip(t, 0, beta)

    def _indices(self, spikes: ArrayLike) -> Array:
        index, count = as_numbers("spikes", spikes), len(self.mismatch) if self.mismatch.ndim else 0
        if index.size and index.dtype.kind not in "iu":
            raise InputError(f"spikes must be integer indices, got {index.dtype}")
        wrong = (index < 0) | (index >= count)
        if wrong.any():
            raise InputError(f"spikes must be from 0 to below {count}, the length of values[0], got {index[wrong][0]}")
        return index.astype(np.intp)


def real_distances(distances: ArrayLike) -> Array:
    """Return an array of real doubles."""
    t = as_double(as_numbers("distances", distances))
    if t.dtype.kind == "c":
        raise InputError("distances must be real, got complex numbers")
    return t

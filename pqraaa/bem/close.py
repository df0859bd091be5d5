"""The moments of the pairs that Gauss rules cannot afford: thin gaps, hanging nodes, slivers, crossings."""

from functools import cache

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from pqraaa.bem.mesh import areas, edge_lengths
from pqraaa.bem.potential import MAX_POWERS, mean_potentials
from pqraaa.core.types import Array

# Powers of r stand in for exp(i kappa r) at a loss of exp(kappa r) in rounding, so kappa r is limited.
MAX_PHASE = 4.0


def farthest(pairs: Array) -> Array:
    """Return the largest distance within each pair of triangles; `pairs` has shape (n, 2, 3, 3)."""
    return np.linalg.norm(pairs[:, 0, :, None] - pairs[:, 1, None, :], axis=-1).max(axis=(1, 2))


def arranged(pairs: Array) -> Array:
    """Return the pairs with the smaller triangle first, and corners sorted by the opposite edge's length."""
    lengths = edge_lengths(pairs.reshape(-1, 3, 3)).reshape(-1, 2, 3)
    pairs = np.take_along_axis(pairs, lengths.argsort(axis=2, kind="stable")[..., None], axis=2)
    return np.take_along_axis(pairs, lengths.max(axis=2).argsort(axis=1, kind="stable")[..., None, None], axis=1)


def halved(pairs: Array) -> Array:
    """Return two pairs for each `arranged` pair, by cutting the longest edge."""
    halves = np.repeat(pairs, 2, axis=0)
    halves[0::2, 1, 0] = halves[1::2, 1, 1] = (pairs[:, 1, 0] + pairs[:, 1, 1]) / 2
    return halves


def close_moments(pairs: Array, tolerances: Array, reach: float, wavenumber: float, n_moments: int) -> Array:
    """Do what `gauss_moments` does, for `arranged` pairs with wavenumber * farthest(pairs) <= MAX_PHASE."""
    spans = farthest(pairs)
    pairs = (pairs - pairs[:, 1:, :1]) / spans[:, None, None, None]
    x = pairs[:, 1, 1]
    y = np.cross(np.cross(x, pairs[:, 1, 2]), x)
    axes = np.stack([x, y, np.cross(x, y)], axis=1)
    pairs = np.einsum("nax,ntkx->ntka", axes / np.linalg.norm(axes, axis=2, keepdims=True), pairs, order="C")
    factors = areas(pairs[:, 0]) * spans**3 / (4 * np.pi)

    moments = np.empty((len(pairs), n_moments))
    for n, (outer, inner) in enumerate(pairs):
        # The terms of the Chebyshev series of exp(i kappa r) on [0, span], with a margin.
        terms = 20 * np.cumprod(wavenumber * spans[n] / (4 * np.arange(1, MAX_POWERS)))
        n_powers = max(2, 1 + int(np.count_nonzero(terms > tolerances[n])))
        to_chebyshev, to_weights, nodes = _rule_from_powers(n_powers)
        weights = to_weights @ (to_chebyshev @ mean_potentials(outer, inner, n_powers, tolerances[n]))
        moments[n] = factors[n] * weights @ chebvander(nodes * (2 * spans[n] / reach) - 1, n_moments - 1)
    return moments


@cache
def _rule_from_powers(size: int) -> tuple[Array, Array, Array]:
    """Return the maps from a measure's powers on [0, 1] to its Chebyshev moments and on to weights at nodes.

    Applied one after the other, they confine rounding errors to the high degrees, where exp(i kappa r) has
    next to nothing.
    """
    to_chebyshev = np.zeros((size, size))
    for k in range(size):
        shifted = np.polynomial.Chebyshev.basis(k, domain=[0, 1])
        to_chebyshev[k, : k + 1] = shifted.convert(kind=np.polynomial.Polynomial).coef
    angles = np.pi * (np.arange(size) + 0.5) / size
    to_weights = np.cos(np.outer(angles, np.arange(size))) * (2 / size)
    to_weights[:, 0] /= 2
    return to_chebyshev, to_weights, np.cos(angles / 2) ** 2

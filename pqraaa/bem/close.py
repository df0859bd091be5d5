"""The moments of the pairs that Gauss rules cannot afford: thin gaps, hanging nodes, slivers, crossings."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from pqraaa.bem.band import Band
from pqraaa.bem.mesh import areas, edge_lengths
from pqraaa.bem.potential import MAX_POWERS
from pqraaa.bem.surface import dots, farthest
from pqraaa.bem.swept import mean_potentials
from pqraaa.core.tolerance import EPS
from pqraaa.core.types import Array

# Powers of r stand in for exp(i kappa r) at a loss of exp(kappa r) in rounding, so kappa r is limited.
_MAX_PHASE = 4.0
# The closed form cancels far from its triangle, which for the double layer may be the smaller of the two.
_MAX_OUTER_TO_INNER = 4.0


@dataclass(frozen=True, eq=False)
class Parts:
    """Pairs of parts of triangles.

    Attributes
    ----------
    data : (n, 2, 3, 7); at each corner x, y, z, the whole triangle's shape functions, and the double layer's height.
        The corners are sorted by the length of the opposite edge.
    owner : (n,), the whole pair
    """

    data: Array
    owner: Array

    @classmethod
    def whole(cls, corners: Array, heights: Array) -> "Parts":
        data = np.ones((len(corners), 2, 3, 7))
        data[..., :3], data[..., 3:6], data[:, 0, :, 6] = corners - corners[:, :1, :1], np.eye(3), heights
        return cls(_sorted(data), np.arange(len(corners)))

    def __getitem__(self, chosen: Array) -> "Parts":
        return Parts(self.data[chosen], self.owner[chosen])

    @property
    def corners(self) -> Array:
        return np.ascontiguousarray(self.data[..., :3])

    @property
    def heights(self) -> Array:
        return np.ascontiguousarray(self.data[:, 0, :, 6])

    @property
    def diameters(self) -> Array:
        edges = self.data[:, :, 1, :3] - self.data[:, :, 0, :3]
        return np.sqrt(dots(edges, edges))

    def suit_closed_form(self, wavenumber: float, double: bool) -> Array:
        outer, inner = self.diameters.T
        return (wavenumber * farthest(self.corners) <= _MAX_PHASE) & ~(double & (outer > _MAX_OUTER_TO_INNER * inner))

    def halved(self) -> "Parts":
        """Return two pairs for each, by cutting the longest edge."""
        halves, side, even = (
            np.repeat(self.data, 2, axis=0),
            self.diameters.argmax(axis=1),
            2 * np.arange(len(self.data)),
        )
        halves[even, side, 0] = halves[even + 1, side, 1] = (halves[even, side, 0] + halves[even, side, 1]) / 2
        return Parts(_sorted(halves), np.repeat(self.owner, 2))

    def to_whole(self, moments: Array) -> Array:
        """Turn moments (n, 9, p) for the parts' shape functions into those for the whole triangles'."""
        first, second = self.data[:, 0, :, 3:6], self.data[:, 1, :, 3:6]
        return np.einsum("nia,njb->nabij", first, second, order="C").reshape(-1, 9, 9) @ moments


def _sorted(data: Array) -> Array:
    lengths = edge_lengths(data[..., :3].reshape(-1, 3, 3)).reshape(-1, 2, 3)
    return np.take_along_axis(data, lengths.argsort(axis=2, kind="stable")[..., None], axis=2)


def close_moments(
    parts: Parts, tolerances: Array, band: Band, linear: bool, double: bool
) -> tuple[Array, Array, Array]:
    """Return the three parts of `Integrals`, for parts that `suit_closed_form`."""
    spans = farthest(parts.corners)
    # The single layer is symmetric, and takes the closed form on the larger triangle.
    swapped = (np.diff(parts.diameters)[:, 0] < 0) & (not double)
    pairs = _in_inner_frame(np.where(swapped[:, None, None, None], parts.corners[:, ::-1], parts.corners), spans)
    factors = areas(pairs[:, 0]) * spans ** (2 if double else 3) / (4 * np.pi)
    if double:
        pairs[:, 0, :, 2] = parts.heights / spans[:, None]

    moments, bulk = np.empty((len(pairs), 9 if linear else 1, band.n_terms)), np.empty(len(pairs))
    for n, (outer, inner) in enumerate(pairs):
        # The terms of the Chebyshev series of exp(i kappa r) on [0, span], with a margin; a derivative needs more.
        terms = (2000 if double else 20) * np.cumprod(band.largest * spans[n] / (4 * np.arange(1, MAX_POWERS)))
        n_powers = max(2, 1 + int(np.count_nonzero(terms > tolerances[n])))
        means, modulus = mean_potentials(outer, inner, n_powers, tolerances[n], linear, double)
        to_chebyshev, to_weights, nodes = _rule_from_powers(n_powers)
        weights = (means.swapaxes(0, 1) if swapped[n] else means).reshape(-1, n_powers) @ to_chebyshev.T @ to_weights.T
        moments[n] = factors[n] * weights @ chebvander(nodes * (2 * spans[n] / band.reach) - 1, band.n_terms - 1)
        bulk[n] = factors[n] * modulus
    # A linear function divides by the inner triangle's height once more than a constant does.
    flatness = dots(pairs[:, 1, 1], pairs[:, 1, 1]) / areas(pairs[:, 1])
    return moments, bulk, linear * EPS / 2 * flatness**2


def _in_inner_frame(pairs: Array, spans: Array) -> Array:
    """Return the pairs scaled by their spans, and moved so that the second is anticlockwise in the plane z = 0."""
    pairs = (pairs - pairs[:, 1:, :1]) / spans[:, None, None, None]
    x = pairs[:, 1, 1]
    y = np.cross(np.cross(x, pairs[:, 1, 2]), x)
    axes = np.stack([x, y, np.cross(x, y)], axis=1)
    return dots(pairs[:, :, :, None], (axes / np.sqrt(dots(axes, axes))[..., None])[:, None, None])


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

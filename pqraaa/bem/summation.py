"""Matrix entries as sums of their terms, with each pair of triangles integrated once."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from pqraaa.bem.band import Band
from pqraaa.bem.links import Terms
from pqraaa.bem.local import Integrals, PairIntegrator
from pqraaa.bem.pairs import unpacked
from pqraaa.bem.singular import derivative_matrix
from pqraaa.bem.surface import Surface, dots, farthest
from pqraaa.core.types import Array

_BATCH_NUMBERS = 1 << 23


class Sums(NamedTuple):
    """Of some entries.

    Attributes
    ----------
    moments : (n, p)
    bulk : (n,), the integral of the modulus of the undamped kernel, summed over the terms
    rounding, grown : (n,), the same sum with each term times its relative rounding, and times its waves' growth
    """

    moments: Array
    bulk: Array
    rounding: Array
    grown: Array


class Summation:
    """Sums entries of the double layer, or else of the single layer and the hypersingular operator."""

    def __init__(self, surface: Surface, band: Band, linear: bool, double: bool) -> None:
        self.band, self.linear, self._surface, self._double = band, linear, surface, double
        self._integrator = PairIntegrator(band, linear, double)
        # kappa**2 exp(i kappa r) is a derivative in r, so the hypersingular operator needs no factors of its own.
        self._curvature = derivative_matrix(band.n_terms, 2) * (2 / band.reach) ** 2

    def sums(self, terms: Terms, hypersingular: Array, method: float | Array) -> Sums:
        """Return the entries by a method of `PairIntegrator`; `hypersingular` marks those of that operator."""
        if not self.linear:
            found = self._integrator.integrate(self._surface, terms.first, terms.second, method)
            return Sums(found.moments[:, 0], *self._bulks(terms.first, terms.second, found))
        first, second = terms.first, terms.second
        if not self._double:  # it is symmetric
            first, second = np.minimum(first, second), np.maximum(first, second)
        keys, pair = np.unique(((first // 3) << 32) + second // 3, return_inverse=True)
        if 9 * len(keys) * self.band.n_terms > _BATCH_NUMBERS and len(terms) > 1:
            halves = np.array_split(np.arange(len(terms)), 2)
            parts = (self.sums(terms.of(half), hypersingular[half], method) for half in halves)
            return Sums(*map(np.concatenate, zip(*parts, strict=True)))
        channel = 9 * pair + 3 * (first % 3) + second % 3
        return self._linear_sums(terms, hypersingular, *unpacked(keys), channel, method)

    def _linear_sums(
        self, terms: Terms, hypersingular: Array, first: Array, second: Array, channel: Array, method: float | Array
    ) -> Sums:
        """`channel` is each term's among the nine of each of the pairs of triangles `first` and `second`."""
        found, pair = self._integrator.integrate(self._surface, first, second, method), channel // 9
        local, bulks = found.moments.reshape(-1, self.band.n_terms), np.stack(self._bulks(first, second, found), 1)
        if not hypersingular.any():
            ones = np.ones(len(pair))
            return Sums(_add_up(terms, channel, ones, local), *_add_up(terms, pair, ones / 9, bulks).T)

        # By parts, the kernel is the single layer's times curl u . curl v - kappa**2 u v n . n.
        cosines, curls = self._surface.products(first, second)
        by_parts = np.repeat(hypersingular, np.diff(terms.starts))
        weights, curls = np.where(by_parts, cosines[pair], 1.0), curls.ravel()[channel] * by_parts
        moments = _add_up(terms, channel, weights, local)
        moments[hypersingular] = (moments[hypersingular, None] @ self._curvature)[:, 0]
        moments += _add_up(terms, pair, curls, reduce(np.add, found.moments.swapaxes(0, 1)))
        moduli = np.abs(weights) * np.where(by_parts, self.band.largest**2, 1.0) / 9 + np.abs(curls)
        return Sums(moments, *_add_up(terms, pair, moduli, bulks).T)

    def _bulks(self, first: Array, second: Array, found: Integrals) -> tuple[Array, Array, Array]:
        """Return the pairs' part in the last three of `Sums`."""
        band, bulk, growth = self.band, found.bulk, np.exp(self.band.growth * self.band.reach)
        if growth > 1.05:
            growth = np.exp(band.growth * farthest(self._surface.corners(np.stack([first, second], axis=1))))
        if self._double:  # its kernel has the factor 1 - i kappa r
            apart = self._surface.centroids[first] - self._surface.centroids[second]
            bulk = bulk * np.sqrt(1 + band.largest**2 * dots(apart, apart))
        return bulk, bulk * found.rounding, bulk * growth


def _add_up(terms: Terms, rows: Array, weights: Array, values: Array) -> Array:
    """Return for each entry the sum of weight * values[row] over its terms, in their order."""
    from scipy.sparse import csr_array

    return csr_array((weights, rows, terms.starts), shape=(len(terms), len(values))) @ values

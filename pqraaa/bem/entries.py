"""The Chebyshev moments of matrix entries: sums of terms, each entry to the tolerance that it needs."""

from dataclasses import dataclass

import numpy as np

from pqraaa.bem.band import Band
from pqraaa.bem.links import Terms
from pqraaa.bem.local import PairIntegrator
from pqraaa.bem.pairs import unpacked
from pqraaa.bem.singular import derivative_matrix
from pqraaa.bem.surface import Surface, dots, farthest
from pqraaa.core.tolerance import TINY
from pqraaa.core.types import Array

FLOOR = 1e-3
"""An entry that cancels is measured against this fraction of its bulk."""
# The shares of rtol that go to the quadrature, to the series, and to entries that are set to zero.
QUADRATURE_SHARE, SERIES_SHARE, _ZERO_SHARE = 0.12, 0.05, 0.03
_BATCH_NUMBERS = 1 << 23


@dataclass(frozen=True, eq=False)
class _Sums:
    """Some entries' moments (n, p); the sum of their terms' bulk; and that weighted by rounding and by growth."""

    moments: Array
    bulk: Array
    rounding: Array
    grown: Array


class Entries:
    """Computes entries of the double layer, or else of the single layer and the hypersingular operator.

    The rules' errors are relative to an entry's *bulk*: the integral of the modulus of its static kernel, summed over
    its terms. Where an entry comes out much smaller over the whole band, it is computed again.

    Parameters
    ----------
    usual, floor
        The fraction of its bulk that an entry is first taken to reach, and that below which it is not followed.
    rule
        A point rule to subtract, as rows of barycentric coordinates and a weight.
    """

    def __init__(
        self,
        surface: Surface,
        band: Band,
        rtol: float,
        *,
        linear: bool,
        double: bool,
        usual: float,
        floor: float,
        rule: Array | None,
    ) -> None:
        self._surface, self._band, self._rtol, self._floor, self._rule = surface, band, rtol, floor, rule
        self._linear, self._double, self._usual = linear, double, usual
        self._integrator = PairIntegrator(band, linear, double)
        # kappa**2 exp(i kappa r) is a derivative in r, so the hypersingular operator needs no factors of its own.
        self._curvature = derivative_matrix(band.n_terms, 2) * (2 / band.reach) ** 2

    def compute(self, terms: Terms, hypersingular: Array) -> tuple[Array, Array]:
        """Return the moments (n, p), and error estimates (n,) that include the series and rounding.

        They are relative to each entry's largest magnitude at the band's probes; with a floor, to its bulk at least.
        """
        band, count = self._band, len(terms)
        moments, errors, scales = np.empty((count, band.n_terms)), np.empty(count), np.empty(count)
        # Entries share pairs of triangles, and then their quadrature too if they have the same few tolerances.
        step, assumed = 16 if self._linear else 2, np.full(count, self._usual)
        while level := assumed.max(initial=0):
            chosen = np.flatnonzero(assumed == level)
            wanted = QUADRATURE_SHARE * self._rtol * level
            sums = self._sums(terms if len(chosen) == count else terms.of(chosen), hypersingular[chosen], wanted)
            bulk = np.maximum(sums.bulk, TINY)
            rounding, envelope = sums.rounding / bulk, np.maximum(sums.grown / bulk, 1)
            size = np.maximum(self._relative_size(sums.moments, bulk, level * envelope), self._floor or 1e-100)
            moments[chosen], scales[chosen] = sums.moments, size * bulk
            error = np.maximum(wanted, rounding) * envelope + band.error
            errors[chosen] = error / (np.maximum(size, 1) if self._floor else size)
            again = (size < level * envelope) & (wanted > rounding) & (sums.bulk > 0)
            # Whole steps, so that the last bits of `size` do not reach the result.
            steps = np.ceil(np.log(1.05 * level * envelope[again] / size[again]) / np.log(step))
            assumed[chosen] = 0
            assumed[chosen[again]] = level * float(step) ** -steps
        if self._rule is not None:
            moments -= self._sums(terms, hypersingular, self._rule).moments
        if self._floor or self._rule is not None:
            moments[np.abs(moments) @ band.peaks <= _ZERO_SHARE * self._rtol * scales] = 0
        return moments, errors

    def _relative_size(self, moments: Array, bulk: Array, enough: Array) -> Array:
        """Return each entry's largest magnitude over its bulk, or a lower bound of `enough`."""
        best = self._band.probes[0]
        size = np.hypot(moments @ best.real, moments @ best.imag) / bulk
        small = size < enough
        size[small] = np.abs(moments[small] @ self._band.probes.T).max(axis=1) / bulk[small]
        return size

    def _sums(self, terms: Terms, hypersingular: Array, method: float | Array) -> _Sums:
        """Integrate each pair of triangles once, by a method of `PairIntegrator`, and add up the terms."""
        if not self._linear:
            found = self._integrator.integrate(self._surface, terms.first, terms.second, method)
            return _Sums(found.moments[:, 0], *self._bulks(terms.first, terms.second, found.bulk, found.rounding))
        first, second = terms.first, terms.second
        if not self._double:  # it is symmetric
            first, second = np.minimum(first, second), np.maximum(first, second)
        keys, pair = np.unique(((first // 3) << 32) + second // 3, return_inverse=True)
        if 9 * len(keys) * self._band.n_terms > _BATCH_NUMBERS and len(terms) > 1:
            halves = [
                self._sums(terms.of(k), hypersingular[k], method) for k in np.array_split(np.arange(len(terms)), 2)
            ]
            return _Sums(*map(np.concatenate, zip(*(vars(half).values() for half in halves), strict=True)))
        s, t = unpacked(keys)
        found = self._integrator.integrate(self._surface, s, t, method)
        local, bulks = (
            found.moments.reshape(-1, self._band.n_terms),
            np.stack(self._bulks(s, t, found.bulk, found.rounding), 1),
        )
        channel, weights = 9 * pair + 3 * (first % 3) + second % 3, np.ones(len(pair))
        if not hypersingular.any():
            return _Sums(_add_up(terms, channel, weights, local), *_add_up(terms, pair, weights / 9, bulks).T)

        # By parts, the kernel is the single layer's times curl u . curl v - kappa**2 u v n . n.
        cosines, curls = self._surface.products(s, t)
        by_parts = np.repeat(hypersingular, np.diff(terms.starts))
        weights, curls = np.where(by_parts, cosines[pair], 1.0), curls.ravel()[channel] * by_parts
        moments = _add_up(terms, channel, weights, local)
        moments[hypersingular] = (moments[hypersingular, None] @ self._curvature)[:, 0]
        moments += _add_up(terms, pair, curls, sum(found.moments.swapaxes(0, 1)))
        weights = np.abs(weights) * np.where(by_parts, self._band.largest**2, 1.0) / 9 + np.abs(curls)
        return _Sums(moments, *_add_up(terms, pair, weights, bulks).T)

    def _bulks(self, first: Array, second: Array, bulk: Array, rounding: Array) -> tuple[Array, Array, Array]:
        """Return the pairs' part of the last three of `_Sums`."""
        band = self._band
        envelope = np.exp(band.growth * band.reach)
        if self._double or envelope > 1.05:
            corners = self._surface.corners(np.stack([first, second], axis=1))
            envelope = envelope if envelope <= 1.05 else np.exp(band.growth * farthest(corners))
        if self._double:  # its kernel has the factor 1 - i kappa r
            apart = sum((corners[:, 0] - corners[:, 1]).swapaxes(0, 1)) / 3
            bulk = bulk * np.sqrt(1 + band.largest**2 * dots(apart, apart))
        return bulk, bulk * rounding, bulk * envelope


def _add_up(terms: Terms, rows: Array, weights: Array, values: Array) -> Array:
    """Return for each entry the sum of weight * values[row] over its terms, in their order."""
    from scipy.sparse import csr_array

    return csr_array((weights, rows, terms.starts), shape=(len(terms), len(values))) @ values

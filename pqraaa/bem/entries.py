"""The Chebyshev moments of matrix entries, each to the tolerance that it needs."""

from dataclasses import dataclass

import numpy as np

from pqraaa.bem.links import Terms
from pqraaa.bem.summation import Summation
from pqraaa.core.tolerance import TINY
from pqraaa.core.types import Array

FLOOR = 1e-3
"""An entry that cancels is measured against this fraction of its bulk."""
# The shares of rtol that go to the quadrature, to the series, and to entries that are set to zero.
QUADRATURE_SHARE, SERIES_SHARE, _ZERO_SHARE = 0.14, 0.05, 0.01


@dataclass(frozen=True, eq=False)
class Entries:
    """The rules' errors are relative to an entry's bulk. Where it comes out much smaller, it is computed again.

    Attributes
    ----------
    usual, floor : the fraction of its bulk that an entry is first taken to reach, and below which it is not followed
    rule : a point rule to subtract, as rows of barycentric coordinates and a weight
    """

    summation: Summation
    rtol: float
    usual: float
    floor: float
    rule: Array | None

    def compute(self, terms: Terms, hypersingular: Array) -> tuple[Array, Array]:
        """Return the moments (n, p), and error estimates (n,) that include the series and rounding.

        They are relative to each entry's largest magnitude at the band's probes; with a floor, to its bulk at least.
        """
        moments, errors, scales = self._exact(terms, hypersingular)
        if self.rule is not None:
            moments -= self.summation.sums(terms, hypersingular, self.rule).moments
        if self.floor or self.rule is not None:  # what is left of these is rounding, which no fit should follow
            moments[np.abs(moments) @ self.summation.band.peaks <= _ZERO_SHARE * self.rtol * scales] = 0
        return moments, errors

    def _exact(self, terms: Terms, hypersingular: Array) -> tuple[Array, Array, Array]:
        """Return the moments, their errors, and the entries' scales."""
        band, count = self.summation.band, len(terms)
        moments, (errors, scales) = np.empty((count, band.n_terms)), np.empty((2, count))
        # Linear elements share pairs of triangles, and their quadrature too if they have the same few tolerances.
        step, assumed = 16.0 if self.summation.linear else 2.0, np.full(count, self.usual)
        while level := assumed.max(initial=0):
            chosen, wanted = np.flatnonzero(assumed == level), QUADRATURE_SHARE * self.rtol * level
            sums = self.summation.sums(
                terms.of(chosen) if len(chosen) < count else terms, hypersingular[chosen], wanted
            )
            bulk = np.maximum(sums.bulk, TINY)
            rounding, envelope = sums.rounding / bulk, np.maximum(sums.grown / bulk, 1)
            size = np.maximum(self._relative_size(sums.moments, bulk, level * envelope), self.floor or 1e-100)
            moments[chosen], scales[chosen] = sums.moments, size * bulk
            error = np.maximum(wanted, rounding) * envelope + band.error
            errors[chosen] = error / (np.maximum(size, 1) if self.floor else size)

            again = (size < level * envelope) & (wanted > rounding) & (sums.bulk > 0)
            # Whole steps, so that the last bits of `size` do not reach the result.
            steps = np.ceil(np.log(1.05 * level * envelope[again] / size[again]) / np.log(step))
            assumed[chosen] = 0
            assumed[chosen[again]] = level * step**-steps
        return moments, errors, scales

    def _relative_size(self, moments: Array, bulk: Array, enough: Array) -> Array:
        """Return each entry's largest magnitude over its bulk, or a lower bound of `enough`."""
        probes = self.summation.band.probes
        size = np.hypot(moments @ probes[0].real, moments @ probes[0].imag) / bulk
        small = size < enough
        size[small] = np.abs(moments[small] @ probes.T).max(axis=1) / bulk[small]
        return size

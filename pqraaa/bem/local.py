"""The integrals of one kernel over pairs of triangles, each by the method that it needs."""

from dataclasses import dataclass

import numpy as np

from pqraaa.bem import close
from pqraaa.bem.band import Band
from pqraaa.bem.mesh import areas
from pqraaa.bem.nodes import Work, workspace
from pqraaa.bem.singular import FACE_STARTS, FACES, Cones
from pqraaa.bem.sums import sum_faces, sum_rule
from pqraaa.bem.surface import Pairs, Surface
from pqraaa.core.tolerance import TINY
from pqraaa.core.types import Array

# Close pairs may be cut into thousands of parts each, so only so many are taken at a time.
_CLOSE_BLOCK = 64
_BLOCK_NUMBERS = 1 << 17  # so that a block's temporaries stay in the cache


@dataclass(frozen=True, eq=False)
class Integrals:
    """Of some pairs of triangles.

    Attributes
    ----------
    moments : (n, 1 or 9, p); for each two shape functions, with T_k in the place of exp(i kappa r)
    bulk : (n,), the integral of the static kernel's modulus, to which tolerances refer
    rounding : (n,), the error that rounding may leave, relative to `bulk`
    """

    moments: Array
    bulk: Array
    rounding: Array


class PairIntegrator:
    """Integrates the single layer's kernel, or the double layer's with the normal of the second triangle."""

    def __init__(self, band: Band, linear: bool, double: bool) -> None:
        self._band, self._linear, self._double = band, linear, double
        self._cones = Cones(band.n_terms, linear, double)
        self._scale = 2 / band.reach
        self._n_even = band.n_terms + band.n_terms % 2
        self.n_channels = 9 if linear else 1

    def integrate(self, surface: Surface, first: Array, second: Array, method: float | Array) -> Integrals:
        """Integrate over these pairs to a tolerance, or by a rule: rows of barycentric coordinates and a weight."""
        found = Integrals(np.zeros((len(first), self.n_channels, self._band.n_terms)), *np.zeros((2, len(first))))
        step = max(1, _BLOCK_NUMBERS // (self.n_channels * self._band.n_terms))
        for start in range(0, len(first), step):
            block: slice | Array = slice(start, start + step)
            pairs = surface.pairs(first[block], second[block])
            heights = np.ones((len(pairs.areas), 3))
            if self._double:
                heights = surface.heights(first[block], second[block], pairs.corners)
                apart = np.flatnonzero(heights.any(axis=1))  # coplanar triangles have no double layer
                block, pairs, heights = start + apart, pairs[apart], heights[apart]
            if isinstance(method, np.ndarray):
                part = self._by_rule(pairs, heights, method)
            else:
                part = self._by_gauss(pairs, heights, np.maximum(method, pairs.rounding))
                left = np.flatnonzero(np.isnan(part.bulk))
                for k in range(0, len(left), _CLOSE_BLOCK):
                    some = left[k : k + _CLOSE_BLOCK]
                    _put(part, some, self._by_parts(pairs[some], heights[some], method))
            _put(found, block, part)
        return found

    def _room(self, n_pairs: int) -> tuple[Work, Array]:
        work = workspace(FACES, self._linear, self._double, self._n_even)
        return work, np.empty((n_pairs, self.n_channels * self._n_even + 2 * self._double))

    def _factors(self, pairs: Pairs) -> Array:
        return pairs.areas * (self._scale ** (3 if self._double else 1) / (4 * np.pi))

    def _whole(self, sums: Array, cases: Array, rounding: Array) -> Integrals:
        faces = sums[:, : self.n_channels * self._n_even].reshape(len(sums), self.n_channels, self._n_even)
        bulk = sums[:, -2] if self._double else sum(faces[:, :, 0].T)
        bulk = bulk * self._cones.mean(cases)
        return Integrals(self._cones.whole(faces[:, :, : self._band.n_terms], cases), bulk, rounding.copy())

    def _by_rule(self, pairs: Pairs, heights: Array, rule: Array) -> Integrals:
        work, sums = self._room(len(heights))
        sum_rule(work, pairs.corners, heights, self._factors(pairs), self._scale, rule, float(self._double), sums)
        return self._whole(sums, np.zeros_like(pairs.cases), pairs.rounding)

    def _by_gauss(self, pairs: Pairs, heights: Array, tolerances: Array) -> Integrals:
        """The results are NaN where Gauss rules would cost too much."""
        work, sums = self._room(len(heights))
        tasks = np.stack([self._factors(pairs), tolerances, FACE_STARTS[pairs.cases], FACE_STARTS[pairs.cases + 1]], 1)
        demand = self._band.largest / self._scale, 0.0, float(self._linear), float(self._double)
        sum_faces(work, pairs.corners, heights, tasks, self._scale, demand, sums)
        return self._whole(sums, pairs.cases, pairs.rounding)

    def _by_parts(self, pairs: Pairs, heights: Array, tolerance: float) -> Integrals:
        """Halve close pairs until each part suits the closed form or Gauss rules."""
        band, count, parts = self._band, len(heights), close.Parts.whole(pairs.corners, heights)
        moments, (bulk, noise) = np.zeros((count, self.n_channels, band.n_terms)), np.zeros((2, count))
        tolerances = np.maximum(tolerance, pairs.rounding)

        def add(some: close.Parts, found: Integrals) -> None:
            np.add.at(moments, some.owner, some.to_whole(found.moments) if self._linear else found.moments)
            np.add.at(bulk, some.owner, found.bulk)
            np.add.at(noise, some.owner, found.bulk * found.rounding)

        while len(parts.owner):
            ready = parts.suit_closed_form(band.largest, self._double)
            small, parts = parts[ready], parts[~ready].halved()
            add(
                small, Integrals(*close.close_moments(small, tolerances[small.owner], band, self._linear, self._double))
            )

            corners, zeros = parts.corners, np.zeros(len(parts.owner))
            halves = Pairs(corners, areas(corners[:, 0]) * areas(corners[:, 1]), zeros.astype(int), zeros)
            found = self._by_gauss(halves, parts.heights, tolerances[parts.owner])
            done = ~np.isnan(found.bulk)
            add(parts[done], Integrals(found.moments[done], found.bulk[done], zeros[done]))
            parts = parts[~done]
        return Integrals(moments, bulk, pairs.rounding + noise / np.maximum(bulk, TINY))


def _put(whole: Integrals, places: Array | slice, part: Integrals) -> None:
    whole.moments[places], whole.bulk[places], whole.rounding[places] = part.moments, part.bulk, part.rounding

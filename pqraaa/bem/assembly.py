"""The columns of a job's operators, from as few entries as their symmetries leave."""

import numpy as np

from pqraaa.bem.band import Band
from pqraaa.bem.columns import Located
from pqraaa.bem.entries import FLOOR, QUADRATURE_SHARE, SERIES_SHARE, Entries
from pqraaa.bem.operators import Operator
from pqraaa.bem.summation import Summation
from pqraaa.bem.surface import Surface, dots
from pqraaa.core.types import Array

# The fraction of its bulk that nearly every entry reaches, by its kind.
_USUAL = {"constant": 0.85, "linear": 0.4, "double": 1 / 8, "by parts": 1 / 32}


class Assembly:
    """Computes columns, with one series for all operators.

    Attributes
    ----------
    accuracy : the estimated error above which an entry must be refused
    """

    def __init__(
        self,
        surface: Surface,
        radius: float,
        grid: Array,
        operators: tuple[Operator, ...],
        rtol: float,
        rule: Array | None,
    ) -> None:
        self._surface, self.accuracy = surface, rtol / 5
        self._aim = min(rtol, 1e-2)  # the error estimates are asymptotic, so a very loose tolerance is tightened
        linear = any("P1" in (one.test, one.trial) for one in operators)
        derivatives = max(one.derivatives for one in operators)
        floor = FLOOR if linear or derivatives else 0.0
        spread = 2 * float(surface.diameters.max())
        # No point of a triangle is farther from its centroid than two thirds of its longest edge.
        reach = min(max(spread, radius + 2 * spread / 3), surface.extent)
        self.band = Band(grid, reach, spread, SERIES_SHARE * self._aim, floor, derivatives)

        self._is_double = np.array([one.is_double for one in operators])
        # Each kernel gives a link two entries: the single layer's and the hypersingular operator's, which are
        # symmetric; or the double layer's both ways, of which the adjoint is the transpose.
        self._is_second = np.array([one.name in ("hypersingular", "adjoint_double_layer") for one in operators])
        usual = {
            True: _USUAL["double"],
            False: _USUAL["by parts" if derivatives == 2 else "linear" if linear else "constant"],
        }
        self._entries = {
            double: Entries(Summation(surface, self.band, linear, double), self._aim, usual[double], floor, rule)
            for double in set(self._is_double.tolist())
        }

    def moments(self, at: Located) -> tuple[Array, Array]:
        """Return the columns' moments (n, p) and error estimates (n,), as `Entries.compute` does."""
        assert at.terms is not None
        found: list[tuple[Array, Array]] = []
        index = np.empty(len(at.link), np.int64)
        for double, entries in self._entries.items():
            mine = np.flatnonzero(self._is_double[at.operator] == double)
            keys = 2 * at.link[mine] + (self._is_second[at.operator[mine]] ^ (double & at.mirrored[mine]))
            needed = np.zeros(2 * len(at.terms), bool)
            needed[keys] = True
            index[mine] = np.cumsum(needed)[keys] - 1 + sum(len(errors) for _, errors in found)
            link, second = np.divmod(np.flatnonzero(needed), 2)
            terms = at.terms.of(link, second > 0 if double else None)
            found.append(entries.compute(terms, (second > 0) & (not double)))
        moments, errors = (np.concatenate(parts).take(index, axis=0) for parts in zip(*found, strict=True))
        return moments, errors

    def cost(self, at: Located) -> Array:
        """Return a rough relative time for each column of constant elements, from how close its triangles are."""
        first, second, surface = at.lower[at.link], at.higher[at.link], self._surface
        shared = (surface.triangles[first, :, None] == surface.triangles[second, None, :]).sum(axis=(1, 2))
        size = np.maximum(surface.diameters[first], surface.diameters[second])
        offset = surface.centroids[first] - surface.centroids[second]
        ellipse = np.arcsinh(2 * np.where(shared, 0.6, np.maximum(np.sqrt(dots(offset, offset)) / size - 0.6, 0.3)))
        order = 0.5 - np.log(QUADRATURE_SHARE * self._aim) / (2 * ellipse) + self.band.largest * size / 4
        # The work on a pair before its first node is worth some hundreds of nodes.
        return np.array([1, 2, 4, 6])[shared] * (200 + order ** (4 - shared))

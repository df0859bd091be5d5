"""The Chebyshev moments of Galerkin entries, each by the method and to the tolerance that it needs."""

import numpy as np

from pqraaa.bem import close
from pqraaa.bem.band import Band
from pqraaa.bem.gauss import workspace
from pqraaa.bem.mesh import Mesh
from pqraaa.bem.singular import gauss_moments, scale_matrices
from pqraaa.core.types import Array

# An entry is first taken to reach this fraction of the integral of |kernel| somewhere in the band.
_USUAL_SIZE = 0.85
# Close pairs may be cut into thousands of parts each, so only so many are taken at a time.
_CLOSE_BLOCK = 64


class Integrator:
    """Integrates T_k(2 r / R - 1) / (4 pi r) over pairs of triangles, for the series of one band."""

    def __init__(self, band: Band) -> None:
        self._band = band
        self._scalings = scale_matrices(band.n_terms)

    def moments(self, mesh: Mesh, first: Array, second: Array, tolerance: float) -> tuple[Array, Array]:
        """Return the moments of the pairs of triangles `first` and `second`, shape (n, p), and errors (n,).

        `tolerance` is for the quadrature; the errors are estimates that include the series and rounding.
        Both are relative to each entry's largest magnitude at the band's probes.
        """
        band = self._band
        moments, errors = np.empty((len(first), band.n_terms)), np.empty(len(first))
        envelope = np.full(len(first), np.exp(band.growth * band.reach))
        if band.growth * band.reach > 0.05:
            envelope = np.exp(band.growth * close.farthest(_corners(mesh, first, second)))
        # The rules' errors are relative to the integral of |kernel|. Where oscillation or damping leaves an
        # entry much smaller than that over the whole band, it is computed again.
        pending, assumed = np.arange(len(first)), np.full(len(first), _USUAL_SIZE)
        while len(pending):
            wanted = tolerance * assumed
            found, rounding = self._integrate(mesh, first[pending], second[pending], wanted)
            size = self._relative_size(found, assumed * envelope[pending])
            moments[pending] = found
            errors[pending] = (np.maximum(wanted, rounding) * envelope[pending] + band.error) / size
            size /= envelope[pending]
            again = (size < assumed) & (wanted > rounding)
            # A power of two, so that the last bits of `size` do not reach the result.
            pending, assumed = pending[again], np.exp2(np.floor(np.log2(0.9 * size[again])))
        return moments, errors

    def _relative_size(self, moments: Array, enough: Array) -> Array:
        """Return each entry's largest magnitude over its integral of 1 / r, or a lower bound of `enough`."""
        best = self._band.probes[0]
        size = np.hypot(moments @ best.real, moments @ best.imag) / moments[:, 0]
        small = size < enough
        size[small] = np.abs(moments[small] @ self._band.probes.T).max(axis=1) / moments[small, 0]
        return np.maximum(size, 1e-100)

    def _integrate(self, mesh: Mesh, first: Array, second: Array, tolerances: Array) -> tuple[Array, Array]:
        moments, rounding = self._by_gauss(mesh.vertices, mesh.triangles, first, second, tolerances)
        left = np.flatnonzero(np.isnan(moments[:, 0]))
        for start in range(0, len(left), _CLOSE_BLOCK):
            block = left[start : start + _CLOSE_BLOCK]
            pairs = _corners(mesh, first[block], second[block])
            moments[block] = self._by_parts(pairs - pairs[:, :1, :1], np.maximum(tolerances, rounding)[block])
        return moments, rounding

    def _by_gauss(
        self, vertices: Array, triangles: Array, first: Array, second: Array, tolerances: Array
    ) -> tuple[Array, Array]:
        band = self._band
        # One array type, and so one compilation. A mesh that was copied or unpickled is writable again.
        vertices, triangles = vertices.view(), triangles.view()
        vertices.flags.writeable = triangles.flags.writeable = False
        moments, rounding = np.empty((len(first), band.n_terms)), np.empty(len(first))
        work = (*workspace(band.n_terms), np.empty(6, np.int64), np.empty((6, 3)))
        limits = band.reach, band.largest
        gauss_moments(vertices, triangles, first, second, tolerances, *limits, self._scalings, work, moments, rounding)
        return moments, rounding

    def _by_parts(self, pairs: Array, tolerances: Array) -> Array:
        """Halve close pairs until each part is small enough for the closed form or fit for Gauss rules."""
        band = self._band
        total, owner = np.zeros((len(pairs), band.n_terms)), np.arange(len(pairs))
        while len(pairs):
            pairs = close.arranged(pairs)
            small = band.largest * close.farthest(pairs) <= close.MAX_PHASE
            parts = close.close_moments(pairs[small], tolerances[owner[small]], band.reach, band.largest, band.n_terms)
            np.add.at(total, owner[small], parts)

            pairs, owner = close.halved(pairs[~small]), np.repeat(owner[~small], 2)
            first, triangles = 2 * np.arange(len(pairs)), np.arange(6 * len(pairs)).reshape(-1, 3)
            parts, _ = self._by_gauss(pairs.reshape(-1, 3), triangles, first, first + 1, tolerances[owner])
            done = ~np.isnan(parts[:, 0])
            np.add.at(total, owner[done], parts[done])
            pairs, owner = pairs[~done], owner[~done]
        return total


def _corners(mesh: Mesh, first: Array, second: Array) -> Array:
    return mesh.vertices[mesh.triangles[np.stack([first, second], axis=1)]]

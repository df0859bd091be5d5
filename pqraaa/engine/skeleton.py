"""Skeleton sampling: most columns are sampled only at the support points and a few probes.

The probes lie where the pilot's basis is least determined, and in the widest gaps. A column that is sampled in full
joins the basis, and if that calls for more support points, only the missing values are fetched.
"""

from dataclasses import replace

import numpy as np

from pqraaa.core.basis import Basis, Projection
from pqraaa.core.peaks import peaks
from pqraaa.core.piece import Piece
from pqraaa.core.pivoted_qr import telling_rows
from pqraaa.core.tolerance import TINY
from pqraaa.core.types import Array
from pqraaa.engine.passes import FullPass
from pqraaa.engine.pieces import Pieces
from pqraaa.engine.sampler import Sampler
from pqraaa.options import as_double

_PROBES = 4  # of each of the two kinds
_SAFETY = 4.0  # a least-squares fit to a few rows hides part of the residual from them
_BATCH = 32  # failing columns that are sampled in full before the others are tried again


class SkeletonPass(FullPass):
    """Fits each column to the basis on a few rows, and samples in full only those that do not fit there.

    Parameters
    ----------
    basis : has absorbed the pilot columns
    support : the rows that the pilot fit took as support points
    """

    def __init__(self, sampler: Sampler, pieces: Pieces, basis: Basis, support: Array, compiled: bool) -> None:
        super().__init__(sampler, pieces, basis)
        self._compiled = compiled
        self._values: list[Array] = []
        rows = telling_rows(basis.vectors, max(len(support), basis.vectors.shape[1]) + _PROBES, support)
        self._rows = _fill_gaps(sampler.z, rows, _PROBES)
        self._place_probes(0)
        self.width = sampler.width(len(self._rows))

    @property
    def _height(self) -> int:
        return super()._height + len(self._rows)

    def _place_probes(self, count: int) -> None:
        """Add rows where a fit of the basis to the others is least certain."""
        vectors = self._basis.vectors
        self._rows = telling_rows(vectors, len(self._rows) + count, self._rows)
        self._recover = np.linalg.pinv(vectors[self._rows])

    def _compress(self, columns: range) -> None:
        index = np.arange(columns.start, columns.stop)
        values = self._sampler.block(columns, self._rows).copy()
        in_full: list[tuple[Array, Projection]] = []
        settled = np.zeros(len(index), bool)
        while True:
            probed = self._probe(values, columns)
            limit = self._basis.tolerance.limit(probed.scale)
            failing = np.flatnonzero((probed.residual > _SAFETY * self._basis.threshold(limit)) & ~settled)
            if not len(failing):
                break
            rank = self._basis.vectors.shape[1]
            # Twice as many each time, so that noisy columns, which teach the basis nothing, go quickly.
            count = min(len(failing), _BATCH << min(len(in_full), 20), self._sampler.width(len(self._sampler.z)))
            batch = failing[np.linspace(0, len(failing) - 1, count).astype(int)]
            everywhere = self._completed(values[:, batch], self._rows, np.arange(len(self._sampler.z)), index[batch])
            in_full.append((batch, self.absorb(index[batch], everywhere)))
            settled[batch] = True
            if self._basis.vectors.shape[1] > rank:
                self.cut()  # the blocks so far have other rows
                before = self._rows
                self._place_probes(self._basis.vectors.shape[1] - rank)
                values = self._completed(values, before, self._rows, index)
        for batch, projection in in_full:
            probed.coefficients[:, batch] = 0.0
            probed.coefficients[: len(projection.coefficients), batch] = projection.coefficients
            probed.scale[batch], probed.residual[batch] = projection.scale, projection.residual
        self._projections.append(probed)
        self._values.append(as_double(values))

    def _probe(self, values: Array, columns: range) -> Projection:
        if not np.isfinite(values).all():
            raise self._sampler.not_finite(values, columns, self._rows)
        scale = np.maximum(np.abs(as_double(values)).max(axis=0), TINY)
        scaled = values * (1.0 / scale)
        coefficients = self._recover @ scaled
        residual = peaks(scaled, self._basis.vectors[self._rows], coefficients, compiled=self._compiled)[1]
        return Projection(coefficients, scale, _SAFETY * residual)

    def _completed(self, values: Array, rows: Array, wanted: Array, columns: Array) -> Array:
        """Extend `values` on `rows` to the larger sorted set `wanted`, asking only for what is missing."""
        have = np.isin(wanted, rows)
        if have.all():
            return values
        missing = self._sampler.block(columns, wanted[~have])
        whole = np.empty((len(wanted), len(columns)), np.result_type(values, missing))
        whole[have], whole[~have] = values, missing
        return whole

    def _join(self, start: int) -> Piece:
        values, self._values = self._values, []
        return replace(super()._join(start), probed_rows=self._rows, probed_values=np.hstack(values))


def _fill_gaps(z: Array, rows: Array, count: int) -> Array:
    """Add rows in the widest stretches without one, where a feature unknown to the basis could hide."""
    # Distance in samples, not in z, so that a graded grid is covered as evenly as its maker meant.
    position = np.argsort(np.lexsort((z.imag, z.real))) if np.iscomplexobj(z) else np.argsort(np.argsort(z))
    chosen = list(rows)
    distance = np.abs(position[:, None] - position[rows]).min(axis=1)
    for _ in range(min(count, len(z) - len(rows))):
        chosen.append(int(np.argmax(distance)))
        distance = np.minimum(distance, np.abs(position - position[chosen[-1]]))
    return np.sort(chosen)

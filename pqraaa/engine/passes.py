"""Turning a run of columns into pieces: from all their samples, or from the source's own factors."""

from abc import ABC, abstractmethod

import numpy as np

from pqraaa.core.basis import Basis, NotFinite, Projection
from pqraaa.core.piece import PIECE_COLUMNS, Factors, Piece
from pqraaa.core.types import Array
from pqraaa.engine.sampler import Columns, NotFiniteSample, Sampler

_FACTORED_COLUMNS = 8192


class Pass(ABC):
    """Takes consecutive blocks of columns and collects them in `pieces`.

    Attributes
    ----------
    width : the most columns that `take` should be given
    """

    width: int

    def __init__(self) -> None:
        self.pieces: list[Piece] = []
        self._held = range(0)

    def take(self, columns: range) -> None:
        if columns.start != self._held.stop or len(self._held) + len(columns) > PIECE_COLUMNS:
            self.cut()
        self._compress(columns)
        self._held = range(self._held.start if self._held else columns.start, columns.stop)

    def cut(self) -> None:
        """Close the piece under way."""
        if self._held:
            self.pieces.append(self._join(self._held.start))
        self._held = range(0)

    @abstractmethod
    def _compress(self, columns: range) -> None: ...

    @abstractmethod
    def _join(self, start: int) -> Piece:
        """Return the blocks compressed since the last call, and forget them."""


class FullPass(Pass):
    """Samples every column at every point."""

    def __init__(self, sampler: Sampler, basis: Basis) -> None:
        super().__init__()
        self._sampler, self._basis = sampler, basis
        self._projections: list[Projection] = []
        self.width = sampler.width(len(sampler.z))

    def absorb(self, columns: Columns, block: Array | None = None) -> Projection:
        """Take columns into the basis, sampling them unless their `block` is given."""
        block = self._sampler.block(columns) if block is None else block
        try:
            return self._basis.absorb(block)
        except NotFinite:
            raise self._sampler.not_finite(block, columns) from None

    def _compress(self, columns: range) -> None:
        self._projections.append(self.absorb(columns))

    def _join(self, start: int) -> Piece:
        projections, self._projections = self._projections, []
        return self._basis.piece(start, projections)


class FactoredPass(Pass):
    """Asks a `FactoredSource` for coefficients alone."""

    def __init__(self, sampler: Sampler, compiled: bool) -> None:
        super().__init__()
        factors = sampler.factors()
        if not np.isfinite(factors).all():
            row, term = np.argwhere(~np.isfinite(factors))[0]
            raise NotFiniteSample(
                f"values must be finite, got {factors[row, term]} at point z = {sampler.z[row]} in every column "
                f'with a part of factor {term}; nan_policy="omit" leaves such points out'
            )
        self._sampler, self._compiled = sampler, compiled
        self._factors, self._count = Factors(factors), factors.shape[1]
        self._blocks: list[Array] = []
        self.width = getattr(sampler.source, "block_columns", _FACTORED_COLUMNS)

    def _compress(self, columns: range) -> None:
        self._blocks.append(self._sampler.coefficients(columns, self._count).copy())

    def _join(self, start: int) -> Piece:
        blocks, self._blocks = self._blocks, []
        return self._factors.piece(start, np.hstack(blocks), self._compiled)

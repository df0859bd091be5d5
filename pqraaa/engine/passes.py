"""Turning a run of columns into pieces: from all their samples, or from the source's own factors."""

from abc import ABC, abstractmethod

import numpy as np

from pqraaa.core.basis import Basis, NotFinite, Projection
from pqraaa.core.piece import PIECE_COLUMNS, Factors, Piece, piece_width
from pqraaa.core.types import Array
from pqraaa.engine.pieces import Pieces
from pqraaa.engine.sampler import Columns, NotFiniteSample, Sampler

_FACTORED_COLUMNS = 8192


class Pass(ABC):
    """Takes consecutive blocks of columns and collects them in `pieces`.

    Attributes
    ----------
    width : the most columns that `take` should be given
    """

    width: int
    _divisible = False  # whether a block may end where the piece is full, so that pieces do not depend on the pace

    def __init__(self, sampler: Sampler, pieces: Pieces) -> None:
        self._sampler, self.pieces = sampler, pieces
        self._held = range(0)

    def next_block(self, gap: range, width: int) -> range:
        """Return the first columns of `gap` to `take`, after closing the piece under way if they cannot join it."""
        most = PIECE_COLUMNS if self._sampler.in_memory else piece_width(self._height)
        if gap.start != self._held.stop or len(self._held) + (1 if self._divisible else len(gap[:width])) > most:
            self.cut()
        return gap[: min(width, most - len(self._held)) if self._divisible else width]

    def take(self, columns: range) -> None:
        self._compress(columns)
        self._held = range(self._held.start if self._held else columns.start, columns.stop)

    def cut(self) -> None:
        """Close the piece under way."""
        held, self._held = self._held, range(0)
        if held:
            self.pieces.add(self._join(held.start))

    @property
    @abstractmethod
    def _height(self) -> int:
        """How many numbers a piece keeps for each column."""

    @abstractmethod
    def _compress(self, columns: range) -> None: ...

    @abstractmethod
    def _join(self, start: int) -> Piece:
        """Return the blocks compressed since the last call, and forget them."""


class FullPass(Pass):
    """Samples every column at every point."""

    def __init__(self, sampler: Sampler, pieces: Pieces, basis: Basis) -> None:
        super().__init__(sampler, pieces)
        self._basis = basis
        self._projections: list[Projection] = []
        self.width = sampler.width(len(sampler.z))

    def absorb(self, columns: Columns, block: Array | None = None) -> Projection:
        """Take columns into the basis, sampling them unless their `block` is given."""
        block = self._sampler.block(columns) if block is None else block
        try:
            return self._basis.absorb(block)
        except NotFinite:
            raise self._sampler.not_finite(block, columns) from None

    @property
    def _height(self) -> int:
        return int(self._basis.vectors.shape[1])

    def _compress(self, columns: range) -> None:
        projection = self.absorb(columns)
        if not self._sampler.in_memory and len(self._held) > piece_width(self._height):
            self.cut()  # the block has raised the rank, and the columns before it need not grow with it
        self._projections.append(projection)

    def _join(self, start: int) -> Piece:
        projections, self._projections = self._projections, []
        return self._basis.piece(start, projections)


class FactoredPass(Pass):
    """Asks a `FactoredSource` for coefficients alone."""

    def __init__(self, sampler: Sampler, pieces: Pieces, compiled: bool) -> None:
        super().__init__(sampler, pieces)
        factors = sampler.factors()
        if not np.isfinite(factors).all():
            row, term = np.argwhere(~np.isfinite(factors))[0]
            raise NotFiniteSample(
                f"values must be finite, got {factors[row, term]} at point z = {sampler.z[row]} in every column "
                f'with a part of factor {term}; nan_policy="omit" leaves such points out'
            )
        self._compiled = compiled
        self._factors, self._count = Factors(factors), factors.shape[1]
        self._blocks: list[Array] = []
        self.width = getattr(sampler.source, "block_columns", _FACTORED_COLUMNS)
        self._divisible = not hasattr(sampler.source, "block_columns")

    @property
    def _height(self) -> int:
        return int(self._count)

    def _compress(self, columns: range) -> None:
        self._blocks.append(self._sampler.coefficients(columns, self._count).copy())

    def _join(self, start: int) -> Piece:
        blocks, self._blocks = self._blocks, []
        return self._factors.piece(start, np.hstack(blocks), self._compiled)

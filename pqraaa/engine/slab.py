"""One rank's columns: streamed from the source, and held in compressed form."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from pqraaa.core.piece import Piece, piece_width
from pqraaa.core.qraaa import weighted_basis
from pqraaa.core.tolerance import Tolerance
from pqraaa.core.types import Array
from pqraaa.engine.passes import Pass
from pqraaa.engine.pieces import NewShelf, Pieces, Shelf
from pqraaa.engine.sampler import Sampler

SPANNING_ENTRIES = 1 << 19
"""Beyond so many, the columns that span a slab are compressed on the way."""

_FIRST_WIDTH = 16
_BLOCK_SECONDS = 0.5  # a rank hears of signals and of other ranks' failures only between blocks


class Journal(Protocol):
    """Keeps finished pieces, so that a later run need not compute them again."""

    @property
    def periodic(self) -> bool:
        """Whether to save without being stopped."""

    def covered(self) -> list[range]:
        """The sorted, disjoint columns that earlier runs finished; the same on every rank."""

    def restore(self, z: Array, columns: range) -> Iterator[Piece]:
        """Yield, in order, the stored parts of these columns that were sampled at the points `z`."""

    def due(self) -> bool:
        """Whether it is time to save."""

    def save(self, z: Array, pieces: Iterable[Piece]) -> None:
        """Store these pieces."""

    def save_plan(self, number: int, arrays: dict[str, Any]) -> None:
        """Store where a refinement stands; later plans have higher numbers. Called on one rank."""

    def restore_plan(self) -> dict[str, Array]:
        """Return the last plan that an earlier run stored, or nothing."""


@dataclass(frozen=True, eq=False)
class Slab:
    """Pieces that cover `columns` in order, each with its `Piece.skeleton`.

    Attributes
    ----------
    largest : max |F| over all ranks
    new_shelf : for all that grows with the columns; None keeps that in plain arrays
    """

    sampler: Sampler
    columns: range
    pieces: Pieces
    skeletons: Shelf
    tolerance: Tolerance
    largest: float
    dtype: np.dtype
    compiled: bool
    new_shelf: NewShelf | None

    def spanning_columns(self) -> Array:
        """Return a few columns (N, w), in units of the tolerance, that span the slab with small factors."""
        parts = [np.empty((len(self.sampler.z), 0))]
        for number, head in enumerate(self.pieces.heads):
            if len(parts) > 4 and sum(part.size for part in parts) > SPANNING_ENTRIES:
                parts = [weighted_basis(np.hstack(parts))]
            parts.append(head.basis @ self.skeletons[number])
        return np.hstack(parts)

    def for_terms(self, count: int) -> "Slab":
        """Return the slab in pieces whose support values need little memory, even where the rank is far lower."""
        width = piece_width(count)
        if not self.new_shelf or all(len(head.columns) <= 2 * width for head in self.pieces.heads):
            return self
        pieces, numbers = self.pieces.cut(width)
        skeletons = self.new_shelf()
        for number in numbers:
            skeletons.append(self.skeletons[number])
        return replace(self, pieces=pieces, skeletons=skeletons)

    def span(self, number: int) -> slice:
        """Return where a piece's columns stand among the slab's."""
        columns = self.pieces.heads[number].columns
        return slice(columns.start - self.columns.start, columns.stop - self.columns.start)

    def scale_of(self, column: int) -> float:
        """Return a column's scale, or 0 if it is not in this slab."""
        for number, head in enumerate(self.pieces.heads):
            if column in head.columns:
                return float(self.pieces[number].scale[column - head.columns.start])
        return 0.0


def stream(slab_pass: Pass, sampler: Sampler, gaps: list[range], after_block: Callable[[int], None]) -> None:
    """Feed the columns in `gaps` to the pass, and call `after_block` with the number done so far."""
    pace = _Pace(slab_pass.width, sampler.in_memory or hasattr(sampler.source, "block_columns"))
    done = 0
    for gap in gaps:
        while gap:
            block = slab_pass.next_block(gap, pace.width)  # untimed: a slow scratch disk must not change the blocks
            gap = gap[len(block) :]
            began = time.perf_counter()
            slab_pass.take(block)
            pace.observe(time.perf_counter() - began)
            done += len(block)
            after_block(done)
    slab_pass.cut()


def missing_columns(columns: range, pieces: Pieces) -> list[range]:
    """Return the runs of `columns` that the pieces leave out."""
    ends = [
        columns.start,
        *(end for head in pieces.heads for end in (head.columns.start, head.columns.stop)),
        columns.stop,
    ]
    return [range(start, stop) for start, stop in zip(ends[::2], ends[1::2], strict=True) if stop > start]


class _Pace:
    """Widens the blocks up to `widest`, but keeps those of a slow source short enough to stay responsive."""

    def __init__(self, widest: int, fixed: bool) -> None:
        self._widest, self._fixed = widest, fixed
        self.width = widest if fixed else min(widest, _FIRST_WIDTH)
        self._fastest = np.inf

    def observe(self, seconds: float) -> None:
        self._fastest = min(self._fastest, seconds)
        # What even the narrowest block takes is a cost per call, which wide blocks pay less often.
        budget = max(_BLOCK_SECONDS, 3 * self._fastest)
        if seconds < budget / 2:
            self.width = min(self._widest, 2 * self.width)
        elif seconds > 2 * budget and not self._fixed:
            self.width = max(1, self.width // 2)

"""One rank's columns: streamed from the source, and held in compressed form."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from pqraaa.core.piece import Piece
from pqraaa.core.tolerance import Tolerance
from pqraaa.core.types import Array
from pqraaa.engine.passes import Pass
from pqraaa.engine.sampler import Sampler
from pqraaa.errors import InputError

_FIRST_WIDTH = 16
_BLOCK_SECONDS = 0.5  # a rank hears of signals and of other ranks' failures only between blocks


class Journal(Protocol):
    """Keeps finished pieces, so that a later run need not compute them again."""

    @property
    def periodic(self) -> bool:
        """Whether to save without being stopped."""

    def covered(self) -> list[range]:
        """The sorted, disjoint columns that earlier runs finished; the same on every rank."""

    def restore(self, z: Array, columns: range) -> list[Piece]:
        """Return, in order, the stored parts of these columns that were sampled at the points `z`."""

    def due(self) -> bool:
        """Whether it is time to save."""

    def save(self, z: Array, pieces: list[Piece]) -> None:
        """Store those of the pieces that are not stored yet."""

    def save_plan(self, number: int, arrays: dict[str, Any]) -> None:
        """Store where a refinement stands; later plans have higher numbers. Called on one rank."""

    def restore_plan(self) -> dict[str, Array]:
        """Return the last plan that an earlier run stored, or nothing."""


@dataclass(frozen=True, eq=False)
class Slab:
    """Pieces that cover `columns` in order, each with its `Piece.skeleton`; `largest` is max |F| over all ranks."""

    sampler: Sampler
    columns: range
    pieces: list[Piece]
    skeletons: list[Array]
    tolerance: Tolerance
    largest: float
    dtype: np.dtype
    compiled: bool

    def spanning_columns(self) -> Array:
        """Return a few columns (N, w), in units of the tolerance, that span the slab with small factors."""
        parts = [piece.basis @ skeleton for piece, skeleton in zip(self.pieces, self.skeletons, strict=True)]
        return np.hstack([np.empty((len(self.sampler.z), 0)), *parts])

    def scale_of(self, column: int) -> float:
        """Return a column's scale, or 0 if it is not in this slab."""
        return next((float(p.scale[column - p.start]) for p in self.pieces if column in p.columns), 0.0)

    def rows(self, rows: Array, known: dict[int, Array], pulse: Callable[[], None]) -> Array:
        """Return F[rows] for the slab, sampling only what neither `known` nor the pieces hold."""
        values = np.empty((len(rows), len(self.columns)), self.dtype)
        for position, row in enumerate(rows.tolist()):
            if row in known:
                values[position] = known[row]
        wanted = np.flatnonzero([row not in known for row in rows.tolist()])
        for piece in self.pieces:
            first = piece.start - self.columns.start
            part = values[:, first : first + len(piece.scale)]
            held, held_values = piece.known_rows(rows[wanted])
            part[wanted[held]] = held_values
            missing = wanted[~held]
            for block in self.sampler.blocks(piece.columns, len(missing)) if len(missing) else ():
                pulse()
                sampled = self.sampler.finite_block(block, rows[missing])
                if self.dtype.kind != "c" and sampled.dtype.kind == "c":
                    raise InputError("source.sample(z, columns) gave real values first, and now complex ones")
                part[missing, block.start - piece.start : block.stop - piece.start] = sampled
        return values


def stream(slab_pass: Pass, sampler: Sampler, gaps: list[range], after_block: Callable[[int], None]) -> None:
    """Feed the columns in `gaps` to the pass, and call `after_block` with the number done so far."""
    pace = _Pace(slab_pass.width, sampler.in_memory or hasattr(sampler.source, "block_columns"))
    done = 0
    for gap in gaps:
        while gap:
            block, gap = gap[: pace.width], gap[pace.width :]
            began = time.perf_counter()
            slab_pass.take(block)
            pace.observe(time.perf_counter() - began)
            done += len(block)
            after_block(done)
    slab_pass.cut()


def missing_columns(columns: range, pieces: list[Piece]) -> list[range]:
    """Return the runs of `columns` that the sorted pieces leave out."""
    ends = [
        columns.start,
        *(end for piece in pieces for end in (piece.start, piece.columns.stop)),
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

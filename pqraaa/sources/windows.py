"""Read the columns of a stored array in bounded memory, at a good speed for any layout.

The columns number the entries of a value in C order. They fall into *bands*: the narrowest ranges that
no grain of the file straddles. A *window* of whole bands is read at once and kept for the next requests.
Where one band is too large for memory, as when each sample is one compressed chunk, it is read once,
tile by tile, and sorted into windows in a scratch file.
"""

import math
import tempfile
import weakref
from collections.abc import Iterator
from io import BufferedRandom
from typing import NamedTuple

import numpy as np

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.sources.formats.boxes import Box, boxes, lengths, overlap, relative, tiles
from pqraaa.sources.formats.stored import StoredArray
from pqraaa.sources.memory import require_memory

WINDOW_BYTES = 2**24
MAX_WINDOW_BYTES = 2**27


class _Piece(NamedTuple):
    """A part of a window in the scratch file: `inside` is its place in `box`, which starts at `column`."""

    offset: int
    column: int
    box: Box
    inside: Box


class WindowReader:
    """The samples in a stored array, as a matrix with a row for each index of `axis`."""

    def __init__(self, array: StoredArray, axis: int) -> None:
        self._array = array
        self._order = [axis, *(other for other in range(len(array.shape)) if other != axis)]
        self._n_rows, *shape = (array.shape[k] for k in self._order)
        self._row_grain, *grain = (array.grain[k] for k in self._order)
        self._shape, self._grain = tuple(shape), tuple(grain)
        self._slab = range(math.prod(shape))
        level = next((k for k, length in enumerate(grain) if length > 1), len(shape))
        # Bands start anew at each multiple of the period.
        self._period = math.prod(shape[level:])
        self._band = math.prod(grain[level : level + 1]) * math.prod(shape[level + 1 :])
        self._drop_window()
        self._scratch: BufferedRandom | None = None
        self._spilled: dict[range, list[_Piece]] = {}

    def expect(self, columns: range) -> None:
        """Read ahead no further than these columns reach."""
        self._slab = columns

    def read(self, rows: Array, columns: Array) -> Array:
        """Return these rows, in any order, of these increasing columns. It may be a view of the window."""
        parts, done = [], 0
        while done < len(columns):
            if int(columns[done]) not in self._columns or (self._place[rows] < 0).any():
                self._load(rows, columns[done:])
            stop = int(np.searchsorted(columns, self._columns.stop))
            parts.append(take(self._window, self._place[rows], columns[done:stop] - self._columns.start))
            done = stop
        return _join(parts, axis=1)

    def _drop_window(self) -> None:
        self._window: Array = np.empty((0, 0), self._array.dtype)
        self._columns = range(0)
        self._place = np.full(self._n_rows, -1)

    def _load(self, rows: Array, columns: Array) -> None:
        self._drop_window()
        first, itemsize = int(columns[0]), self._array.dtype.itemsize
        few = np.unique(rows)
        by_row = 2 * len(few) * self._row_grain <= self._n_rows and len(few) * self._band * itemsize <= MAX_WINDOW_BYTES
        rows = few if by_row else np.arange(self._n_rows)
        if len(rows) * self._band * itemsize > MAX_WINDOW_BYTES and self._band > 1:
            wanted, self._window = self._from_scratch(first)
        else:
            scattered = len(columns) > 1 and columns[1] - first > max(self._band, 64)
            start = self._band_of(first).start
            stop = first + 1 if scattered else max(first + 1, start + WINDOW_BYTES // (len(rows) * itemsize))
            stop = min(stop, self._slab.stop if first in self._slab else int(columns[-1]) + 1)
            wanted = range(start, self._band_of(stop - 1).stop)
            spans = [slice(row, row + 1) for row in rows.tolist()] if by_row else [slice(0, self._n_rows)]
            self._window = _join([self._read_columns(span, wanted) for span in spans], axis=0)
        self._columns = wanted
        self._place[rows] = np.arange(len(rows))

    def _band_of(self, column: int) -> range:
        base = column - column % self._period
        start = column - (column - base) % self._band
        return range(start, min(start + self._band, base + self._period))

    def _read_box(self, box: Box) -> Array:
        """Read a box whose first slice gives the rows."""
        stored = tuple(box[self._order.index(k)] for k in range(len(box)))
        return self._array.read(stored).transpose(self._order)

    def _read_columns(self, rows: slice, columns: range) -> Array:
        parts = [self._read_box((rows, *box)) for _, box in boxes(self._shape, columns.start, columns.stop)]
        return _join([part.reshape(len(part), -1) for part in parts], axis=1)

    def _from_scratch(self, column: int) -> tuple[range, Array]:
        try:
            if not any(column in window for window in self._spilled):
                self._spill(column)
            assert self._scratch is not None
            wanted = next(window for window in self._spilled if column in window)
            window = np.empty((self._n_rows, len(wanted)), self._array.dtype)
            for offset, start, box, inside in self._spilled[wanted]:
                part = window[:, start : start + math.prod(lengths(box[1:]))].reshape(lengths(box))
                piece = np.empty(lengths(inside), window.dtype)
                self._scratch.seek(offset)
                self._scratch.readinto(piece.data)
                part[inside] = piece
        except OSError as error:
            raise InputError(
                f"{self._array.label}: its layout needs scratch space in {tempfile.gettempdir()} "
                f"({error.strerror}); set TMPDIR to a folder with room for the unpacked data"
            ) from error
        return wanted, window

    def _spill(self, column: int) -> None:
        """Sort this rank's share of the band that holds `column` into windows in the scratch file."""
        band = self._band_of(column)
        share = self._slab if column in self._slab else band
        start, stop = max(band.start, share.start), min(band.stop, share.stop)
        width = max(1, MAX_WINDOW_BYTES // (self._n_rows * self._array.dtype.itemsize))
        windows: dict[range, list[_Piece]] = {range(at, min(at + width, stop)): [] for at in range(start, stop, width)}
        parts = [
            (window, at - window.start, (slice(0, self._n_rows), *box))
            for window in windows
            for at, box in boxes(self._shape, window.start, window.stop)
        ]
        if self._scratch is None:
            self._scratch = tempfile.TemporaryFile(prefix="pqraaa-")  # noqa: SIM115
            weakref.finalize(self, self._scratch.close)
        self._scratch.seek(0, 2)
        ((_, band_box),) = boxes(self._shape, band.start, band.stop)
        for tile in self._tiles((slice(0, self._n_rows), *band_box)):
            data = None
            for window, at, box in parts:
                if shared := overlap(tile, box):
                    data = self._read_box(tile) if data is None else data
                    windows[window].append(_Piece(self._scratch.tell(), at, box, relative(shared, box)))
                    self._scratch.write(np.ascontiguousarray(data[relative(shared, tile)]).data)
        self._spilled.update(windows)

    def _tiles(self, box: Box) -> Iterator[Box]:
        """Cover a box with tiles of whole grains, grown along the axes that run fastest in the file."""
        steps, itemsize = [self._row_grain, *self._grain], self._array.dtype.itemsize
        require_memory(2 * math.prod(steps) * itemsize, f"{self._array.label}: one chunk")
        for k in sorted(range(len(box)), key=self._order.__getitem__, reverse=not self._array.fortran):
            room = max(1, MAX_WINDOW_BYTES // 2 // (math.prod(steps) * itemsize))
            steps[k] *= min(room, -(-lengths(box)[k] // steps[k]))
        return tiles(box, steps)


def take(matrix: Array, rows: Array, columns: Array) -> Array:
    """Return these rows of these increasing columns; a view if it is all rows of neighbouring columns."""
    if columns[-1] - columns[0] >= len(columns):
        return matrix[np.ix_(rows, columns)]
    block = matrix[:, columns[0] : columns[-1] + 1]
    return block if np.array_equal(rows, np.arange(len(matrix))) else block[rows]


def _join(parts: list[Array], axis: int) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=axis)

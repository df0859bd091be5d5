"""A source whose values exist at the points of a file only."""

import math

import numpy as np

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.labels import Labels
from pqraaa.sources.formats.stored import StoredArray, Variable, dense
from pqraaa.sources.patterns import Pattern
from pqraaa.sources.windows import WindowReader, take


class FileSource:
    """Samples from a file, looked up by point.

    Attributes
    ----------
    points
        The file's points in its order, shape (N,). A point may occur twice if its values are equal.
    shape
        The shape of one value.
    pattern
        `(row, col, shape)` if the columns are the entries of a sparse matrix, else None.
    labels
        The names and units that the file gives.
    description
        How the file was read, for the log.
    """

    def __init__(
        self,
        label: str,
        points: Array,
        values: Variable,
        *,
        axis: int = 0,
        pattern: Pattern | None = None,
        labels: Labels | None = None,
        reading: str,
    ) -> None:
        self.points = checked_points(points, label)
        self.shape = tuple(length for k, length in enumerate(values.shape) if k != axis)
        self.n_columns = math.prod(self.shape)
        self.pattern = pattern
        self.labels = labels or Labels()
        self.description = f"{label}: {len(points)} points; {reading}"
        self._label = label
        self._values: WindowReader | Array
        if isinstance(values, StoredArray):
            self._values, self._dtype = WindowReader(values, axis), values.dtype
        else:
            self._values = np.moveaxis(dense(values, label), axis, 0).reshape(len(points), -1)
            self._dtype = self._values.dtype
        self._distinct, self._first_row, self._index = np.unique(self.points, return_index=True, return_inverse=True)
        self._repeats = np.flatnonzero(self._first_row[self._index] != np.arange(len(points)))
        self._last_lookup = (self._distinct, self._first_row)

    def expect(self, columns: range) -> None:
        """Take note that this process will ask for these columns, and read no others ahead."""
        if isinstance(self._values, WindowReader):
            self._values.expect(columns)

    def sample(self, z: Array, columns: Array) -> Array:
        """Return the values at points of the file, shape `(len(z), len(columns))`, in its precision."""
        rows, columns = self._rows(np.asarray(z)), np.asarray(columns)
        if len(rows) == 0 or len(columns) == 0:
            return np.empty((len(rows), len(columns)), self._dtype)
        if (np.diff(columns) <= 0).any():
            increasing, back = np.unique(columns, return_inverse=True)
            return self.sample(z, increasing)[:, back]
        if columns[0] < 0 or columns[-1] >= self.n_columns:
            raise InputError(f"{self._label}: has columns 0 to {self.n_columns - 1}, not all those asked for")
        if len(self._repeats) == 0:
            return self._read(rows, columns)

        repeats = self._repeats[np.isin(self._first_row[self._index[self._repeats]], rows)]
        originals = self._first_row[self._index[repeats]]
        block = self._read(np.concatenate([rows, originals, repeats]), columns)
        block, first, again = np.split(block, [len(rows), len(rows) + len(repeats)])
        for i, j in np.argwhere((first != again) & ~(np.isnan(first) & np.isnan(again)))[:1]:
            raise InputError(
                f"{self._label}: the point {self.points[repeats[i]]} occurs twice, as samples "
                f"{originals[i] + 1} and {repeats[i] + 1}, with different values in column {columns[j]}: "
                f"{first[i, j]} and {again[i, j]}"
            )
        return block

    def _read(self, rows: Array, columns: Array) -> Array:
        if isinstance(self._values, WindowReader):
            return self._values.read(rows, columns)
        return take(self._values, rows, columns)

    def _rows(self, z: Array) -> Array:
        if not np.array_equal(z, self._last_lookup[0]):
            index = np.searchsorted(self._distinct, z).clip(max=len(self._distinct) - 1)
            for point in z[self._distinct[index] != z][:1]:
                raise InputError(f"{self._label}: has values at its own points only, and {point} is not one")
            self._last_lookup = (z.copy(), self._first_row[index])
        return self._last_lookup[1]


def checked_points(points: Array, label: str) -> Array:
    """Return finite points as a vector in double precision, real if all of them are."""
    points = np.ravel(points)
    for k in np.flatnonzero(~np.isfinite(points))[:1]:
        raise InputError(f"{label}: expected finite points, but point {k + 1} is {points[k]}")
    return points.astype(complex) if points.imag.any() else points.real.astype(float)

"""Checked, counted and timed access to the samples of a source or an array."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from pqraaa.core.light import uniform
from pqraaa.core.peaks import rows_of
from pqraaa.core.tolerance import EPS
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.options import as_double, as_numbers
from pqraaa.sources.protocol import FactoredSource

_BLOCK_ENTRIES = 1 << 18  # a block and a source's temporaries stay in the last-level cache
_HEAP_BYTES = 30 << 20
_VIEW_COLUMNS = 8192  # a view costs no memory, and a wide one is read at full speed in C order

Columns = range | Array


class Sampler:
    """Hands out blocks of F on the points that are kept.

    Attributes
    ----------
    z : the distinct points that have not been dropped; `rows` arguments count within these
    evaluated : entries asked for so far
    seconds : time spent inside the source
    """

    in_memory = False

    def __init__(self, source: Any, z: Array) -> None:
        # Once glibc has freed a block this large, it keeps smaller ones for reuse. Otherwise it hands a source's
        # temporaries back to the system after every call, and the page faults add a third to a cheap source's time.
        np.empty(_HEAP_BYTES, np.uint8)
        self.source = source
        self.factored = isinstance(source, FactoredSource)
        self.evaluated, self.seconds = 0, 0.0
        self._given = z
        self._kept = _first_occurrences(z)
        self.z = z[self._kept]

    @contextmanager
    def at(self, z: Array) -> Iterator["Sampler"]:
        """Yield a sampler of the same source at other points, whose samples and seconds count here too."""
        other = Sampler(self.source, z)
        try:
            yield other
        finally:
            self.evaluated += other.evaluated
            self.seconds += other.seconds

    def drop(self, rows: Array) -> None:
        self._kept = np.delete(self._kept, rows)
        self.z = self._given[self._kept]

    def merge_repeated_points(self) -> None:
        """A source is a function of z, so there is nothing to compare."""

    def is_single(self, columns: range) -> bool:
        """Whether the samples come in single precision."""
        return bool(len(columns)) and not self.factored and _is_single(self.block(columns[:1], np.arange(1)))

    def width(self, n_rows: int) -> int:
        """Return how many columns to ask for at a time."""
        return int(getattr(self.source, "block_columns", 0)) or max(1, _BLOCK_ENTRIES // max(1, n_rows))

    def blocks(self, columns: range, n_rows: int) -> Iterator[range]:
        step = self.width(n_rows)
        return (columns[start : start + step] for start in range(0, len(columns), step))

    def block(self, columns: Columns, rows: Array | None = None) -> Array:
        """Return F[rows, columns], in single or double precision. The caller must not change it."""
        began = time.perf_counter()
        block = self._read(self._kept if rows is None else self._kept[rows], columns)
        self.seconds += time.perf_counter() - began
        self.evaluated += block.size
        if block.dtype.kind in "fc" and _is_single(block):
            return block.astype(np.result_type(block, np.float32), copy=False)
        return as_double(block)

    def finite_block(self, columns: Columns, rows: Array | None = None) -> Array:
        """Return F[rows, columns] in double precision, or raise if an entry is not finite."""
        block = as_double(self.block(columns, rows))
        if not np.isfinite(block).all():
            raise self.not_finite(block, columns, rows)
        return block

    def factors(self) -> Array:
        began = time.perf_counter()
        factors = as_double(as_numbers("source.factors(z)", self.source.factors(self.z.copy())))
        self.seconds += time.perf_counter() - began
        if factors.ndim != 2 or len(factors) != len(self.z):
            raise InputError(f"source.factors(z) must have shape ({len(self.z)}, p), got {factors.shape}")
        return factors

    def coefficients(self, columns: Columns, count: int) -> Array:
        began = time.perf_counter()
        name = "source.coefficients(columns)"
        block = as_double(as_numbers(name, self.source.coefficients(_indices(columns))))
        self.seconds += time.perf_counter() - began
        if block.shape != (count, len(columns)):
            raise InputError(f"{name} must have shape {(count, len(columns))}, got {block.shape}")
        if not np.isfinite(block).all():
            raise InputError(f"{name} is not finite for column {columns[np.argwhere(~np.isfinite(block))[0, 1]]}")
        return block

    def bad_rows(self, columns: range) -> Array:
        """Return a mask of the points at which one of these columns is not finite."""
        if self.factored:
            return np.asarray(~np.isfinite(self.factors()).all(axis=1))
        bad = np.zeros(len(self.z), bool)
        for part in self.blocks(columns, len(self.z)):
            bad |= ~np.isfinite(self.block(part)).all(axis=1)
        return bad

    def not_finite(self, block: Array, columns: Columns, rows: Array | None = None) -> "NotFiniteSample":
        """Return the error that names the first entry of `block` that is not finite."""
        with np.errstate(over="ignore"):
            row, column = np.argwhere(~np.isfinite(np.abs(as_double(block))))[0]
        point = self._kept[row if rows is None else rows[row]]
        return NotFiniteSample(
            f"values must be finite, got {block[row, column]} at point z[{point}] = {self._given[point]} "
            f'in column {columns[column]}; nan_policy="omit" leaves such points out'
        )

    def _read(self, rows: Array, columns: Columns) -> Array:
        name = "source.sample(z, columns)"
        block = as_numbers(name, self.source.sample(self._given[rows], _indices(columns)))
        if block.shape != (len(rows), len(columns)):
            raise InputError(
                f"{name} must have shape (len(z), len(columns)) = {(len(rows), len(columns))}, got {block.shape}"
            )
        return block


class NotFiniteSample(InputError):
    """A sample is NaN or infinite."""


class ArraySampler(Sampler):
    """Samples that are in memory: `values` (N, w) holds the columns from `first` on."""

    in_memory = True

    def __init__(self, values: Array, z: Array, first: int) -> None:
        super().__init__(None, z)
        self._values, self._first = values, first
        self._kept, self.z = np.arange(len(z)), z

    def merge_repeated_points(self) -> None:
        first = _first_occurrences(self.z)
        repeats = np.delete(np.arange(len(self.z)), first)
        for row in repeats:
            twin = first[np.argmax(self.z[first] == self.z[row])]
            one, other = (as_double(self._values[self._kept[index]]) for index in (twin, row))
            precision = float(np.finfo(np.float32).eps) if _is_single(self._values) else EPS
            differ = np.flatnonzero(~np.isclose(one, other, rtol=2 * precision, atol=0, equal_nan=True))
            if len(differ):
                raise InputError(
                    f"z holds the point {self.z[row]} twice, as z[{self._kept[twin]}] and z[{self._kept[row]}], "
                    f"with different values in column {self._first + differ[0]}: "
                    f"{one[differ[0]]} and {other[differ[0]]}"
                )
        self.drop(repeats)

    def is_single(self, columns: range) -> bool:
        return bool(len(columns)) and _is_single(self._values)

    def width(self, n_rows: int) -> int:
        contiguous = self._values.itemsize in self._values.strides
        is_view = len(self._kept) == len(self._given) and self._values.dtype in (np.float64, np.complex128)
        return _VIEW_COLUMNS if is_view and contiguous else super().width(n_rows)

    def _read(self, rows: Array, columns: Columns) -> Array:
        if isinstance(columns, range):
            block = self._values[:, columns.start - self._first : columns.stop - self._first : columns.step]
        else:
            block = self._values[:, columns - self._first]
        if rows is self._kept and len(rows) == len(block):
            return block
        return np.ascontiguousarray(rows_of(block, rows))


def spread_indices(n: int, count: int, rng: "np.random.Generator | None" = None) -> Array:
    """Return up to `count` increasing indices below `n`, with both ends among them.

    One is drawn from each stretch, since a regular stride can fall in step with the source.
    """
    count = min(count, n)
    edges = np.arange(count + 1) * n // max(count, 1)
    indices = rng.integers(edges[:-1], edges[1:]) if rng else edges[:-1] + (uniform(count) * np.diff(edges)).astype(int)
    if count > 1:
        indices[[0, -1]] = 0, n - 1
    return indices


def _first_occurrences(z: Array) -> Array:
    return np.sort(np.unique(z, return_index=True)[1])


def _indices(columns: Columns) -> Array:
    return np.arange(columns.start, columns.stop, columns.step) if isinstance(columns, range) else columns.copy()


def _is_single(array: Array) -> bool:
    return array.dtype.kind in "fc" and np.finfo(array.dtype).bits <= 32

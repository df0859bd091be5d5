"""A rank's part of a source's pattern, checked before the work."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

from pqraaa.core.strips import Strips
from pqraaa.core.types import Array
from pqraaa.engine.pieces import NewShelf
from pqraaa.errors import InputError
from pqraaa.layout import Pattern

_STRIP_COLUMNS = 1 << 20


def local_pattern(source: Any, columns: range, new_shelf: NewShelf | None, pulse: Callable[[], None]) -> Pattern | None:
    """Return the pattern of these columns, if the source has one. With shelves, `row` and `col` are `Strips`."""
    local = callable(getattr(source, "pattern_of", None))
    whole = None if local else getattr(source, "pattern", None)

    def part(columns: range) -> Pattern | None:
        given = source.pattern_of(columns) if local else whole
        count, first = (len(columns), 0) if local else (source.n_columns, columns.start)
        return None if given is None else _checked(given, count, slice(first, first + len(columns)))

    if new_shelf is None:
        return part(columns)
    edges = [0, *range(_STRIP_COLUMNS, len(columns), _STRIP_COLUMNS), len(columns)]
    rows, cols, shapes = new_shelf(), new_shelf(), set()
    for start in edges[:-1]:
        pulse()
        if (strip := part(columns[start : start + _STRIP_COLUMNS])) is None:
            return None
        rows.append(strip.row)
        cols.append(strip.col)
        shapes.add(strip.shape)
    if len(shapes) > 1:
        raise InputError(f"source.pattern_of must give the whole matrix's shape, got {min(shapes)} and {max(shapes)}")
    row, col = (cast(Array, Strips((), edges, shelf[0].dtype, shelf.__getitem__)) for shelf in (rows, cols))
    return Pattern(row, col, shapes.pop())


def _checked(given: Any, count: int, part: slice) -> Pattern:
    try:
        row, col, (height, width) = (given.row, given.col, given.shape) if hasattr(given, "row") else given
    except (TypeError, ValueError):
        raise InputError("source.pattern must be (row, col, (n_rows, n_cols))") from None
    indices = []
    for name, index, size in (("row", np.asarray(row), height), ("col", np.asarray(col), width)):
        if index.shape != (count,) or (index.size and index.dtype.kind not in "iu"):
            raise InputError(f"source.pattern: {name} must hold one integer a column, got {index.dtype} {index.shape}")
        index = index[part]
        if index.size and not 0 <= index.min() <= index.max() < size:
            raise InputError(f"source.pattern: {name} must be from 0 to {size - 1}, got {index.min()} to {index.max()}")
        indices.append(index.astype(np.int32 if max(height, width) < 2**31 else np.int64))
    return Pattern(indices[0], indices[1], (int(height), int(width)))

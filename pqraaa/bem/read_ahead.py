"""Wide blocks of columns for a caller that asks for narrow ones."""

import time
from collections.abc import Callable

import numpy as np

from pqraaa.core.types import Array

_SECONDS = 0.25  # a rank hears of signals only between blocks


class ReadAhead:
    """Computes more columns than were asked for, while each request starts where the last one ended.

    Neighbouring entries of linear elements share their quadrature, so a wide block costs less for each column.

    Attributes
    ----------
    stop : no column from here on is computed unasked
    """

    def __init__(self, widest: int, stop: int) -> None:
        self._widest, self.stop = widest, stop
        self._held: tuple[range, Array, int] = range(-1, -1), np.empty(0), 0  # columns, their values, the next width

    def get(self, columns: range, compute: Callable[[Array], Array]) -> Array:
        """Return `compute(columns)`, which has a row for each column."""
        held, values, width = self._held
        if not held.start <= columns.start <= held.stop:
            held, width = range(columns.start, columns.start), 0
        if columns.stop > held.stop:
            new, began = range(held.stop, max(columns.stop, min(held.stop + width, self.stop))), time.perf_counter()
            fresh = compute(np.arange(new.start, new.stop))
            width = int(min(self._widest, len(new) * min(4, _SECONDS / (time.perf_counter() - began + 1e-9))))
            values = (
                np.concatenate([values[columns.start - held.start :], fresh]) if columns.start < held.stop else fresh
            )
            held = range(columns.start, new.stop)
            self._held = held, values, width
        return values[columns.start - held.start : columns.stop - held.start].copy()

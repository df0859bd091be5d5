"""An array that is too wide to hold."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator

import numpy as np

from pqraaa.core.types import Array


class Strips:
    """Stands in for an array whose last axis comes in strips, each of which is read or computed when it is needed.

    Parameters
    ----------
    lead : the shape without the last axis
    edges : strip i has the columns from `edges[i]` to `edges[i + 1]`; `edges[0]` is 0
    read : returns strip i, the same at every call
    """

    def __init__(self, lead: tuple[int, ...], edges: list[int], dtype: np.dtype, read: Callable[[int], Array]) -> None:
        self.shape, self.dtype = (*lead, edges[-1]), dtype
        self._edges, self._read = edges, read
        self._last: dict[int, Array] = {}

    def strips(self) -> Iterator[Array]:
        return map(self._strip, range(len(self._edges) - 1))

    def reshape(self, *shape: int) -> "Strips":
        if shape != self.shape:
            raise ValueError(f"strips of shape {self.shape} cannot take the shape {shape}")
        return self

    def __getitem__(self, index: tuple[object, slice | Array]) -> Array:
        """Return `[..., columns]`, for a slice without a step or for increasing indices."""
        columns, edges = index[1], self._edges
        if isinstance(columns, slice):
            start, stop, _ = columns.indices(edges[-1])
            numbers = range(bisect_right(edges, start) - 1, bisect_left(edges, stop))
            parts = [self._strip(i)[..., max(0, start - edges[i]) : stop - edges[i]] for i in numbers]
        else:
            owner = np.searchsorted(edges, columns, side="right") - 1
            parts = [self._strip(i)[..., columns[owner == i] - edges[i]] for i in np.unique(owner).tolist()]
        if len(parts) == 1:
            return parts[0]
        return np.concatenate([np.empty((*self.shape[:-1], 0), self.dtype), *parts], axis=-1)

    def _strip(self, number: int) -> Array:
        if number not in self._last:
            self._last.clear()
            self._last[number] = self._read(number)
        return self._last[number]

"""The weight of each sample."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.options import as_numbers

NAMED = ("column", "relative")


@dataclass(frozen=True, eq=False)
class Weighting:
    """The product of all that is given.

    Attributes
    ----------
    rows : (N,), the same on all ranks
    columns : (n,), for this rank's columns
    entries : (N, n)
    relative : one over the magnitude of each sample
    """

    rows: Array
    columns: Array | None = None
    entries: Array | None = None
    relative: bool = False

    @property
    def separable(self) -> bool:
        """Whether all columns share their weights, up to a factor. Only then can they be mixed."""
        return self.entries is None and not self.relative

    def factors(self, part: slice) -> Array:
        """Return the weights (w,) of these columns."""
        return np.ones(part.stop - part.start) if self.columns is None else self.columns[part]

    def of(self, block: Array, part: slice) -> Array:
        """Return the weights (N, w) of these columns, whose samples are `block`."""
        weights = self.rows[:, None] * self.factors(part)
        if self.relative:
            # A sample that is exactly zero counts like the smallest other one.
            sizes = np.abs(block)
            weights /= np.maximum(sizes, np.where(sizes > 0, sizes, np.inf).min(axis=0))
        return weights if self.entries is None else weights * self.entries[:, part]

    def at(self, rows: Array) -> "Weighting":
        """Return the weights at these points."""
        same = self.entries is None or np.array_equal(rows, np.arange(len(self.rows)))
        entries = self.entries if same or self.entries is None else self.entries[rows]
        return Weighting(self.rows[rows], self.columns, entries, self.relative)


def checked_weights(weights: Any, n_points: int, shape: tuple[int, ...]) -> Weighting:
    """Return the user's weights for values of shape (n_points, *shape). Those named "column" come later."""
    even = np.ones(n_points)
    if weights is None or (isinstance(weights, str) and weights in NAMED):
        return Weighting(even, relative=weights == "relative")
    if isinstance(weights, str):
        raise InputError(f"weights must be an array, None, {' or '.join(map(repr, NAMED))}, got {weights!r}")
    array, whole = as_numbers("weights", weights), (n_points, *shape)
    if array.dtype.kind == "c" or not (np.isfinite(array).all() and array.min(initial=0) >= 0):
        raise InputError("weights must be real, finite and at least 0")
    if array.shape in ((n_points,), (n_points, *(1 for _ in shape))) and (array.shape != whole or not shape):
        return Weighting(array.astype(float).ravel())
    try:
        spread = np.broadcast_to(array.astype(float, copy=False), whole)
    except ValueError:
        raise InputError(
            f"weights must have shape ({n_points},), or one that broadcasts to {whole}, got {array.shape}"
        ) from None
    if array.ndim < len(whole) or len(array) == 1:
        return Weighting(even, spread[0].ravel())
    return Weighting(even, entries=spread.reshape(n_points, -1))

"""Checked and counted access to the samples on a tensor grid, one small box at a time."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.options import as_double, as_numbers
from pqraaa.parallel.team import Team

_BOX_ENTRIES = 1 << 18  # a box and its residual stay in cache
_FEWEST_FIBRES = 16

Box = Sequence[Array]
"""The indices of a subgrid, one array for each axis."""


class TensorSamples:
    """The tensor F, held in an array or computed by a function of one broadcastable array for each axis.

    Attributes
    ----------
    grids : the points that have not been dropped; indices count within these
    kept : their positions in the grids that were given
    omitted : the points dropped for a value that is not finite
    evaluated : entries asked for so far on this rank
    """

    def __init__(self, grids: tuple[Array, ...], values: Any) -> None:
        self.grids = list(grids)
        self.kept = [np.arange(len(grid)) for grid in grids]
        self.omitted = [grid[:0] for grid in grids]
        self.evaluated = 0
        self.in_memory = not callable(values)
        self._values: Any = as_numbers("values", values) if self.in_memory else values
        if self.in_memory and self._values.shape != self.shape:
            hint = '; numpy.meshgrid needs indexing="ij"' if sorted(self._values.shape) == sorted(self.shape) else ""
            raise InputError(
                f"values must have shape {self.shape}, one axis for each grid, got {self._values.shape}{hint}"
            )

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.grids))

    @property
    def whole(self) -> list[Array]:
        return [np.arange(n) for n in self.shape]

    def drop(self, axis: int, indices: Array) -> None:
        self.grids[axis] = np.delete(self.grids[axis], indices)
        self.kept[axis] = np.delete(self.kept[axis], indices)

    def is_single(self) -> bool:
        """Whether the samples come in single precision."""
        dtype = self.raw([indices[:1] for indices in self.whole]).dtype
        return dtype.kind in "fc" and np.finfo(dtype).bits <= 32

    def block(self, box: Box) -> Array:
        """Return F on a subgrid in double precision, or raise if an entry is not finite. It may be a view."""
        block = as_double(self.raw(box))
        if not np.isfinite(block).all():
            position = np.argwhere(~np.isfinite(block))[0]
            index = [indices[i] for indices, i in zip(box, position, strict=True)]
            raise InputError(
                f"values must be finite, got {block[tuple(position)]} at {self.describe(index)}; "
                'nan_policy="omit" leaves such points out'
            )
        return block

    def raw(self, box: Box) -> Array:
        """Return F on a subgrid as it comes."""
        shape = tuple(map(len, box))
        self.evaluated += math.prod(shape)
        if self.in_memory:
            given = [kept[indices] for kept, indices in zip(self.kept, box, strict=True)]
            if all(len(indices) == 1 or (indices[1:] - indices[:-1] == 1).all() for indices in given):
                return self._values[tuple(slice(indices[0], indices[-1] + 1) for indices in given)]
            return self._values[np.ix_(*given)]
        points = np.ix_(*(grid[indices] for grid, indices in zip(self.grids, box, strict=True)))
        block = as_numbers("the result of values(...)", self._values(*points))
        # A result with fewer axes would broadcast too, but along the wrong ones.
        if block.ndim and (block.ndim != len(shape) or any(n not in (1, m) for n, m in zip(block.shape, shape))):  # noqa: B905
            raise InputError(
                f"values(...) must return one number for each point, shape {shape} for arguments of shapes "
                f"{', '.join(str(part.shape) for part in points)}, got {block.shape}"
            )
        return np.broadcast_to(block, shape)

    def point(self, index: Sequence[int]) -> tuple[complex, ...]:
        return tuple(grid[i].item() for grid, i in zip(self.grids, index, strict=True))

    def describe(self, index: Sequence[int]) -> str:
        """Name a grid point as the caller knows it."""
        return f"index {[int(kept[i]) for kept, i in zip(self.kept, index, strict=True)]}, point {self.point(index)}"


def boxes(subgrid: Box, team: Team, whole_axis: int | None = None) -> Iterator[Box]:
    """Yield this rank's share of the small boxes that tile a subgrid, none of them cut along `whole_axis`."""
    steps = [len(indices) for indices in subgrid]
    room = min(_BOX_ENTRIES, math.prod(steps) // team.size)
    if whole_axis is not None:
        room = max(room // steps[whole_axis], _FEWEST_FIBRES)
    for axis in reversed(range(len(steps))):
        if axis != whole_axis:
            steps[axis] = math.ceil(steps[axis] / math.ceil(steps[axis] / max(room, 1)))
            room //= steps[axis]
    cuts = [np.split(indices, range(step, len(indices), step)) for indices, step in zip(subgrid, steps, strict=True)]
    return itertools.islice(itertools.product(*cuts), team.rank, None, team.size)


def unfold(block: Array, axis: int) -> Array:
    """Return the fibres of a block along `axis` as the columns of a matrix."""
    return np.moveaxis(block, axis, 0).reshape(block.shape[axis], -1)

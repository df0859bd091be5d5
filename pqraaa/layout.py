"""Which columns of a function a process holds, and where they stand in its values."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.labels import Labels, printable


class Pattern(NamedTuple):
    """Where the columns stand in a sparse matrix: indices from 0, and the matrix's shape."""

    row: Array
    col: Array
    shape: tuple[int, int]


class Block(NamedTuple):
    """Where a named matrix stands in the pattern's: it has these rows, and the columns from 0."""

    first_row: int
    n_rows: int
    n_cols: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Layout:
    """Which part of the whole function a process holds.

    Attributes
    ----------
    columns, shape, pattern, labels : those held here
    blocks : the named matrices, which stand one under the other
    whole_shape : the shape of a value over all ranks
    comm : the communicator whose ranks hold the rest, if any do
    config, fingerprint : the resolved TOML of the job that made the result, and a digest of all its input
    signature : of `config`, by the user who ran that job
    """

    columns: range | Array
    shape: tuple[int, ...]
    whole_shape: tuple[int, ...]
    pattern: Pattern | None = None
    labels: Labels = field(default_factory=Labels)
    blocks: dict[str, Block] = field(default_factory=dict)
    comm: Any = None
    config: str = ""
    fingerprint: str = ""
    signature: str = ""

    def matrix_pattern(self) -> Pattern | None:
        """Return where the columns stand in a matrix, be it sparse or dense; None if they are not its entries."""
        if self.pattern is not None or len(self.whole_shape) != 2:
            return self.pattern
        height, width = self.whole_shape
        row, col = np.divmod(np.asarray(self.columns, int), width)
        return Pattern(row, col, (height, width))

    def of_block(self, name: str) -> tuple[Array, "Layout"]:
        """Return the positions of the columns held here that stand in a named matrix, and their layout in it alone."""
        if self.pattern is None or name not in self.blocks:
            held = f"the matrices {', '.join(map(printable, self.blocks))}" if self.blocks else "no named matrices"
            raise InputError(f"there is no matrix {name!r}: this result has {held}")
        (row, col, _), (first, height, width) = self.pattern, self.blocks[name]
        at = np.flatnonzero((row >= first) & (row < first + height))
        return at, replace(
            self,
            columns=np.asarray(self.columns, np.int64)[at],
            shape=(len(at),),
            pattern=Pattern(row[at] - first, col[at], (height, width)),
            labels=self.labels.of_columns(at),
            blocks={},
        )

    def __getstate__(self) -> dict[str, Any]:
        # A communicator means nothing in another process, or in a copy.
        return vars(replace(self, comm=None))


def stacked_shape(shapes: list[tuple[int, ...]]) -> tuple[int, ...]:
    """Return the shape of the ranks' values joined along their first axis, or flat if they do not fit together."""
    if len(shapes) == 1:
        return shapes[0]
    filled = [shape for shape in shapes if math.prod(shape)]
    if all(shape and shape[1:] == filled[0][1:] for shape in filled):
        return (sum(shape[0] for shape in filled), *filled[0][1:])
    return (sum(map(math.prod, shapes)),)

"""A rank's pieces, of which only the one in use need be in memory."""

from bisect import insort
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from pqraaa.core.piece import Piece
from pqraaa.core.types import Array


class Shelf(Protocol):
    """Keeps arrays, and gives them back unchanged. A list is one; a job's may use a scratch file."""

    def append(self, array: Array, /) -> None: ...

    def __getitem__(self, place: int, /) -> Array: ...

    def __len__(self) -> int: ...


NewShelf = Callable[[], Shelf]


class Head(NamedTuple):
    """All of a `Piece` that does not grow with its columns; the rest lies on the shelf from `place` on.

    That starts at column `origin`, which is before `columns` if the piece has been cut.
    """

    columns: range
    origin: int
    basis: Array
    exact: bool
    probed_rows: Array | None
    largest: float
    is_complex: bool
    place: int


class Pieces:
    """Disjoint pieces, in the order of their columns."""

    def __init__(self, shelf: Shelf) -> None:
        self.heads: list[Head] = []
        self._shelf = shelf
        self._unsaved: list[Head] = []
        self._basis = np.empty(0)
        self._last: dict[int, Piece] = {}

    def add(self, piece: Piece, saved: bool = False) -> None:
        """`saved` says that the journal has it already."""
        if not (saved and np.array_equal(piece.basis, self._basis)):  # each restored piece brings its own copy
            self._basis = piece.basis
        is_complex = np.iscomplexobj(piece.basis) or np.iscomplexobj(piece.coefficients)
        largest, place = float(piece.scale.max()), len(self._shelf)
        head = Head(piece.columns, piece.start, self._basis, piece.exact, piece.probed_rows, largest, is_complex, place)
        for array in (piece.coefficients, piece.scale, piece.residual, piece.probed_values):
            if array is not None:
                self._shelf.append(array if array.flags.forc else array.copy())
        insort(self.heads, head, key=lambda head: head.columns.start)
        if not saved:
            self._unsaved.append(head)

    def cut(self, width: int) -> tuple["Pieces", list[int]]:
        """Return the same columns in pieces of at most that width, and the number of the piece that each is from."""
        narrow, numbers = Pieces(self._shelf), []
        for number, head in enumerate(self.heads):
            for start in range(0, len(head.columns), width):
                narrow.heads.append(head._replace(columns=head.columns[start : start + width]))
                numbers.append(number)
        return narrow, numbers

    def take_unsaved(self) -> Iterator[Piece]:
        """Yield the pieces that the journal lacks. One counts as saved once the next is asked for."""
        while self._unsaved:
            yield self._load(self._unsaved[0])
            del self._unsaved[0]

    def __len__(self) -> int:
        return len(self.heads)

    def __getitem__(self, number: int) -> Piece:
        return self._load(self.heads[number])

    def __iter__(self) -> Iterator[Piece]:
        return map(self._load, self.heads)

    def _load(self, head: Head) -> Piece:
        if head.place not in self._last:
            self._last.clear()
            coefficients, scale, residual = (self._shelf[head.place + i] for i in range(3))
            probed = None if head.probed_rows is None else self._shelf[head.place + 3]
            self._last[head.place] = Piece(
                head.origin, head.basis, coefficients, scale, residual, head.exact, head.probed_rows, probed
            )
        return self._last[head.place].restricted(head.columns)

"""The support values of a slab, which take each sample from the source only once."""

from collections.abc import Callable
from typing import cast

import numpy as np

from pqraaa.core.strips import Strips
from pqraaa.core.types import Array
from pqraaa.engine.pieces import NewShelf
from pqraaa.engine.slab import Slab
from pqraaa.errors import InputError


class SupportValues:
    """F at the support points of the latest iterate.

    Attributes
    ----------
    array : (m, n_local); `Strips` if the slab has shelves
    """

    def __init__(self, slab: Slab) -> None:
        self._slab = slab
        self._rows = np.empty(0, int)
        self.array = np.empty((0, len(slab.columns)), slab.dtype)

    def move_to(self, slab: Slab, rows: Array, pulse: Callable[[], None]) -> None:
        """Sample only what neither the last rows nor the pieces hold. `slab` may be cut otherwise than before."""
        self._slab = slab
        if slab.new_shelf:
            array = cast(Array, self._in_strips(rows, slab.new_shelf, pulse))
        else:
            array = np.empty((len(rows), len(slab.columns)), slab.dtype)
            for number in range(len(slab.pieces)):
                self._fill(array[:, slab.span(number)], number, rows, pulse)
        self._rows, self.array = rows, array

    def _in_strips(self, rows: Array, new_shelf: NewShelf, pulse: Callable[[], None]) -> Strips:
        """Exact pieces give their values anew each time. Samples are kept: the result must hold those certified."""
        slab, shelf, places = self._slab, new_shelf(), {}
        for number, head in enumerate(slab.pieces.heads):
            if not head.exact:
                strip = np.empty((len(rows), len(head.columns)), slab.dtype)
                self._fill(strip, number, rows, pulse)
                places[number] = len(shelf)
                shelf.append(strip)

        def read(number: int) -> Array:
            if number in places:
                return shelf[places[number]]
            return slab.pieces[number].known_rows(rows)[1].astype(slab.dtype, copy=False)

        edges = [0, *(slab.span(number).stop for number in range(len(slab.pieces)))]
        return Strips((len(rows),), edges, slab.dtype, read)

    def _fill(self, out: Array, number: int, rows: Array, pulse: Callable[[], None]) -> None:
        slab, head = self._slab, self._slab.pieces.heads[number]
        wanted = np.arange(len(rows))
        if len(self._rows) and not head.exact:
            before = dict(zip(self._rows.tolist(), self.array[:, slab.span(number)], strict=True))
            for position, row in enumerate(rows.tolist()):
                if row in before:
                    out[position] = before[row]
            wanted = np.flatnonzero([row not in before for row in rows.tolist()])
        if head.exact or head.probed_rows is not None:
            held, held_values = slab.pieces[number].known_rows(rows[wanted])
            out[wanted[held]] = held_values
            wanted = wanted[~held]
        for block in slab.sampler.blocks(head.columns, len(wanted)) if len(wanted) else ():
            pulse()
            sampled = slab.sampler.finite_block(block, rows[wanted])
            if slab.dtype.kind != "c" and sampled.dtype.kind == "c":
                raise InputError("source.sample(z, columns) gave real values first, and now complex ones")
            out[wanted, block.start - head.columns.start : block.stop - head.columns.start] = sampled

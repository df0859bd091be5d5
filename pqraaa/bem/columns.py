"""The entries of a job's matrices, numbered as the columns of the fit."""

import platform
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Any

import numpy as np

from pqraaa.bem.links import ConstantLinks, LinearLinks, Terms
from pqraaa.bem.operators import SPACES, Operator
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.sources.memory import machine_memory

# What even a short fit keeps of an entry: its indices, a few coefficients and a few complex support values.
BYTES_PER_ENTRY = 128
_BATCH_LINKS = 1 << 14


@dataclass(frozen=True, eq=False)
class Located:
    """Where some columns belong.

    Attributes
    ----------
    link, operator, mirrored : for each column its link, its operator, and whether the higher function is its row
    lower, higher, terms : of the links, which may be more than the columns need
    """

    link: Array
    operator: Array
    mirrored: Array
    lower: Array
    higher: Array
    terms: Terms | None

    def entries(self, index: Array) -> tuple[Array, Array]:
        """Return each column's row and column in its operator's matrix, given each function's number in its space."""
        lower, higher = index[self.lower][self.link], index[self.higher][self.link]
        return np.where(self.mirrored, higher, lower), np.where(self.mirrored, lower, higher)


class Columns:
    """For each link in turn and each operator, the entries (lower, higher) and (higher, lower), where they exist.

    All that one pair of triangles adds to is then close together. Only the number of columns of each lower function
    is stored. With `comm`, construction is collective. More than `limit` columns are refused; by default, more than
    the ranks' memory holds.
    """

    def __init__(
        self, links: ConstantLinks | LinearLinks, operators: tuple[Operator, ...], comm: Any, limit: int | None
    ) -> None:
        self._links = links
        # By the kind of link, the operator and direction of each of its columns.
        self._widths, self._slots = np.zeros(8, np.int64), np.zeros((8, 2 * len(operators)), np.int8)
        for kind, (is_diagonal, lower, higher) in enumerate(product((False, True), SPACES, SPACES)):
            ways = [(lower, higher)] if is_diagonal else [(lower, higher), (higher, lower)]
            slots = [
                2 * k + j for k, op in enumerate(operators) for j, way in enumerate(ways) if way == (op.test, op.trial)
            ]
            self._widths[kind], self._slots[kind, : len(slots)] = len(slots), slots
        self._offsets = np.concatenate([[0], np.cumsum(self._count_together(comm, limit))])
        self.n_columns = int(self._offsets[-1])

    def _kinds(self, lower: Array, higher: Array) -> Array:
        is_vertex = self._links.is_vertex
        return 4 * (lower == higher) + 2 * is_vertex[lower] + is_vertex[higher]

    def _count(self, functions: Array, limit: int) -> Array:
        """Return the number of columns of each function, but stop counting once there are more than `limit`."""
        counts, start, size = np.zeros(len(functions), np.int64), 0, 1
        while start < len(functions) and limit >= 0:
            batch = functions[start : start + size]
            lower, higher = self._links.of(batch, ordered=False)
            found = np.add.reduceat(self._widths[self._kinds(lower, higher)], np.searchsorted(lower, batch))
            counts[start : start + size], limit = found, limit - int(found.sum())
            start, size = start + size, max(1, min(4 * size, size * _BATCH_LINKS // len(lower)))
        return counts

    def _count_together(self, comm: Any, limit: int | None) -> Array:
        n = len(self._links.index)
        rank, size = (0, 1) if comm is None else (comm.Get_rank(), comm.Get_size())
        gather = (lambda mine: [mine]) if comm is None else comm.allgather
        reason = ""
        if limit is None:
            memory = sum(dict(gather((platform.node(), machine_memory()))).values())
            limit = memory // BYTES_PER_ENTRY
            reason = f", the most that {memory / 2**30:.0f} GiB of memory hold at {BYTES_PER_ENTRY} bytes each"
        # Half of the functions have at least the median, so a few of them show a hopeless job at once.
        if np.median(self._count(np.unique(np.linspace(0, n - 1, 33).astype(int)), limit)) * n / 4 <= limit:
            counts = np.concatenate(gather(self._count(np.arange(n * rank // size, n * (rank + 1) // size), limit)))
            if counts.sum() <= limit:
                return counts
        raise InputError(
            f"radius: the near field has more than {limit:,} entries{reason}; reduce it, or run on more machines"
        )

    def locate(self, columns: Array, with_terms: bool) -> Iterator[tuple[slice | Array, Located]]:
        """Yield one batch of these columns after another: their positions, and where they belong."""
        if (np.diff(columns) < 0).any():
            order = np.argsort(columns)
            yield from ((order[run], at) for run, at in self.locate(columns[order], with_terms))
            return
        owners = np.searchsorted(self._offsets, columns, side="right") - 1
        firsts = np.flatnonzero(np.diff(owners, prepend=-1))
        functions, firsts = owners[firsts], np.append(firsts, len(columns))
        sizes = self._offsets[functions + 1] - self._offsets[functions]
        before = np.cumsum(sizes) - sizes
        # A column's place among all those of these functions.
        places = columns + np.repeat(before - self._offsets[functions], np.diff(firsts))
        cuts = np.flatnonzero(np.diff(before // self.batch_size, prepend=-1, append=-1))
        for start, stop in pairwise(cuts):
            run = slice(firsts[start], firsts[stop])
            yield run, self._located(functions[start:stop], places[run] - before[start], with_terms)

    @property
    def batch_size(self) -> int:
        """About how many columns are dealt with at a time."""
        return _BATCH_LINKS * int(self._widths.max())

    def _located(self, functions: Array, places: Array, with_terms: bool) -> Located:
        lower, higher, terms = self._links.with_terms(functions) if with_terms else (*self._links.of(functions), None)
        kinds = self._kinds(lower, higher)
        widths = self._widths[kinds]
        link = np.repeat(np.arange(len(lower)), widths)[places]
        slot = self._slots[kinds[link], places - (np.cumsum(widths) - widths)[link]]
        return Located(link, slot >> 1, (slot & 1).astype(bool), lower, higher, terms)

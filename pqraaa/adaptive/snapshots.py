"""All solves of a sweep, shared out over the ranks by columns."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from pqraaa.adaptive.solve import Part, Solve
from pqraaa.core.barycentric import combine
from pqraaa.core.tolerance import TINY, Tolerance
from pqraaa.core.types import Array
from pqraaa.engine.sampler import spread_indices
from pqraaa.layout import Layout, Pattern
from pqraaa.parallel.team import Team
from pqraaa.sources.patterns import union

_WATCHED = 400  # columns that the fit starts from, over all ranks
_NEW_WATCHED = 4
_TILE = 1 << 16


@dataclass(frozen=True)
class Miss:
    """The largest error of any column: over its tolerance, and over its scale; that column, and its size."""

    ratio: float = 0.0
    error: float = 0.0
    column: int = 0
    scale: float = 1.0

    def worse(self, other: "Miss") -> "Miss":
        worst = other if other.ratio > self.ratio else self
        return Miss(worst.ratio, max(self.error, other.error), worst.column, worst.scale)


class Snapshots:
    """A row for each of `solves`. The fit sees a few *watched* columns, which those that it misses join.

    Sparse solves have a column for each entry that any of them has. All methods are collective.
    """

    def __init__(self, team: Team, tolerance: Tolerance) -> None:
        self.solves: list[Solve] = []
        self.tolerance = tolerance
        self._team = team
        self._edges = self._keys = self._watched = np.empty(0, np.int64)
        self._rows, self._scale = np.empty((0, 0)), np.empty(0)
        self._counts = [0]

    @property
    def z(self) -> Array:
        return np.array([solve.request.z for solve in self.solves])

    def add(self, solves: list[Solve], parts: list[Part]) -> None:
        """Append solves of one shape, of which this rank brings these parts."""
        team = self._team
        if not self.solves:
            self._share_out(solves[0], parts)
        outgoing = [[self._cut(part, rank) for part in parts] for rank in range(team.size)]
        incoming = [part for some in team.exchange(outgoing) for part in some]
        is_complex = team.reduce_all(any(np.iscomplexobj(part.values) for part in parts), max)
        with team.together():
            if is_complex:
                self._rows = self._rows.astype(complex, copy=False)
            for part in incoming:
                self._widen(part.keys)
            first = len(self.solves)
            # In place: the system moves the pages, where a copy would need the memory twice.
            self._rows.resize((first + len(solves), len(self._scale)), refcheck=False)
            for part in incoming:
                start = part.offset - self._edges[team.rank]
                at = slice(start, start + len(part.values)) if part.keys is None else self._keys.searchsorted(part.keys)
                self._rows[first + solves.index(part.solve), at] = part.values
            self._raise_scales(first)
        self.solves += solves
        self.tolerance = self.tolerance.having_seen(max(solve.size for solve in solves))
        self._counts = team.gather_all(len(self._scale))

    def drop(self, row: int) -> None:
        del self.solves[row]
        self._keep(np.delete(np.arange(len(self._rows)), row))
        self._scale[:] = TINY
        self._raise_scales(0)
        if self.tolerance.largest is not None:
            self.tolerance = Tolerance(self.tolerance.rtol, self.tolerance.atol, self.largest)

    @property
    def largest(self) -> float:
        return max(TINY, *(solve.size for solve in self.solves))

    def watched(self) -> Array:
        """Return the watched columns (S, w), in units of the tolerance, on rank 0."""
        scale = self._scale[self._watched]
        mine = self._rows[:, self._watched] * (1 / scale) * self.tolerance.weight(scale)
        return self._team.reduce(mine, lambda one, other: np.hstack([one, other]))

    def misses(self, residuals: Array, rounding: float = 0.0) -> list[Miss]:
        """Return the largest entry of each row of `residuals @ samples`, and watch the columns that are worst.

        `rounding`, as a fraction of the scale, is added.
        """
        found = [Miss()] * len(residuals)
        worst: dict[int, float] = {}
        first = sum(self._counts[: self._team.rank])
        with self._team.together(), np.errstate(all="ignore"):
            for start in range(0, len(self._scale), _TILE):
                scale = self._scale[start : start + _TILE]
                errors = np.abs(combine(residuals, self._rows[:, start : start + _TILE]))
                errors /= scale
                errors += rounding * (scale > TINY)
                ratios = errors / self.tolerance.limit(scale)
                largest = self.tolerance.scaled(errors, scale).max(axis=1)
                for row, at in enumerate(ratios.argmax(axis=1).tolist()):
                    ratio, error = (np.inf if np.isnan(x) else float(x) for x in (ratios[row, at], largest[row]))
                    found[row] = found[row].worse(Miss(ratio, error, first + start + at, scale[at] / self.largest))
                    worst[start + at] = max(ratio, worst.get(start + at, 0.0))
            new = sorted(worst, key=worst.__getitem__)[-_NEW_WATCHED:]
            self._watched = np.union1d(self._watched, np.array(new, int))
        return self._team.reduce_all(found, lambda ones, others: list(map(Miss.worse, ones, others)))

    def release(self, rows: Array) -> tuple[Array, Layout]:
        """Return these increasing rows in the shape of the values, and give up the others."""
        self._keep(rows)
        rank, like = self._team.rank, self.solves[0]
        columns = range(sum(self._counts[:rank]), sum(self._counts[: rank + 1]))
        whole, pattern = like.shape, None
        if like.is_sparse:
            height, width = like.shape
            row, col = (
                index.astype(np.int32 if max(whole) < 2**31 else np.int64) for index in divmod(self._keys, width)
            )
            whole, pattern = (sum(self._counts),), Pattern(row, col, (height, width))
        shape = whole if self._team.size == 1 else (len(columns),)
        layout = Layout(columns=columns, shape=shape, whole_shape=whole, pattern=pattern)
        return self._rows.reshape(len(rows), *shape), layout

    def as_samples(self) -> tuple[Array, Any]:
        """Return the points and the results as they came, in one process."""
        if not (self.solves and self.solves[0].is_sparse):
            return self.z, self._rows.reshape(len(self.solves), *(self.solves[0].shape if self.solves else ()))
        shape = self.solves[0].shape
        return self.z, [sparse.csr_array((row, divmod(self._keys, shape[1])), shape) for row in self._rows]

    def _share_out(self, solve: Solve, parts: list[Part]) -> None:
        size, rank, n = self._team.size, self._team.rank, math.prod(solve.shape)
        self._edges = np.array([n * number // size for number in range(size + 1)])
        if solve.is_sparse:
            step = 1 + self._team.reduce_all(sum(len(part.values) for part in parts), int.__add__) // (64 * size)
            some = self._team.gather_all([part.keys[::step] for part in parts if part.keys is not None])
            keys = np.sort(np.concatenate([[0], *(keys for ranks in some for keys in ranks)]))
            self._edges[1:-1] = keys[np.arange(1, size) * len(keys) // size]
        else:
            self._scale = np.full(self._edges[rank + 1] - self._edges[rank], TINY)
            self._watch_some()

    def _cut(self, part: Part, rank: int) -> Part:
        ends = self._edges[rank : rank + 2]
        start, stop = (
            (ends - part.offset).clip(0, len(part.values)) if part.keys is None else part.keys.searchsorted(ends)
        )
        keys = None if part.keys is None else part.keys[start:stop]
        return Part(part.solve, max(part.offset + start, ends[0]), part.values[start:stop], keys)

    def _widen(self, keys: Array | None) -> None:
        if keys is None or len(wider := union(self._keys, keys)) == len(self._keys):
            return
        at = wider.searchsorted(self._keys)
        rows, scale = np.zeros((len(self._rows), len(wider)), self._rows.dtype), np.full(len(wider), TINY)
        if len(at):
            rows[:, at], scale[at] = self._rows, self._scale
        self._keys, self._rows, self._scale = wider, rows, scale
        self._watch_some()

    def _watch_some(self) -> None:
        self._watched = spread_indices(len(self._scale), max(8, _WATCHED // self._team.size), np.random.default_rng(0))

    def _raise_scales(self, first: int) -> None:
        for start in range(0, len(self._scale), _TILE):
            scale = self._scale[start : start + _TILE]
            np.maximum(scale, np.abs(self._rows[first:, start : start + _TILE]).max(axis=0), out=scale)

    def _keep(self, rows: Array) -> None:
        for position, row in enumerate(rows):
            if position != row:
                self._rows[position] = self._rows[row]
        self._rows.resize((len(rows), len(self._scale)), refcheck=False)

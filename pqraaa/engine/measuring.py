"""The error of a result against its source, over all columns, a block at a time."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from pqraaa.approximant import Approximant
from pqraaa.core.barycentric import barycentric_matrix, combine
from pqraaa.core.tolerance import TINY, Tolerance
from pqraaa.core.types import Array
from pqraaa.engine.sampler import Sampler
from pqraaa.options import as_double
from pqraaa.parallel.team import Team

_TILE_ENTRIES = 1 << 16  # the temporaries of a comparison stay in the cache


@dataclass(frozen=True, eq=False)
class Errors:
    """The maxima over some columns. Each array has one entry for each point.

    Attributes
    ----------
    error : |F - r| / scale
    ratio : |F - r| / (atol + rtol * scale), which the promise keeps at most 1
    column : where that ratio is reached
    undefined : a column in which the source is not finite, or -1; such entries count in nothing else
    largest : the largest scale
    """

    error: Array
    ratio: Array
    column: Array
    undefined: Array
    largest: float = TINY

    def worse(self, other: "Errors") -> "Errors":
        return Errors(
            np.maximum(self.error, other.error),
            np.maximum(self.ratio, other.ratio),
            np.where(other.ratio > self.ratio, other.column, self.column),
            np.where(self.undefined < 0, other.undefined, self.undefined),
            max(self.largest, other.largest),
        )


def measure_errors(
    result: Approximant,
    pieces: Iterable[Approximant],
    sampler: Sampler,
    *,
    global_scale: bool,
    team: Team,
    progress: Callable[[int], Any] | None = None,
    largest: float = TINY,
) -> Errors:
    """Compare r with the source at `sampler.z`, and return the maxima over all ranks' columns. Collective.

    Parameters
    ----------
    result : gives the points, the weights and the tolerance; it need hold no columns
    pieces : this rank's columns, increasing, some at a time
    sampler : the scales come from the source at those of its points that are sample points, and from r at the
        sample points that are not among them.
    largest : the largest scale of any columns that the pieces leave out
    """
    count = len(sampler.z)
    total = Errors(np.zeros(count), np.zeros(count), np.zeros(count, int), np.full(count, -1), largest)
    done = 0
    with team.together(progress) as pulse:
        comparison = _Comparison(result, sampler, global_scale)
        for piece in pieces:
            values, first = piece.support_values, 0
            for block in comparison.blocks(piece.columns):
                part = values[:, first : first + len(block)]
                first += len(block)
                total = reduce(Errors.worse, comparison.errors(block, part), total)
                done += len(block)
                pulse(done)
    total = team.broadcast(team.reduce(total, Errors.worse))
    if not global_scale:
        return total
    with np.errstate(over="ignore"):
        error = total.error / total.largest
        return replace(total, error=error, ratio=error / comparison.tolerance.limit(np.array(total.largest)))


class _Comparison:
    """Under a global scale, which is known only at the end, `error` and `ratio` are left as absolute errors."""

    def __init__(self, result: Approximant, sampler: Sampler, global_scale: bool) -> None:
        self.sampler, self._global_scale = sampler, global_scale
        self.tolerance = Tolerance(result.report.rtol, result.report.atol)
        self._sampled = np.flatnonzero(np.isin(sampler.z, result.sample_points))
        unseen = np.setdiff1d(result.sample_points, sampler.z)
        self.height = len(sampler.z) + len(unseen)
        self._matrix = barycentric_matrix(sampler.z, result.support_points, result.weights)
        # |r| <= scale * (1 + error) on the samples, so this never makes a scale, and with it a limit, too large.
        self._unseen = barycentric_matrix(unseen, result.support_points, result.weights) / (1 + result.report.error)
        self._factors = sampler.factors() if sampler.factored else None

    def blocks(self, columns: range | Array) -> Iterator[range | Array]:
        step = self.sampler.width(self.height)
        return (columns[start : start + step] for start in range(0, len(columns), step))

    def errors(self, columns: Any, values: Array) -> Iterator[Errors]:
        """Ask the source once for these columns, and yield their errors a few at a time."""
        factors, sampler = self._factors, self.sampler
        block = sampler.block(columns) if factors is None else sampler.coefficients(columns, factors.shape[1])
        step = max(16, _TILE_ENTRIES // self.height)
        for start in range(0, len(columns), step):
            tile = slice(start, start + step)
            with np.errstate(all="ignore"):
                samples = as_double(block[:, tile]) if factors is None else factors @ block[:, tile]
                found = self._compare(samples, np.ascontiguousarray(values[:, tile]), np.asarray(columns[tile]))
            yield found

    def _compare(self, samples: Array, values: Array, columns: Array) -> Errors:
        size = np.abs(combine(self._matrix, values) - samples)
        known = np.abs(samples[self._sampled])
        undefined = np.full(len(size), -1)
        if not np.isfinite(size.max()):
            bad = ~np.isfinite(samples)
            undefined = np.where(bad.any(axis=1), columns[bad.argmax(axis=1)], -1)
            size[np.isnan(size)] = np.inf  # a pole of r on the point
            size[bad], known[bad[self._sampled]] = 0.0, 0.0
        scale = known.max(axis=0, initial=TINY)
        if len(self._unseen):
            scale = np.fmax(scale, np.fmax.reduce(np.abs(combine(self._unseen, values))))
            scale = np.maximum(scale, np.abs(values).max(axis=0))
        if self._global_scale:
            ratio = size
        else:
            size /= scale
            ratio = size / self.tolerance.limit(scale)
        worst = ratio.argmax(axis=1)
        return Errors(size.max(axis=1), ratio[np.arange(len(size)), worst], columns[worst], undefined, scale.max())

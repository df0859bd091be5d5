"""Comparing some columns of a result with their samples, at every point."""

from dataclasses import dataclass

import numpy as np

from pqraaa.approximant import Approximant
from pqraaa.core.barycentric import barycentric_matrix, combine
from pqraaa.core.tolerance import TINY, Tolerance
from pqraaa.core.types import Array
from pqraaa.options import as_double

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
    largest : the largest scale, if that is global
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


class Comparison:
    """Under a global scale, which is known only at the end, `error` and `ratio` are left as absolute errors.

    Attributes
    ----------
    matrix : (K, m), from the support values to r at the points
    sampled : the indices of those points that are sample points
    unseen : from the support values to a lower bound on |F| at the sample points that are not among them
    height : the number of points of both kinds
    """

    def __init__(self, result: Approximant, z: Array, global_scale: bool) -> None:
        self.global_scale = global_scale
        self.tolerance = Tolerance(result.report.rtol, result.report.atol)
        self.sampled = np.flatnonzero(np.isin(z, result.sample_points))
        unseen = np.setdiff1d(result.sample_points, z)
        self.height = len(z) + len(unseen)
        self.matrix = barycentric_matrix(z, result.support_points, result.weights)
        # |r| <= scale * (1 + error) on the samples, so this never makes a scale, and with it a limit, too large.
        self.unseen = barycentric_matrix(unseen, result.support_points, result.weights) / (1 + result.report.error)

    def add(self, total: Errors, block: Array, values: Array, columns: Array, factors: Array | None = None) -> Errors:
        """Return `total` with the errors of `columns`, whose samples are `block` (K, w) or else `factors @ block`."""
        step = max(16, _TILE_ENTRIES // self.height)
        for start in range(0, len(columns), step):
            tile = slice(start, start + step)
            with np.errstate(all="ignore"):
                samples = as_double(block[:, tile]) if factors is None else combine(factors, block[:, tile])
                total = total.worse(self._compare(samples, np.ascontiguousarray(values[:, tile]), columns[tile]))
        return total

    def _compare(self, samples: Array, values: Array, columns: Array) -> Errors:
        size = np.abs(combine(self.matrix, values) - samples)
        known = np.abs(samples[self.sampled])
        undefined = np.full(len(size), -1)
        if not np.isfinite(size.max()):
            bad = ~np.isfinite(samples)
            undefined = np.where(bad.any(axis=1), columns[bad.argmax(axis=1)], -1)
            size[np.isnan(size)] = np.inf  # a pole of r on the point
            size[bad], known[bad[self.sampled]] = 0.0, 0.0
        scale = known.max(axis=0, initial=TINY)
        if len(self.unseen):
            scale = np.fmax(scale, np.fmax.reduce(np.abs(combine(self.unseen, values))))
            scale = np.maximum(scale, np.abs(values).max(axis=0))
        if self.global_scale:
            ratio = size
        else:
            size /= scale
            ratio = size / self.tolerance.limit(scale)
        worst = ratio.argmax(axis=1)
        return Errors(size.max(axis=1), ratio[np.arange(len(size)), worst], columns[worst], undefined, scale.max())

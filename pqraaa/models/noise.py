"""Weights under which the noise is even. Without them, poles would go to the loudest noise and miss quiet signals."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from pqraaa.core.tolerance import TINY
from pqraaa.core.types import Array
from pqraaa.models.columns import Columns, Solution, row_norms
from pqraaa.models.compress import FEW
from pqraaa.models.criterion import smoothed, without_dips
from pqraaa.models.problem import ROUNDING
from pqraaa.models.weighting import Weighting

# How far the first weights follow the norm down: between these shares of the largest, while it is clear of the noise.
_FAINTEST, _CLEAR = (1e-8, 1e-3), 30.0
_FLOORS = np.geomspace(ROUNDING, 1, 37)  # of the largest value
# For each sample, the gain in log-likelihood that finer weights must bring.
_EVIDENCE = np.array([0, 0.03, 0.1, 0.1, 0.2])
_DEAR = 0.015  # more for each column with weights of its own, since each then needs its own factorisation


def by_size(columns: Columns) -> Weighting:
    """Return a first guess: the same noise in all columns, in proportion to their smoothed norm. Collective."""
    norms, bends = np.zeros((2, len(columns.s)))
    with columns.team.together() as pulse:
        for _, block in columns.blocks(pulse):
            norms = np.hypot(norms, row_norms(np.abs(block)))
            bends = np.hypot(bends, row_norms(np.abs(_second_differences(block))))
    norms, bends = columns.total_norm(norms), columns.total_norm(bends)
    largest = norms.max(initial=TINY)
    faintest = np.clip(_CLEAR * smoothed(bends / largest, 1), *_FAINTEST)
    squares = np.maximum(norms / largest, faintest) ** 2
    return Weighting(_smooth_weights(squares, columns.total(len(columns.numbers))))


def by_noise(columns: Columns, solution: Solution) -> tuple[float, Weighting]:
    """Return how unlikely the residual is as noise, and the plainest weights that make it about even. Collective.

    The noise may differ from column to column, and slowly along the axis. With few columns it may also follow
    the response itself, from a floor up its peaks.
    """
    team, n_points = columns.team, len(columns.s)
    entries: list[Array | None] = [None]
    if (count := columns.total(len(columns.numbers))) <= FEW:
        with team.together() as pulse:
            parts = [_above_floor(block, residual) for _, block, _, residual in solution.blocks(columns, pulse)]
        entries.append(_reciprocal(np.hstack([np.empty((n_points, 0)), *parts])))
    candidates, left = [Weighting(np.ones(n_points))], solution.noise_left(columns)
    for factors in entries:
        with team.together() as pulse:
            squares, medians = _levels(_roughness(solution.blocks(columns, pulse), factors, left), n_points)
        alive = columns.total(np.count_nonzero(medians))
        found = Weighting(_smooth_weights(columns.total(squares), alive), _reciprocal(medians), factors)
        candidates += [replace(found, rows=np.ones(n_points)), found]
    scores = _unlikelihoods(columns, solution, candidates) + _EVIDENCE[: len(candidates)]
    scores[3:] += _DEAR * (count - 1)
    return float(scores.min()), candidates[int(np.argmin(scores))]


def _above_floor(block: Array, residual: Array) -> Array:
    """Return hypot(|model|, floor), with that floor for each column which makes its residual the likeliest noise."""
    sizes = np.abs(block - residual)
    largest = sizes.max(axis=0).clip(min=TINY)
    errors = np.maximum(np.abs(residual), _rounding(block)) / largest
    powers = (sizes / largest) ** 2 + _FLOORS[:, None, None] ** 2
    scores = np.log((errors**2 / powers).mean(axis=1) + TINY) + np.log(powers).mean(axis=1)
    return np.hypot(sizes, _FLOORS[scores.argmin(axis=0)] * sizes.max(axis=0))


def _roughness(
    blocks: Iterable[tuple[slice, Array, Array, Array]], factors: Array | None, left: Array
) -> Iterator[Array]:
    """Second differences, which leave out what a fit has yet to resolve."""
    for part, block, _, residual in blocks:
        weights = 1.0 if factors is None else factors[:, part]
        yield np.maximum(np.abs(_second_differences(weights * residual / left)), weights * _rounding(block))


def _second_differences(block: Array) -> Array:
    """Scaled so that white noise keeps its size."""
    return np.diff(np.pad(block, ((1, 1), (0, 0)), "reflect"), 2, axis=0) / 6**0.5


def _rounding(block: Array) -> Array:
    sizes = np.abs(block)
    return ROUNDING * np.maximum(10 * sizes, 0.01 * sizes.max(axis=0))


def _levels(blocks: Iterable[Array], n_points: int) -> tuple[Array, Array]:
    """For sizes (N, w): the sum of squares of each row in units of the columns' medians, and those medians."""
    squares, medians = np.zeros(n_points), [np.empty(0)]
    for sizes in blocks:
        medians.append(np.partition(sizes, n_points // 2, axis=0)[n_points // 2])
        squares += ((sizes * _reciprocal(medians[-1])) ** 2).sum(axis=1)
    return squares, np.concatenate(medians)


def _smooth_weights(squares: Array, functions: int) -> Array:
    levels = np.sqrt(without_dips(smoothed(squares, functions), functions))
    return levels.min() / levels if levels.all() else np.ones(len(levels))


def _unlikelihoods(columns: Columns, solution: Solution, candidates: list[Weighting]) -> Array:
    """Minus the log-likelihood of one sample, for Gaussian noise in inverse proportion to each weighting."""
    sums, norms = np.zeros((2, len(candidates))), np.zeros(len(candidates))
    with columns.team.together() as pulse:
        for part, block, _, residual in solution.blocks(columns, pulse):
            alive = block.any(axis=0)
            sizes = np.maximum(np.abs(residual), _rounding(block))[:, alive]
            for i, weighting in enumerate(candidates):
                weights = weighting.of(block, part)[:, alive]
                sums[:, i] += sizes.size, np.log(weights + TINY).sum()
                norms[i] = np.hypot(norms[i], np.hypot.reduce(row_norms(weights * sizes)))
    count, logarithms = columns.total(sums)
    return 2 * np.log(columns.total_norm(norms) + TINY) - 2 * logarithms / np.maximum(count, 1)


def _reciprocal(sizes: Array) -> Array:
    """A column of zeros gets no weight."""
    return np.divide(1.0, sizes, out=np.zeros(sizes.shape), where=sizes > TINY)

"""The error of a result against its source, over all columns, a block at a time."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pqraaa.approximant import Approximant
from pqraaa.core.tolerance import TINY
from pqraaa.core.types import Array
from pqraaa.engine.comparison import Comparison, Errors
from pqraaa.engine.sampler import Sampler
from pqraaa.engine.sifting import Sieve
from pqraaa.parallel.team import Team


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
        comparison = Comparison(result, sampler.z, global_scale)
        sieve = Sieve(comparison, sampler.factors()) if sampler.factored else None
        width = sieve.width if sieve else sampler.width(comparison.height)

        def advance(count: int) -> None:
            nonlocal done
            done += count
            pulse(done)

        for columns, values in _blocks(pieces, width):
            if sieve:
                total = sieve.add(total, _coefficients(sampler, columns, sieve, advance), values, _numbers(columns))
            else:
                total = comparison.add(total, sampler.block(columns), values, _numbers(columns))
                advance(len(columns))
    total = team.broadcast(team.reduce(total, Errors.worse))
    if not global_scale:
        return total
    with np.errstate(over="ignore"):
        error = total.error / total.largest
        return replace(total, error=error, ratio=error / comparison.tolerance.limit(np.array(total.largest)))


def _blocks(pieces: Iterable[Approximant], width: int) -> Iterator[tuple[range | Array, Array]]:
    for piece in pieces:
        for start in range(0, len(piece.columns), width):
            yield piece.columns[start : start + width], piece.support_values[:, start : start + width]


def _coefficients(sampler: Sampler, columns: range | Array, sieve: Sieve, advance: Callable[[int], None]) -> Array:
    """The sieve needs wide blocks, however few columns the source likes to give at a time."""
    parts, step = [], sampler.width(sieve.depth)
    for start in range(0, len(columns), step):
        parts.append(sampler.coefficients(columns[start : start + step], sieve.n_factors).copy())
        advance(parts[-1].shape[1])
    return np.hstack(parts)


def _numbers(columns: range | Array) -> Array:
    return np.arange(columns.start, columns.stop, columns.step) if isinstance(columns, range) else columns

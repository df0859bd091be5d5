"""Covering a disc with shifts: one if it will do, and otherwise more, in ever smaller squares."""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from pqraaa.core.types import Array
from pqraaa.spectrum.krylov import Arnoldi
from pqraaa.spectrum.lu import LU
from pqraaa.spectrum.problem import Problem
from pqraaa.spectrum.reach import Disc, in_any
from pqraaa.spectrum.ritz import Region, Ritz, is_hopeful
from pqraaa.spectrum.shifts import choose_shift

_FIRST_WIDTH, _MOST_WIDTH = 2, 512
_CAPACITY, _CAPACITY_PER_WIDTH = 300, 12
_MOST_SHIFTS = 200
_SAME = 1e-6  # of the radius: eigenvalues that one start vector might not tell apart
_CORNERS = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) * np.exp(0.3j) / np.sqrt(2)  # turned off the axes


@dataclass(frozen=True, eq=False)
class Found:
    """Eigenpairs of a `Problem`.

    Attributes
    ----------
    complete : False if the search gave up
    neighbours : other zeros of the determinant, which are no part of the answer
    run : the only one, if one shift was enough
    n_lost : the values, away from poles, that were dropped since they could not be refined into eigenvalues
    """

    values: Array
    vectors: Array
    complete: bool
    neighbours: Array
    run: Arnoldi | None = None
    n_lost: int = 0


def search(problem: Problem, target: Disc, holes: list[Disc], error: float) -> Found:
    """Find all eigenpairs in `target` but outside the holes. `error` is that of the fit."""
    # A square is given by the disc through its corners.
    squares, settled, parts = deque([Disc(target.center, np.sqrt(2) * target.radius)]), list[Disc](), list[Found]()
    while squares and len(parts) < _MOST_SHIFTS:
        square = squares.popleft()
        region = Region(square if parts else target, target, holes)
        if _is_done(region, settled + holes):
            continue
        disc, part = _search_near(problem, region, error)
        if not parts and disc == target:
            return part
        new = ~in_any(settled, part.values)
        beside = part.neighbours[disc.holds(part.neighbours) & ~in_any(settled, part.neighbours)]
        parts.append(Found(part.values[new], part.vectors[:, new], part.complete, beside))
        settled.append(disc)
        if disc.radius < region.disc.radius:
            squares += [Disc(square.center + square.radius / 2 * corner, square.radius / 2) for corner in _CORNERS]
    covered = all(_is_done(Region(square, target, holes), settled + holes) for square in squares)
    return Found(
        np.concatenate([part.values for part in parts]),
        np.hstack([part.vectors for part in parts]),
        covered and all(part.complete for part in parts),
        np.concatenate([part.neighbours for part in parts]),
    )


def _is_done(region: Region, settled: list[Disc]) -> bool:
    disc, target = region.disc, region.target
    if abs(disc.center - target.center) > disc.radius + target.radius:
        return True
    return any(abs(disc.center - other.center) + disc.radius <= other.radius for other in settled)


def _search_near(problem: Problem, region: Region, error: float) -> tuple[Disc, Found]:
    """Return what one shift settles: the region's disc, or a smaller one about the same center."""
    shift, factors = choose_shift(problem, region, error)
    width = _FIRST_WIDTH
    while True:
        run, ritz, part = _iterate(problem, shift, factors, width, region)
        inside = part.holds(ritz.values) & ritz.converged
        values = ritz.values[inside]
        copies = (np.abs(values[:, None] - values) <= _SAME * region.disc.radius).sum(axis=1).max(initial=0)
        # A start of b vectors sees at most b copies of an eigenvalue, which has at most n eigenvectors.
        complete = copies < width or width >= problem.n
        if complete or width >= _MOST_WIDTH:
            vectors = run.eigenvectors(values, ritz.combinations[:, inside])
            near = ritz.converged & ~region.target.holds(ritz.values) & _beside(ritz.values, problem.poles, region.disc)
            return part.disc, Found(values, vectors, complete, ritz.values[near], run)
        width = min(max(3 * width, copies + 1), problem.n, _MOST_WIDTH)


def at_poles(values: Array, poles: Array, disc: Disc) -> Array:
    """Whether each value may be one of the numerator's eigenvalues at a pole."""
    return (np.abs(values[:, None] - poles) <= 1e-3 * disc.radius).any(axis=1)


def _beside(values: Array, poles: Array, disc: Disc) -> Array:
    """Whether each value is near the disc, and no pole."""
    return ~at_poles(values, poles, disc) & (np.abs(values - disc.center) <= 2 * disc.radius)


def _iterate(problem: Problem, shift: complex, factors: LU, width: int, region: Region) -> tuple[Arnoldi, Ritz, Region]:
    run = Arnoldi(problem, shift, factors, width, _CAPACITY + _CAPACITY_PER_WIDTH * width)
    while True:
        run.advance(run.size + max(6, run.size // 24))
        if run.exhausted:
            break
        if is_hopeful(run, region) and (ritz := Ritz(run)).settles(region):
            return run, ritz, region
    ritz = Ritz(run)
    for share in 0.9 ** np.arange(30):
        if ritz.settles(part := replace(region, disc=Disc(region.disc.center, share * region.disc.radius))):
            return run, ritz, part
    return run, ritz, replace(region, disc=Disc(region.disc.center, 0.0))

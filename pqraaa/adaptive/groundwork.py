"""The solves that must come before a fit: the first few, and those that replace one that has hit a pole."""

from collections.abc import Sequence

import numpy as np

from pqraaa.adaptive.band import Band
from pqraaa.adaptive.model import CLOSEST
from pqraaa.adaptive.solve import Purpose, Request, Solve
from pqraaa.core.types import Array

FEWEST = 3
"""Solves before the first fit."""

_SUSPECT, _ON_POLE = 1e6, 1e3  # times the size of the solves around, and of one just beside


def first_requests(band: Band, solves: Sequence[Solve], count: int, round: int) -> list[Request]:
    """Return up to `count` of the points that a first fit needs: the ends of the band, and some between."""
    have = _positions(band, solves).tolist()
    ends = [0.0] if band.closed else [0.0, 1.0]
    reached = [min(x, 1 - x) for x in have] if band.closed else have
    wanted = [end for end in ends if all(abs(end - x) > 2 * CLOSEST for x in reached)]
    if not wanted and len(have) >= FEWEST:
        return []
    while len(have) + len(wanted) < FEWEST or len(wanted) < count * (not have):
        # No simple fraction, which a periodic function could match; and denser towards the ends.
        angles = np.arccos(1 - 2 * np.unique([0.0, 1.0, *have, *wanted]))
        widest = int(np.argmax(np.diff(angles)))
        wanted.append((1 - np.cos(angles[widest] + 0.4472 * np.diff(angles)[widest])) / 2)
    return [Request(band.point(x), Purpose.START, round, _beside(band, x)) for x in wanted[:count]]


def on_a_pole(band: Band, solves: Sequence[Solve]) -> tuple[int, complex | None] | None:
    """Find a solve that dwarfs its neighbours, as that of a singular matrix does, and so would spoil the scales.

    Returns its number, and the point just beside it that must be solved to be sure; None if that has been.
    """
    if len(solves) < FEWEST:
        return None
    positions, sizes = _positions(band, solves), np.array([solve.size for solve in solves])
    apart = np.abs(positions[:, None] - positions)
    np.fill_diagonal(apart, np.inf)
    close = apart.min(axis=1) < 2 * CLOSEST
    around = sizes[np.argsort(apart, axis=1)[:, :2]].max(axis=1)
    for row in np.flatnonzero(sizes > np.where(close, _ON_POLE, _SUSPECT) * around):
        return int(row), None if close[row] else _beside(band, positions[row])
    return None


def _positions(band: Band, solves: Sequence[Solve]) -> Array:
    return band.locate(np.array([solve.request.z for solve in solves]))[0]


def _beside(band: Band, position: float) -> complex:
    return band.point(position + (CLOSEST if position < 0.5 else -CLOSEST))

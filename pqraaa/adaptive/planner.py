"""Which points to solve next, and when a sweep may stop. Errors are in units of the tolerance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pqraaa.adaptive.band import Band
from pqraaa.adaptive.model import CLOSEST, Model, Survey
from pqraaa.adaptive.snapshots import Miss
from pqraaa.adaptive.solve import Purpose, Request, Solve
from pqraaa.core.barycentric import barycentric_matrix
from pqraaa.core.types import Array

FEWEST = 3
"""Solves before the first fit."""

_PROBES = (Purpose.GAP, Purpose.DOUBT, Purpose.LEBESGUE)  # each finds faults that the others miss
_PASS = 0.5
_CLEAR = 0.03
_NARROW = 0.08  # of the widest gap
_SLOW = 100.0  # a larger miss came before the fit had found its poles
_CUSP = 10.0  # the error at a cusp over that near it
_ROUNDING = 1e-13
_TWIN_STEP = 1e-9
_LONG_PLATEAU = 8
_TINY_COLUMN = 1e-8


@dataclass(frozen=True, eq=False)
class Fit:
    """Support points, as increasing numbers of solves, with their weights."""

    support: Array
    weights: Array

    def residuals(self, z: Array, rows: Array) -> Array:
        """Return the matrix that takes the samples at `z` to the errors of the fit in these rows."""
        matrix = np.zeros((len(rows), len(z)), np.result_type(z, self.weights))
        matrix[:, self.support] = barycentric_matrix(z[rows], z[self.support], self.weights)
        matrix[np.arange(len(rows)), rows] -= 1
        return matrix


class Planner:
    """The sweep's decisions, all made on rank 0.

    Attributes
    ----------
    noise : of a solve, as given or as measured
    measured : whether two solves have shown more noise than was given
    misses : how far each solve was from its prediction
    """

    def __init__(self, band: Band, accuracy: float) -> None:
        self._band, self._accuracy = band, accuracy
        self._positions = np.empty(0)
        self._streak: list[tuple[Purpose, float]] = []
        self._missed: list[tuple[float, float]] = []  # position and error, in the order of the solves
        self._failed: Purpose | None = None
        self._inner, self._poles = 1e-3, np.empty(0)
        self._has_twin = self._assumed = self.measured = False
        self.noise = 0.0
        self.misses: list[Miss] = []

    def fit(self, solves: Sequence[Solve], columns: Array) -> Fit:
        """Fit some columns (S, w) of the solves."""
        z, size = np.array([solve.request.z for solve in solves]), float(np.abs(columns).max(initial=0))
        twins = np.array([solve.request.purpose is Purpose.TWIN for solve in solves])
        rows, self._has_twin = np.flatnonzero(~twins), bool(twins.any())
        given = 2 * size * max(self._accuracy, 1e-7 * any(solve.single for solve in solves))
        self._positions = self._band.locate(z[rows])[0]
        self.noise = max(self.noise, given) if self.measured or self._assumed else given
        fit = self._fit(z, columns, rows, size)
        shown = _noise_shown(z, columns, fit, np.flatnonzero(twins)[-1]) if self._has_twin else 0.0
        # What is far below the errors of the fit is only a fault in its slope.
        if not self.measured and shown > max(3 * given, _ROUNDING * size, 1e-6 * self._recent(0)):
            self.noise, self.measured = shown, True
            fit = self._fit(z, columns, rows, size)
        # An iterative solver's error may change only where its number of steps does, and so not between twins.
        elif self._has_twin and not self.noise and self.model.plateau >= _LONG_PLATEAU:
            self.noise, self._assumed = self.model.level / 30, True
            fit = self._fit(z, columns, rows, size)
        self._narrow_to_peaks()
        return fit

    def _fit(self, z: Array, columns: Array, rows: Array, size: float) -> Fit:
        inner = max(self._inner, 0.05 * self.noise, _ROUNDING * size)
        self.model = Model(z[rows], columns[rows], inner, self.noise)
        order = np.argsort(self.model.iterate.support)
        return Fit(rows[self.model.iterate.support[order]], self.model.iterate.weights[order])

    def _narrow_to_peaks(self) -> None:
        """A narrow peak magnifies what its tails leave open. Only poles count that the last fit had too."""
        poles, before = self.model.poles, self._poles
        positions, widths = self._band.locate(poles)
        moved = np.abs(poles[:, None] - before).min(axis=1, initial=np.inf)
        steps = np.abs(self._band.points(np.abs(positions - CLOSEST)) - self._band.points(positions))
        steady = moved < steps * np.maximum(0.3 * widths / CLOSEST, 0.1)
        self._inner, self._poles = float(np.clip(0.1 * widths[steady].min(initial=1), 1e-6, 1e-3)), poles

    def record(self, solves: Sequence[Solve], misses: Sequence[Miss]) -> None:
        """Take note of how well one round was predicted."""
        tests = [(s.request.purpose, m) for s, m in zip(solves, misses, strict=True) if s.request.purpose in _PROBES]
        self.misses += [miss for _, miss in tests]
        self._streak += [(purpose, miss.ratio) for purpose, miss in tests]
        positions = self._band.locate(np.array([solve.request.z for solve in solves]))[0]
        self._missed += [(position, miss.ratio) for position, miss in zip(positions, misses, strict=True)]
        if tests:
            purpose, worst = max(tests, key=lambda test: test[1].ratio)
            self._failed = purpose if worst.ratio > self._limit else None
        if self._failed:
            self._streak = []

    def assess(self) -> float:
        """Return the estimate of the last fit's error."""
        # A rational function that has been found exactly has no rival with a term less.
        credible = max(0.1 * self._limit, 10 * max((miss.ratio for miss in self.misses[-2:]), default=1e100))
        survey = self.model.survey(self._band, self._positions, credible)
        self._survey = replace(survey, doubt=np.maximum(survey.doubt, self._inherited(survey)))
        self._doubt = float(self._survey.doubt.max(initial=0))
        latest = [ratio for _, ratio in self._streak] or [miss.ratio for miss in self.misses[-1:]] or [np.inf]
        return max(self._doubt, self.model.iterate.error, *latest)

    @property
    def satisfied(self) -> bool:
        """Whether the assessed fit is in no doubt, and each kind of probe was predicted since the last miss."""
        sure = max(self._doubt, self.model.iterate.error) <= self._limit and not self._untried()
        # Under noise above the tolerance, only a steady fall of the errors is worth more solves.
        sure |= self.noise > 1 and 0.3 * self._recent(8) < self._recent(0) < 100 * self.noise
        return (sure and not self._suspects_noise(ending=True)) or not len(self._survey.positions)

    def requests(self, count: int, round: int) -> list[Request]:
        """Choose up to that many points, after `assess`."""
        survey, band = self._survey, self._band
        ending = self._doubt <= self._limit and not self._untried()
        requests = []
        if self._suspects_noise(ending):
            position = self._positions[np.argmin(np.abs(self._positions - 0.4))] + _TWIN_STEP
            requests.append(Request(band.points(np.array([position])).item(), Purpose.TWIN, round))
        # Probes are wasted while the fit is far from the tolerance, which a round of solves divides by much.
        near = self._doubt <= 6 * self._limit * 10.0 ** min(count - 1, 8)
        purposes = list(dict.fromkeys([*filter(None, [self._failed]), *self._untried()])) if near else []
        purposes = (purposes + [Purpose.DOUBT] * count)[: count - len(requests)]
        for purpose, index in _spread(survey, purposes):
            position = survey.positions[index]
            points = band.points(np.array([position, position + min(CLOSEST, survey.clearance[index] / 3)]) % 1)
            requests.append(Request(points[0].item(), purpose, round, points[1].item()))
        return requests

    @property
    def _limit(self) -> float:
        return max(_PASS, 5 * self.noise)

    def _untried(self) -> list[Purpose]:
        latest = dict(self._streak)
        # The doubt is blind to a faint feature in a wide gap, so one near miss there calls for another look.
        if latest.get(Purpose.GAP, 0) > max(_CLEAR, 5 * self.noise):
            del latest[Purpose.GAP]
        return [purpose for purpose in _PROBES if purpose not in latest]

    def _inherited(self, survey: Survey) -> Array:
        """What is left, in each narrow gap, of the miss at the solve that made it.

        Towards a kink or a branch point each solve gains only a little, and no fit knows that the next is needed.
        """
        doubt = np.zeros(len(survey.positions))
        for position, ratio in self._missed:
            ends_here = np.abs(np.abs(survey.left + survey.gaps / 2 - position) - survey.gaps / 2) < 1e-3 * survey.gaps
            doubt[ends_here] = _CUSP * ratio if 5 * self.noise < ratio < _SLOW * self._limit else 0.0
        narrow = survey.gaps < _NARROW * survey.gaps.max(initial=0)
        return doubt * narrow * survey.clearance / survey.gaps

    def _recent(self, ago: int) -> float:
        ratios = [miss.ratio for miss in self.misses[: len(self.misses) - ago][-5:]]
        return float(np.median(ratios)) if ratios else np.inf

    def _suspects_noise(self, ending: bool) -> bool:
        """Whether the errors have levelled off, so that a solve is worth spending to see if noise is the cause."""
        if self._has_twin or len(self.misses) < 5:
            return False
        if not self.noise and (self.model.flat_spectrum or self.model.plateau >= _LONG_PLATEAU // 2):
            return True
        if ending:
            return False
        latest = self.misses[-5:]
        if all(miss.scale < _TINY_COLUMN and miss.error > 0.01 for miss in latest):
            return True
        # The error of a wave stays large until it has been resolved.
        patience = 8 if sum(miss.error < 0.01 for miss in self.misses) >= 3 else 50
        return len(self.misses) >= patience + 5 and self._recent(0) > 0.3 * self._recent(patience)


def _noise_shown(z: Array, columns: Array, fit: Fit, twin: int) -> float:
    """Twice the noise by which a solve differs from its twin."""
    pair = np.argsort(np.abs(z - z[twin]))[:2]
    # The fit takes the slope out, unless it has a stray pole there.
    apart = min((np.abs(one - other) for one, other in (fit.residuals(z, pair) @ columns, columns[pair])), key=np.max)
    # A solver's error may grow with its result, or may not.
    sizes = np.linalg.norm(columns, axis=1)
    growth = np.sqrt(sizes.max() / sizes[twin]) if sizes[twin] else 1.0
    return float(growth * max(np.sqrt(2 * np.mean(apart**2)), apart.max() / 2))


def first_requests(band: Band, solves: Sequence[Solve], count: int, round: int) -> list[Request]:
    """Return up to `count` of the points that a first fit needs: the ends of the band, and some between."""
    have = band.locate(np.array([solve.request.z for solve in solves]))[0].tolist()
    ends = [0.0] if band.closed else [0.0, 1.0]
    wanted = [end for end in ends if all(abs(end - position) > 2 * CLOSEST for position in have)]
    if not wanted and len(have) >= FEWEST:
        return []
    while len(have) + len(wanted) < FEWEST or len(wanted) < count * (not have):
        # No simple fraction, which a periodic function could match; and denser towards the ends.
        angles = np.arccos(1 - 2 * np.unique([0.0, 1.0, *have, *wanted]))
        widest = int(np.argmax(np.diff(angles)))
        wanted.append((1 - np.cos(angles[widest] + 0.4472 * np.diff(angles)[widest])) / 2)
    return [
        Request(band.points(np.array([position])).item(), Purpose.START, round, beside(band, position))
        for position in wanted[:count]
    ]


def beside(band: Band, position: float) -> complex:
    """Return a point just off a position, within the band."""
    return band.points(np.array([position + (CLOSEST if position < 0.5 else -CLOSEST)])).item()


def _spread(survey: Survey, purposes: Sequence[Purpose]) -> list[tuple[Purpose, int]]:
    """The best point for each purpose, allowing for what the points before it will settle around them."""
    scores = {Purpose.DOUBT: survey.doubt, Purpose.LEBESGUE: survey.lebesgue, Purpose.GAP: survey.clearance}
    left, chosen = np.ones(len(survey.positions)), []
    for purpose in purposes:
        if not left.any():
            break
        score = scores[purpose] if (scores[purpose] * left).any() else survey.clearance
        index = int(np.argmax(score * left))
        chosen.append((purpose, index))
        apart = np.abs(survey.positions - survey.positions[index])
        left *= (apart / (apart + survey.gaps[index])) ** 2 * (apart > 0.005 * survey.gaps[index])
    return chosen

"""Which points to solve next, and when a sweep may stop. Errors are in units of the tolerance."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pqraaa.adaptive.band import Band
from pqraaa.adaptive.fitter import Fitter
from pqraaa.adaptive.model import CLOSEST, Survey
from pqraaa.adaptive.snapshots import Miss
from pqraaa.adaptive.solve import Purpose, Request, Solve
from pqraaa.core.types import Array

_PROBES = (Purpose.GAP, Purpose.DOUBT, Purpose.LEBESGUE)  # each finds faults that the others miss
_PASS = 0.5
_CLEAR = 0.03
_GAPS_OVER_DECADES = 3  # there a solve says little about the other decades
_NARROW = 0.08  # of the widest gap
_SLOW = 100.0  # a larger miss came before the fit had found its poles
_CUSP = 10.0  # the error at a cusp over that near it
_TWIN_STEP = 1e-9
_TINY_COLUMN = 1e-8
_PATIENCE = 8


class Planner:
    """Judges the `fitter`'s fits, on rank 0.

    Attributes
    ----------
    misses : how far each solve was from its prediction
    """

    def __init__(self, band: Band, fitter: Fitter) -> None:
        self._band, self._fitter = band, fitter
        self._streak: list[tuple[Purpose, float]] = []  # since the last miss
        self._failed: Purpose | None = None
        self._positions: list[float] = []
        self.misses: list[Miss] = []

    def record(self, solves: Sequence[Solve], misses: Sequence[Miss]) -> None:
        """Take note of how well one round was predicted."""
        tests = [(s.request, m) for s, m in zip(solves, misses, strict=True) if s.request.purpose in _PROBES]
        if not tests:
            return
        self.misses += [miss for _, miss in tests]
        self._positions += self._band.locate(np.array([request.z for request, _ in tests]))[0].tolist()
        self._streak += [(request.purpose, miss.ratio) for request, miss in tests]
        request, worst = max(tests, key=lambda test: test[1].ratio)
        self._failed = request.purpose if worst.ratio > self._limit else None
        if self._failed:
            self._streak = []

    def recent_miss(self, ago: int = 0) -> float:
        """Return the typical error of the last few predictions, or of those that many solves ago."""
        ratios = [miss.ratio for miss in self.misses[: max(0, len(self.misses) - ago)][-5:]]
        return float(np.median(ratios)) if ratios else np.inf

    def assess(self) -> tuple[float, bool]:
        """Return the estimate of the last fit's error, and whether to stop.

        That is once the fit is in no doubt, and each kind of probe has been predicted since the last miss.
        """
        model, noise = self._fitter.model, self._fitter.noise
        credible = max(0.1 * self._limit, 10 * max((miss.ratio for miss in self.misses[-2:]), default=1e100))
        survey = model.survey(self._band, self._fitter.positions, credible)
        self._survey = replace(survey, doubt=self._towards_cusps(survey))
        self._doubt = max(float(self._survey.doubt.max(initial=0)), model.iterate.error)
        latest = [ratio for _, ratio in self._streak] or [miss.ratio for miss in self.misses[-1:]] or [np.inf]
        # Some doubt can stay for good, as under noise. Each further solve that passes where it is largest halves it.
        if len(self._streak) > _PATIENCE and not len(model.spurious_poles):
            discounted = self._doubt * 0.5 ** (len(self._streak) - _PATIENCE)
            self._doubt = min(self._doubt, max(discounted, model.iterate.error, *latest))
        proved = self._doubt <= self._limit and not self._untried()
        # Under noise above the tolerance, only a steady fall of the errors is worth more solves.
        hopeless = noise > 1 and 0.3 * self.recent_miss(_PATIENCE) < self.recent_miss() < 100 * noise
        self._wants_twin = self._suspects_noise(proved)
        return max(self._doubt, *latest), (proved and not self._wants_twin) or hopeless or not len(survey.positions)

    def requests(self, count: int, round: int) -> list[Request]:
        """Choose up to that many points, after `assess`."""
        survey, band, solved = self._survey, self._band, self._fitter.positions
        requests = []
        if self._wants_twin:
            position = solved[np.argmin(np.abs(solved - 0.4))] + _TWIN_STEP
            requests.append(Request(band.point(position), Purpose.TWIN, round))
        # Probes are wasted while the fit is far from the tolerance, which a round of solves divides by much.
        near = self._doubt <= 6 * self._limit * 10.0 ** min(count - 1, 8)
        purposes = sorted(self._untried(), key=lambda purpose: purpose is not self._failed) if near else []
        purposes = (purposes + [Purpose.DOUBT] * count)[: count - len(requests)]
        for purpose, index in _spread(survey, purposes, self._width(survey)):
            position = survey.positions[index]
            beside = (position + min(CLOSEST, survey.clearance[index] / 3)) % 1
            requests.append(Request(band.point(position), purpose, round, band.point(beside)))
        return requests

    @property
    def _limit(self) -> float:
        return max(_PASS, 5 * self._fitter.noise)

    def _untried(self) -> list[Purpose]:
        # The doubt is blind to a faint feature in a wide gap, so only a clear pass counts there.
        clear = max(_CLEAR, 5 * self._fitter.noise)
        gaps = [ratio for purpose, ratio in self._streak if purpose is Purpose.GAP]
        wanted = _GAPS_OVER_DECADES if self._band.logarithmic else 1
        tried = {purpose for purpose, _ in self._streak} - {Purpose.GAP}
        missing = wanted - len(list(itertools.takewhile(lambda ratio: ratio <= clear, reversed(gaps))))
        return [Purpose.GAP] * missing + [purpose for purpose in _PROBES[1:] if purpose not in tried]

    def _origin(self, survey: Survey) -> Array:
        """For each point, the miss at the solve that made its gap; infinite if that was not predicted."""
        misses, half = np.full(len(survey.positions), np.inf), survey.gaps / 2
        for position, miss in zip(self._positions, self.misses, strict=True):
            misses[np.abs(np.abs(survey.left + half - position) - half) < 1e-3 * half] = miss.ratio
        return misses

    def _towards_cusps(self, survey: Survey) -> Array:
        """The doubt, raised in narrow gaps, where it also takes in the miss at their origin.

        Towards a kink or a branch point each solve gains only a little, and no fit knows that the next is needed.
        """
        origin, noise = self._origin(survey), self._fitter.noise
        slow = (origin > 25 * noise) & (origin < _SLOW * self._limit)
        inherited = np.where(slow, origin, 0) * survey.clearance / survey.gaps
        # Resonances crowd the solves too, but there each solve brings a term.
        local = not noise and len(self._fitter.model.iterate.support) < 0.75 * len(self._fitter.positions)
        raised = np.maximum(_CUSP * inherited, survey.doubt * (_CUSP if local else 1))
        return np.where(survey.gaps < _NARROW * survey.gaps.max(initial=0), raised, survey.doubt)

    def _width(self, survey: Survey) -> Array:
        """The clearance, for the probe in the widest gap. It counts more near an end, and after a large miss."""
        to_end = 1 if self._band.closed else survey.positions * (1 - survey.positions) + 1e-3
        return survey.clearance / to_end**0.25 * self._origin(survey).clip(1e-3, 1e12) ** 0.1

    def _suspects_noise(self, proved: bool) -> bool:
        """Whether the errors have levelled off, so that a solve is worth spending to see if noise is the cause."""
        if self._fitter.has_twin or len(self.misses) < 5:
            return False
        if self._fitter.looks_noisy or proved:
            return self._fitter.looks_noisy
        if all(miss.scale < _TINY_COLUMN and miss.error > 0.01 for miss in self.misses[-5:]):
            return True
        # The error of a wave stays large until it has been resolved.
        patience = _PATIENCE if sum(miss.error < 0.01 for miss in self.misses) >= 3 else 50
        return len(self.misses) >= patience + 5 and self.recent_miss() > 0.3 * self.recent_miss(patience)


def _spread(survey: Survey, purposes: Sequence[Purpose], width: Array) -> list[tuple[Purpose, int]]:
    """The best point for each purpose, allowing for what the points before it will settle around them."""
    scores = {Purpose.DOUBT: survey.doubt, Purpose.LEBESGUE: survey.lebesgue, Purpose.GAP: width}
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

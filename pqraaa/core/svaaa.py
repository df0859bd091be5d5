"""Set-valued AAA (Lietaert, Meerbergen, Perez and Vandereycken): one support set for several functions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pqraaa.core.barycentric import combine
from pqraaa.core.loewner import Loewner
from pqraaa.core.poles import spurious_poles
from pqraaa.core.report import StopReason
from pqraaa.core.stagnation import noise_level
from pqraaa.core.types import Array

_PATIENCE = 10  # steps without halving the error before stagnation is suspected
_NOISE_REACH = 100.0  # with an error within this factor of the noise, more terms only chase the noise
_ROUNDING = 200 * float(np.finfo(float).eps)
_POLISHED = 8  # terms that are added with polished weights
_POLISH_STEPS = 8
_SPARE_TERMS = 3  # that may be spent on getting rid of a spurious pole


@dataclass(frozen=True, eq=False)
class Iterate:
    """Support indices (m,), weights (m,) and the largest residual norm over the sample points."""

    support: Array
    weights: Array
    error: float


class SetValuedAAA:
    """The greedy iteration, which can be continued to a tighter tolerance.

    Parameters
    ----------
    z : (N,), distinct points
    values : (N, k), in units of the tolerance
    max_terms : the most support points
    norm : "max" or "2", taken across the k functions to pick the next point
    required : indices that are support points from the start and stay so
    start : further support points to start from
    candidates : indices preferred as support points, wherever one has at least half the largest residual

    Attributes
    ----------
    history : the error after each step
    stop_reason : why `advance` last returned
    """

    def __init__(
        self,
        z: Array,
        values: Array,
        max_terms: int,
        norm: str = "max",
        required: Sequence[int] = (),
        start: Sequence[int] = (),
        candidates: Sequence[int] = (),
    ) -> None:
        # The weights do not depend on the unit of z, and a power of two changes no digit of it.
        self._unit = 2.0 ** np.frexp(np.abs(z).max())[1]
        self._z = z / self._unit
        self._values = np.ascontiguousarray(values) if values.shape[1] else np.zeros((len(z), 1))
        self._max_terms = min(max_terms, len(z))
        self._norm = norm
        self._required = list(required)
        self._candidates = np.array(candidates, int)
        first = list(dict.fromkeys([*required, *start]))
        first = first or [self._worst_point(self._sizes(self._values - self._values.mean(axis=0)))]
        self._loewner = Loewner(self._z, self._values, first)
        self._cauchy = [self._cauchy_row(index) for index in first]
        self._iterates: list[Iterate] = []
        self._rescued: list[Iterate] = []
        self._stagnant = False
        self._record()
        self.stop_reason = StopReason.TOLERANCE

    @property
    def history(self) -> list[float]:
        return [iterate.error for iterate in self._iterates]

    def advance(self, tolerance: float) -> Iterate:
        """Return the first iterate with max |residual| <= tolerance, or else the best one.

        Among those within the tolerance, one without spurious poles is preferred.
        """
        passing = self._first_within(tolerance)
        if passing is None:
            best = self._rescue(tolerance)
            if best.error <= tolerance:
                self.stop_reason = StopReason.TOLERANCE
            return self._without_spurious_poles(best, max(best.error, tolerance)) or best
        self.stop_reason = StopReason.TOLERANCE
        first = self._iterates[passing]
        for position in range(passing, passing + _SPARE_TERMS + 1):
            if position == len(self._iterates) and not self._step():
                break
            if self._iterates[position].error <= tolerance:
                cleaned = self._without_spurious_poles(self._iterates[position], tolerance)
                if cleaned is not None:
                    return cleaned
        return first

    def spurious_poles(self, iterate: Iterate) -> Array:
        """Return the spurious poles of an iterate."""
        support = iterate.support
        found = spurious_poles(self._z, self._z[support], iterate.weights, self._values[support], iterate.error)
        return self._unit * found

    def _first_within(self, tolerance: float) -> int | None:
        position = 0
        while not self._iterates[position].error <= tolerance:
            position += 1
            if position == len(self._iterates):
                if self._stagnant or self._stagnated():
                    self._stagnant, self.stop_reason = True, StopReason.STAGNATION
                    return None
                if not self._step():
                    self.stop_reason = StopReason.MAX_TERMS
                    return None
        return position

    def _rescue(self, tolerance: float) -> Iterate:
        """Once the iteration has ended, go again with polished weights from where noise began to steer it."""
        best = min(self._iterates, key=lambda iterate: iterate.error)
        if not self._rescued and (self._stagnant or best.error <= 10 * tolerance):
            self._rescued.append(self._polish(best))
            iterate = next(iterate for iterate in self._iterates if iterate.error <= 10 * best.error)
            for _ in range(_POLISHED if self._stagnant else 0):
                self._rescued.append(iterate := self._polish(iterate))
                errors = [polished.error for polished in self._rescued[1:]]
                # Far from the tolerance, only an improvement is worth a further term.
                futile = len(errors) > 2 and min(errors[-2:]) > max(0.8 * min(errors[:-2]), 10 * tolerance)
                if futile or len(iterate.support) == self._max_terms:
                    break
                sizes = self._sizes(self._residual(iterate.support, iterate.weights))
                sizes[iterate.support] = -1.0
                support = np.append(iterate.support, np.argmax(sizes))
                iterate = Iterate(support, Loewner(self._z, self._values, support.tolist()).weights(), np.inf)
        return min([best, *self._rescued], key=lambda iterate: (max(iterate.error, tolerance), len(iterate.support)))

    def _polish(self, iterate: Iterate) -> Iterate:
        """Find better weights for the same support points, by reweighted least squares.

        AAA minimises the error times the denominator, which is largest beside the support points, so the noise
        there drowns all else. Dividing by the last denominator (Sanathanan and Koerner) undoes that, and Lawson's
        factors then move from least squares towards the least maximum.
        """
        best, support, weights = iterate, iterate.support, iterate.weights
        cauchy = [self._cauchy_row(index) for index in support]
        lawson = np.ones(len(self._z))
        for step in range(_POLISH_STEPS):
            denominator = np.abs(weights @ np.array(cauchy))
            denominator[support] = np.inf
            if not denominator.all() or len(support) == len(self._z):
                break
            emphasis = lawson * (denominator.min() / denominator)
            weights = Loewner(self._z, self._values, support.tolist(), emphasis).weights()
            sizes = np.abs(self._residual(support, weights, cauchy)).max(axis=1)
            if _largest(sizes) < best.error:
                best = Iterate(support, weights, _largest(sizes))
            if not 0 < _largest(sizes) < np.inf:
                break
            if step >= 2:
                lawson *= np.sqrt(sizes / sizes.max())
                lawson /= lawson.max() or 1.0
        return best

    def _step(self) -> bool:
        if len(self._loewner.support) >= self._max_terms:
            return False
        self._loewner.add(self._next)
        self._cauchy.append(self._cauchy_row(self._next))
        self._record()
        return True

    def _record(self) -> None:
        support, weights = np.array(self._loewner.support), self._loewner.weights()
        residual = np.abs(self._residual(support, weights, self._cauchy))
        self._iterates.append(Iterate(support, weights, _largest(residual)))
        sizes = self._sizes(residual)
        sizes[support] = -1.0
        self._next = self._worst_point(sizes)

    def _cauchy_row(self, index: int) -> Array:
        offset = self._z - self._z[index]
        offset[index] = np.inf
        return 1.0 / offset

    def _residual(self, support: Array, weights: Array, cauchy: list[Array] | None = None) -> Array:
        rows = np.array(cauchy or [self._cauchy_row(index) for index in support]).T
        with np.errstate(all="ignore"):
            residual = combine(rows, weights[:, None] * self._values[support])
            residual *= (1.0 / (rows @ weights))[:, None]
            residual -= self._values
        residual[support] = 0.0
        return residual

    def _sizes(self, residual: Array) -> Array:
        with np.errstate(over="ignore"):
            sizes = np.abs(residual).max(axis=1) if self._norm == "max" else np.linalg.norm(residual, axis=1)
        return np.where(np.isnan(sizes), np.inf, sizes)

    def _worst_point(self, sizes: Array) -> int:
        if len(self._candidates) and sizes[self._candidates].max() >= 0.5 * sizes.max():
            return int(self._candidates[np.argmax(sizes[self._candidates])])
        return int(np.argmax(sizes))

    def _stagnated(self) -> bool:
        errors = self.history
        # Looked at every few steps only, since a long plateau would pay for it at each.
        if len(errors) <= _PATIENCE or len(errors) % 3 or min(errors) < 0.5 * min(errors[:-_PATIENCE]):
            return False
        best = self._iterates[int(np.argmin(errors))]
        size = np.abs(self._values).max()
        if best.error <= _ROUNDING * size:
            return True
        if not best.error < 0.1 * size:  # nothing is fitted yet, so there is no floor to have reached
            return False
        return best.error <= _NOISE_REACH * noise_level(self._z, self._residual(best.support, best.weights))

    def _without_spurious_poles(self, iterate: Iterate, tolerance: float) -> Iterate | None:
        """Drop the support point nearest to each spurious pole, for as long as the tolerance holds."""
        while len(poles := self.spurious_poles(iterate)):
            support = [index for index in iterate.support.tolist() if index not in self._required]
            if not support:
                return None
            dropped = {support[np.argmin(np.abs(self._z[support] - pole / self._unit))] for pole in poles}
            kept = np.array([index for index in iterate.support if index not in dropped])
            if not len(kept):
                return None
            weights = Loewner(self._z, self._values, kept.tolist()).weights()
            iterate = Iterate(kept, weights, _largest(np.abs(self._residual(kept, weights))))
            if iterate.error > tolerance:
                return None
        return iterate


def _largest(sizes: Array) -> float:
    largest = float(sizes.max())
    return np.inf if np.isnan(largest) else largest
